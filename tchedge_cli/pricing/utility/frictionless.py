"""The holdings that exponential utility prefers over a few dates without costs, for any marks."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.roots import increasing_roots
from tchedge_cli.pricing.utility.induction import STEP_REACH
from tchedge_cli.problem import Problem

_CELLS_IN_SD = 8  # of the first step; a holding is then within 0.001 of a share for each option
_MOVES = np.linspace(-STEP_REACH, STEP_REACH, round(2 * STEP_REACH * _CELLS_IN_SD) + 1)
_CHANCES = np.exp(-(_MOVES**2) / 2) / np.exp(-(_MOVES**2) / 2).sum()
# Nothing is planned further from today's price than the nearer of these two distances.
_REACH_IN_SDS = 20  # in standard deviations of the first step
_REACH = 1.5  # in log price
_TOLERANCE = 1e-4  # of the range of a step's slopes, which the last of Newton's steps then squares

Money = Callable[[Tick], Array]


class Frictionless:
    """Lognormal moves from today through `times`, on a grid of the price's random part."""

    def __init__(self, problem: Problem, times: Sequence[float]) -> None:
        self.problem = problem
        self.times = times
        sd = self._sd(times[0], times[1])
        reach = math.ceil(min(_REACH_IN_SDS, _REACH / sd) * _CELLS_IN_SD) + len(_MOVES) // 2
        self._logs = sd * np.arange(-reach, reach + 1) / _CELLS_IN_SD

    def _sd(self, start: float, end: float) -> float:
        """Return the standard deviation of the log price's move between two times."""
        return math.sqrt(self.problem.dynamics.diffusion(start, end))

    def prices(self, time: float) -> Tick:
        """Return the grid at that time. It drifts as the median price does."""
        market = self.problem.market
        risky = (market.spot - market.escrow(0.0)) * market.growth(time)
        risky *= math.exp(-(self._sd(0.0, time) ** 2) / 2)
        return Tick.at(time, risky * np.exp(self._logs) + market.escrow(time))

    @property
    def inner(self) -> slice:
        """The prices from which the first step stays on the grid."""
        return slice(len(_MOVES) // 2, -(len(_MOVES) // 2))

    def first_holdings(self, owed: Money, cost_after: Array) -> Array:
        """Return the best holding at each of today's prices.

        `owed` gives the marks with what falls due, and `cost_after` is the certainty equivalent of
        hedging from the last time on. As in `induction.py`, a step loses the marks less their mean.
        """
        problem = self.problem
        market = self.problem.market
        for start, end in reversed(list(pairwise(self.times))):
            later = self.prices(end)
            risky = later.spot - market.escrow(end)
            moves = self._sd(start, end) * _MOVES
            reached = (risky[:, None] * np.exp(moves)).clip(risky[0], risky[-1])
            marks = np.interp(reached, risky, owed(later))
            losses = marks - (marks @ _CHANCES)[:, None] + np.interp(reached, risky, cost_after)
            shares = market.shares_per_forward(end, start)
            gains = (reached - (reached @ _CHANCES)[:, None]) / shares
            aversion = problem.aversion / market.discount(problem.end, end)
            holdings, cost_after = _best_step(losses, gains, aversion)
            cost_after *= market.discount(end, start)
        return holdings


def _best_step(losses: Array, gains: Array, aversion: float) -> tuple[Array, Array]:
    """Return each row's best holding over one step, and the certainty equivalent that it leaves.

    The best holding h has the least ln E exp(γ (loss − h × gain)) / γ. There the mean gain is zero,
    once each move is weighted by its disutility. It lies between the least and the greatest slope
    of the loss.
    """
    rises = np.diff(gains)
    slopes = np.divide(np.diff(losses), rises, out=np.zeros_like(rises), where=rises > 0)
    least = slopes.min(axis=1)
    span = slopes.max(axis=1) - least

    def disutilities(extra: Array, which: Indices) -> tuple[Array, Array]:
        """Return each move's chance times its disutility, at `extra` above the least holding.

        Each row is scaled down so that it cannot overflow. The log of that scale is returned too.
        """
        exponents = aversion * (losses[which] - (least[which] + extra)[:, None] * gains[which])
        top = exponents.max(axis=1)
        return _CHANCES * np.exp(exponents - top[:, None]), top

    def mean_loss_and_slope(extra: Array, which: Indices) -> tuple[Array, Array]:
        weights, _ = disutilities(extra, which)
        mean = np.average(gains[which], axis=1, weights=weights)
        variance = np.average(gains[which] ** 2, axis=1, weights=weights) - mean * mean
        return -mean, aversion * variance

    sd = np.sqrt(gains**2 @ _CHANCES)
    tolerance = _TOLERANCE * sd * np.clip(aversion * span * sd, 1e-10, 1.0)
    extra = increasing_roots(mean_loss_and_slope, span / 2, span, tolerance)
    weights, top = disutilities(extra, np.arange(len(extra)))
    return least + extra, (top + np.log(weights.sum(axis=1))) / aversion
