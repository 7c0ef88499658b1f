"""The obstacle problem for A >= 1: Avellaneda and Parás (1994) eq. (18), solved as in section 6.

The value diffuses at the high variance, but stays pinned to the payoff at each jump or concave
kink until its two slopes there meet. It depends on time only through the variance left.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.pricing.envelope import Envelope
from tchedge_cli.pricing.mesh import Anchor, Mesh, graded_variances
from tchedge_cli.pricing.surface import LEVELS, Solution, Stage, Surface, richardson
from tchedge_cli.problem import Problem
from tchedge_cli.threads import checkpoint

_COARSEST_STEPS = 80
_ETERNITY = 300.0  # after this much variance, the value is its envelope to rounding
_KINK_CELL = 0.05  # in sd: within this of a strike, cells stay small enough to time its kink
_INSTANT = 1e-12  # the least variance that is solved for


def binary_value(forward: Array, strike: float, amount: float, variance: float) -> Array:
    """Return eq. (20), undiscounted: the amount times the chance of touching the strike."""
    sd = math.sqrt(variance)
    score = np.log(forward / strike) / sd + sd / 2
    from_below = forward / strike * ndtr(score) + ndtr(score - sd)
    return amount * np.where(forward < strike, from_below, 1)


def kink_strikes(payoff: Payoff) -> Array:
    """Return the strikes at which the value function has a kink just before expiry."""
    return np.array([strike for strike, bend, jump in payoff.corners if jump or bend < 0])


def obstacle_surface(problem: Problem, variance: Curve) -> Surface:
    """Solve the obstacle problem for a liability with one expiry, at each resolution."""
    (payoff,) = problem.liability.payoffs
    total = variance.integral(0, payoff.expiry)
    others = tuple(corner.strike for book in problem.books for corner in book.corners)
    solutions = [solve(payoff, total, level, others) for level in LEVELS]
    return Surface(solutions, problem.market, variance, payoff.expiry, floor=payoff)


@lru_cache(maxsize=12)
def solve(
    payoff: Payoff, total_variance: float, level: int, other_strikes: tuple[float, ...] = ()
) -> Solution:
    """Roll the payoff back through `total_variance`, on the mesh of one level."""
    sd = math.sqrt(total_variance)
    width = _KINK_CELL * min(sd, 1.0)
    anchors = [Anchor(strike, width) for strike in (*payoff.strikes, *other_strikes)]
    mesh = Mesh.around(anchors, sd, level)
    strikes = kink_strikes(payoff)
    pins = mesh.nearest(strikes)
    values = payoff.value(mesh.nodes)
    values[pins] = payoff.upper_value(strikes)
    kink_until = np.zeros_like(values)
    kink_until[pins] = np.inf
    loose = pins[~Envelope(payoff).touches(strikes)]  # the others hold for ever

    variances = graded_variances(total_variance, _COARSEST_STEPS * 4**level)
    kept = [values]
    for step in range(1, len(variances)):
        checkpoint()
        start = variances[step - 1]
        length = variances[step] - variances[step - 1]
        curvature = mesh.curvature(values)
        while True:
            solved = values + mesh.implicit_change(curvature, length * (kink_until < np.inf))
            after = mesh.curvature(solved)[loose]
            smoothed = after > 0
            if not smoothed.any():
                break
            # Eq. (22): the slopes met within this step.
            before = np.minimum(curvature[loose], 0.0)[smoothed]
            kink_until[loose[smoothed]] = start + length * before / (before - after[smoothed])
            loose = loose[~smoothed]
        values = solved
        if step % 2**level == 0:
            kept.append(values)
    stage = Stage(expiry=payoff.expiry, variances=variances[:: 2**level], values=np.array(kept))
    return Solution(mesh=mesh, stages=[stage], kink_until=kink_until)


def critical_variances(payoff: Payoff) -> Array:
    """Return for each of `kink_strikes` the variance left above which it is smooth, or infinity.

    Kinks can vanish on very different scales, so each is found on a grid that suits it.
    """
    strikes = kink_strikes(payoff)

    def found(total: float, level: int) -> Array:
        """Return the critical variances, capped at twice `total`, from a solve through `total`."""
        solution = solve(payoff, total, level)
        return np.minimum(solution.kink_until[solution.mesh.nearest(strikes)], 2 * total)

    critical = np.full(len(strikes), np.inf)
    pending = ~Envelope(payoff).touches(strikes)
    total = 0.01
    while total < _ETERNITY and (found(total, 0)[pending] > total).any():
        total *= 4
    estimates = found(total, 0)
    pending &= estimates <= total
    while pending.any():
        total = max(1.5 * estimates[pending].max(), _INSTANT)
        estimates = found(total, 2)
        suits_grid = (estimates > total / 6) | (total == _INSTANT)
        resolved = pending & (estimates <= total) & suits_grid
        critical[resolved] = np.maximum(richardson(found(total, 1), estimates), 0.0)[resolved]
        pending &= ~resolved & (total < 4 * _ETERNITY)
    return critical


def slopes_at_birth(payoff: Payoff) -> Array:
    """Return the least and the most forwards that eq. (26) may hold at each of `kink_strikes`.

    Both are the value's slope when that kink formed. A kink that has always been there is one of
    the payoff's concave envelope, and any slope between the envelope's two will do.
    """
    strikes = kink_strikes(payoff)
    envelope = Envelope(payoff)
    limits = np.array([envelope.slope_from_below(strikes * side) for side in (1 + 1e-9, 1)])
    for index, variance in enumerate(critical_variances(payoff)):
        if variance < np.inf:
            solution = solve(payoff, max(variance, _INSTANT), LEVELS[-1])
            mesh = solution.mesh
            (stage,) = solution.stages
            (node,) = mesh.nearest(strikes[index : index + 1])
            chords = np.diff(stage.values[-1]) / mesh.cells
            limits[:, index] = (chords[node - 1] + chords[node]) / 2
    return limits
