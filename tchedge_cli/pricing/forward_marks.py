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
        self._owners = np.array(
            [n for n, (payoff, _) in enumerate(self.parts) for _ in payoff.corners], dtype=np.intp
        )
        self._corners = np.reshape(
            [each for payoff, _ in self.parts for each in payoff.corners], (-1, 3)
        )
        self._lines = np.reshape(
            [(each.expiry, each.cash, each.slope) for each, _ in self.parts], (-1, 3)
        )

    def value(self, time: float, forward: Array, after: float, smoothing: float = 0.0) -> Array:
        """Return the value at `time` of the payoffs that fall due later than `after`.

        `smoothing` is a variance to add to each, so that a coarse lattice sees no sharp corner.
        """
        is_owed = self._lines[:, 0] > after + SAME_TIME
        _, cash, slope = self._lines[is_owed].sum(axis=0)
        left = np.array([variance.integral(time, payoff.expiry) for payoff, variance in self.parts])
        strikes, bends, jumps = self._corners[is_owed[self._owners]].T
        sd = np.maximum(np.sqrt(left + smoothing), NEGLIGIBLE_SD)[
            self._owners[is_owed[self._owners]]
        ]
        upper = d1(np.log(forward)[..., None], np.log(strikes), sd).clip(-9, 9 + sd)
        paid = normal_cdf(upper - sd) @ (jumps - bends * strikes)
        return cash + paid + forward * (slope + normal_cdf(upper) @ bends)
