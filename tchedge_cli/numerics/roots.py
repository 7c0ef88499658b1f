"""Roots of many increasing functions at once, each inside its own bracket."""

from collections.abc import Callable

import numpy as np

from tchedge_cli.model.arrays import Array, Indices

_MOST_ROUNDS = 100  # enough for bisection alone to reach the last digit

# A function of trial points and of the indices of the equations that they belong to. It returns
# each equation's value and slope at its point.
MissAndSlope = Callable[[Array, Indices], tuple[Array, Array]]


def increasing_roots(
    function: MissAndSlope, guess: Array, highest: Array, tolerance: Array, is_secant: bool = False
) -> Array:
    """Return the point from 0 to `highest` at which each function is within `tolerance` of zero.

    Each step is Newton's, or a bisection where that would leave the bracket, and one more is taken
    from a point that is close enough. With `is_secant` the slope is only a rough one, which starts
    the secant method. A function with no root in its bracket gets the nearer end. scipy's
    vectorised root finder is slow to import, and takes neither a guess nor a slope.
    """
    point = np.array(guess, dtype=float)
    low = np.zeros_like(point)
    high = np.array(highest, dtype=float)
    roots = point.copy()
    which = np.arange(len(point))
    last_point = last_miss = point
    for done in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            miss, slope = function(point, which)
            if is_secant and done:
                slope = (miss - last_miss) / (point - last_point)
            following = point - miss / slope
        low = np.where(miss < 0, point, low)
        high = np.where(miss > 0, point, high)
        is_open = (np.abs(miss) > tolerance[which]) & (high - low > 1e-15 * high)
        is_inside = (low < following) & (following < high)
        roots[which] = np.where(is_inside, following, point)
        if not is_open.any():
            break
        following = np.where(is_inside, following, (low + high) / 2)
        last_point = point[is_open]
        last_miss = miss[is_open]
        point = following[is_open]
        low = low[is_open]
        high = high[is_open]
        which = which[is_open]
    return roots
