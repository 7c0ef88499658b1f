"""The two-volatility equation for A < 1: Avellaneda and Parás (1994) eq. (9).

Fully implicit steps with policy iteration are monotone, so they converge to the right solution
even at a jump, where Crank-Nicolson need not (Pooley, Forsyth and Vetzal).

Where legs are marked at other volatilities than that at which prices move, the quote is V + U.
V is the marked value, and in forward terms U_t + ½σ²S²U_SS + ½σ²A S² |V_SS + U_SS| = 0, for the
market's volatility σ and the Leland number A. So U, and its delta, vanish with the costs.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tchedge_cli import limits
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.book import Book
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD
from tchedge_cli.pricing.forward_marks import ForwardMarks
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.pricing.mesh import Anchor, Mesh, graded_variances
from tchedge_cli.pricing.surface import Levels, Solution, Stage, Surface
from tchedge_cli.problem import Problem
from tchedge_cli.threads import checkpoint

_COARSEST_STEPS = 80  # with which three levels extrapolate to about 0.1% of the cost of hedging
# n expiries cut the life into n stages, and the steps of each are divided by n to this power.
_FEWER_STEPS = 0.75
# These three set the distance from a strike within which cells stay small.
_FINEST_CELL = 1e-3  # at a jump, in sd at the high variance
_CELL_IN_GAP = 0.01  # at a jump, as a share of the gap to the next strike, if that is less
_KINK_CELL = 0.1  # at a kink, in sd at the low variance, which spreads it least
# These two set how often the marks are taken in a stage, for an error of about 0.2% of the cost.
_MARKED_WORK = 400  # the number of times, multiplied by the number of strikes
_FEWEST_MARKED_TIMES = 11  # however many strikes there are
_LEAST_RATIO = 1e-14  # with no variance at all, a change could not show the sign of gamma


class LocalVariances(NamedTuple):
    """The variance rates σ² ± (a σ + b σ²), where the volatility σ depends on the price."""

    world: Dynamics
    end: float
    shift: float = 0.0  # a
    share: float = 0.0  # b

    def at(self, time: float, forwards: Array) -> tuple[Array, Array]:
        """Return the higher and the lower rate at each forward price."""
        sigma = self.world.local_volatility(time, forwards, self.end)
        adjustment = sigma * (self.shift + self.share * sigma)
        high = sigma * sigma + adjustment
        return high, np.maximum(sigma * sigma - adjustment, _LEAST_RATIO * high)


def two_volatility_surface(
    problem: Problem, variances: Variances, local: LocalVariances | None = None
) -> Surface:
    """Solve for the liability. With `local`, `variances` are those at today's price."""
    market = problem.market
    end = problem.end
    # Legs of no size give all the books that are compared the same expiries.
    blanks = (replace(leg, quantity=0.0) for book in problem.books for leg in book.legs)
    payoffs = (problem.liability + Book(tuple(blanks))).in_forward_terms(market, end)
    frame = tuple(each for book in problem.books for each in book.in_forward_terms(market, end))
    marked = problem if problem.is_skewed else None
    solutions = Levels(partial(solve, payoffs, variances, frame=frame, marked=marked, local=local))
    return Surface(solutions, market, variances.high, end, is_beyond_marks=problem.is_skewed)


