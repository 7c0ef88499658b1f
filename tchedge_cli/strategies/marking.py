"""Marking many paths to a quote that is slow to compute for one spot."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD
from tchedge_cli.pricing.whalley_wilmott import points_near
from tchedge_cli.problem import Problem

Correction = Callable[[Problem], float]


def corrected_mark(problem: Problem, correction: Correction, tick: Tick) -> Array:
    """Return the marks plus the correction for costs, which is smooth and so interpolates well."""
    value = problem.marks.value(tick)
    return value + _interpolant(problem, correction, tick.time)(tick.log_spot)


@lru_cache(maxsize=64)
def _interpolant(problem: Problem, correction: Correction, time: float) -> Callable[[Array], Array]:
    """Return the correction at `time` as a spline in log price, with nodes round the strikes."""
    from scipy.interpolate import CubicSpline  # slow to import, and only a horizon needs it

    lives = problem.marks.lives_at(time)
    points = [
        points_near(np.log(life.payoff.strikes) - life.log_growth, life.sd, per_sd=2, sds=5)
        for life in lives
        if life.payoff.corners and life.sd > NEGLIGIBLE_SD
    ]
    if not points:
        return np.zeros_like
    nodes = np.unique(np.concatenate(points))
    corrections = [correction(problem.seen_from(time, spot)) for spot in np.exp(nodes)]
    spline = CubicSpline(nodes, corrections)
    return lambda log_spot: spline(np.clip(log_spot, nodes[0], nodes[-1]))
