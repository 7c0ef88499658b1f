"""A book's marks in the terms that solvers use, for a book marked apart from how prices move."""

import numpy as np

from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import in_forward_terms
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD, d1
from tchedge_cli.numerics.normal import normal_cdf


class ForwardMarks:
    """Values in money at `end`, as functions of the forward price for `end`.

    The book must be European, in a market without cash dividends. Every strike is taken at once,
    since a solver asks at hundreds of times.
    """

    def __init__(self, marks: Marks, end: float) -> None:
        self.parts = [
            (in_forward_terms(life.payoff, marks.market, end), life.variance)
            for life in marks.lives_at(0.0)
        ]
        payoffs = [payoff for payoff, _ in self.parts]
        # For each corner, the index of the payoff that it belongs to.
        owners = [n for n, payoff in enumerate(payoffs) for _ in payoff.corners]
        self._owners = np.array(owners, dtype=np.intp)
        corners = [corner for payoff in payoffs for corner in payoff.corners]
        self._corners = np.reshape(corners, (-1, 3))
        self._expiries = np.array([payoff.expiry for payoff in payoffs])
        self._lines = np.reshape([(payoff.cash, payoff.slope) for payoff in payoffs], (-1, 2))

    def value(self, time: float, forward: Array, after: float, smoothing: float = 0.0) -> Array:
        """Return the value at `time` of the payoffs that fall due later than `after`.

        `smoothing` is a variance to add to each, so that a coarse lattice sees no sharp corner.
        """
        is_owed = self._expiries > after + SAME_TIME
        cash, slope = self._lines[is_owed].sum(axis=0)
        left = np.array([variance.integral(time, payoff.expiry) for payoff, variance in self.parts])
        is_corner_owed = is_owed[self._owners]
        strikes, bends, jumps = self._corners[is_corner_owed].T
        payoff_sds = np.maximum(np.sqrt(left + smoothing), NEGLIGIBLE_SD)
        sd = payoff_sds[self._owners[is_corner_owed]]
        upper = d1(np.log(forward)[..., None], np.log(strikes), sd).clip(-9, 9 + sd)
        paid = normal_cdf(upper - sd) @ (jumps - bends * strikes)
        return cash + paid + forward * (slope + normal_cdf(upper) @ bends)