class _MarksOnMesh:
    """The marked value V over one stage, taken at a few times and linear in variance between them.

    Only V's gamma enters U, and the mean of gamma hardly changes with time, so a few are enough.
    A digital needs every step, since any share of its payoff would bring an infinite gamma.
    """

    def __init__(
        self, problem: Problem, mesh: Mesh, start: float, times: list[float], highs: Array
    ) -> None:
        marks = ForwardMarks(problem.marks, problem.end)
        book = problem.books[-1]
        if book.has_jumps:
            count = len(times)
        else:
            count = max(_MARKED_WORK // (len(book.corners) or 1), _FEWEST_MARKED_TIMES)
        picked = np.unique(np.linspace(0, len(times) - 1, count).round()).astype(int)
        values = np.array([marks.value(times[n], mesh.nodes, after=start) for n in picked])
        curvatures = np.array([mesh.curvature(each) for each in values])
        self.values = Stage(expiry=times[0], variances=highs[picked], values=values)
        self.curvatures = Stage(expiry=times[0], variances=highs[picked], values=curvatures)


def _anchors(payoffs: tuple[Payoff, ...], variances: Variances) -> list[Anchor]:
    """Return each strike, with the distance within which its cells must stay small.

    A jump needs far smaller cells than a kink: its error is first order in their size.
    """
    anchors = []
    for payoff in payoffs:
        high = math.sqrt(variances.high.integral(0, payoff.expiry))
        low = math.sqrt(variances.low.integral(0, payoff.expiry))
        finest = _FINEST_CELL * high
        gaps = np.diff(np.log(payoff.strikes), prepend=-np.inf, append=np.inf)
        for (strike, _, jump), gap in zip(payoff.corners, map(min, pairwise(gaps)), strict=True):
            width = min(finest, _CELL_IN_GAP * gap) if jump else max(_KINK_CELL * low, finest)
            anchors.append(Anchor(strike, max(width, NEGLIGIBLE_SD)))
    return anchors


def _sampled(payoff: Payoff, mesh: Mesh) -> Array:
    """Return a payoff at each node.

    The node on a jump takes the mean of the two sides.
    """
    values = payoff.value(mesh.nodes)
    strikes = payoff.strikes
    values[mesh.nearest(strikes)] = (payoff.value(strikes) + payoff.value_from_below(strikes)) / 2
    return values


@lru_cache(maxsize=12)
def solve(
    payoffs: tuple[Payoff, ...],
    variances: Variances,
    level: int,
    frame: tuple[Payoff, ...] = (),
    marked: Problem | None = None,
    local: LocalVariances | None = None,
) -> Solution:
    """Roll back from the last expiry, adding each earlier payoff on the way.

    With `marked`, the solution is U: what costs add to that problem's marks.
    """
    sd = math.sqrt(variances.high.integral(0, payoffs[-1].expiry))
    anchors = _anchors(frame or payoffs, variances)
    if local:
        mesh = Mesh.around(anchors, sd, level, log_reach=local.world.log_reach)
    else:
        mesh = Mesh.around(anchors, sd, level)
    steps = math.ceil(_COARSEST_STEPS / len(payoffs) ** _FEWER_STEPS) * 4**level
    if len(mesh.nodes) * steps * len(payoffs) > limits.GRID_WORK:
        raise NotCovered(
            "this many strikes and expiries are past the limit of the two-volatility solver; "
            "use fewer, or whalley-wilmott"
        )
    corners = (corner for each in frame or payoffs for corner in each.corners)
    scale = max(abs(bend) * strike + abs(jump) for strike, bend, jump in corners)
    values = np.zeros_like(mesh.nodes)
    stages = []
    starts = [0.0, *(payoff.expiry for payoff in payoffs[:-1])]
    for start, payoff in zip(reversed(starts), reversed(payoffs), strict=True):
        expiry = payoff.expiry
        highs = graded_variances(variances.high.integral(start, expiry), steps)
        times = [max(expiry - variances.high.time_before(expiry, each), start) for each in highs]
        marks = _MarksOnMesh(marked, mesh, start, times, highs) if marked else None
        if not marked:
            values = values + _sampled(payoff, mesh)
        noise = 1e-14 * (np.abs(values) + scale)
        concave = np.zeros(len(values), dtype=bool)
        kept = [values]
        for step, (later, earlier) in enumerate(pairwise(times), start=1):
            checkpoint()
            high = highs[step] - highs[step - 1]
            span = variances.high.integral(earlier, later)
            if span:
                low = high * max(variances.low.integral(earlier, later) / span, _LEAST_RATIO)
                if local:
                    years = high * (later - earlier) / span
                    middle = (earlier + later) / 2
                    high, low = (years * each for each in local.at(middle, mesh.nodes))
                if marked and marks:
                    # Start from the values that an ordinary step would take to exactly V + U.
                    moving = high * marked.market.variance.integral(earlier, later) / span
                    value = marks.values.at(highs[step])
                    values = values + value - moving * marks.curvatures.at(highs[step])
                values, concave = _worst_case_step(mesh, values, concave, high, low, noise)
                if marks:
                    values = values - value
            if step % 2**level == 0:
                kept.append(values)
        stages.append(Stage(expiry=expiry, variances=highs[:: 2**level], values=np.array(kept)))
    return Solution(mesh=mesh, stages=stages[::-1], kink_until=np.zeros_like(mesh.nodes))


def _worst_case_step(
    mesh: Mesh, values: Array, concave: Mask, high: Any, low: Any, noise: Array
) -> tuple[Array, Mask]:
    """Guess where gamma is negative, solve, and repeat until the solution bears the guess out."""
    curvature = mesh.curvature(values)
    last_change = np.full_like(values, -np.inf)
    for _ in mesh.nodes:  # each round improves the guess, so it settles within this many
        change = mesh.implicit_change(curvature, np.where(concave, low, high))
        guess = concave
        concave = change < np.where(guess, -noise * (low / high), -noise)
        if np.array_equal(guess, concave) or (change - last_change < 100 * noise).all():
            return values + change, concave
        last_change = change
    raise NotCovered("the two-volatility solver did not settle; change the interval a little")
