"""The standard normal distribution, as fast as a simulation's inner loop needs it."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from tchedge_cli.model.arrays import Array

ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NODES_PER_UNIT = 2048
_HALF_NODES = 17 * _NODES_PER_UNIT // 2  # beyond 8.5, the tail is below 1e-17


def normal_density(score: Array) -> Array:
    """Return the density of the standard normal law."""
    density = score * score
    density *= -0.5
    np.exp(density, out=density)
    density *= 1 / ROOT_TWO_PI
    return density


@cache
def _taylor_coefficients() -> Array:
    """Return the cubic Taylor series of the normal distribution at each node, a row for each."""
    nodes = np.arange(-_HALF_NODES, _HALF_NODES + 1) / _NODES_PER_UNIT
    density = normal_density(nodes)
    table = np.column_stack(
        [ndtr(nodes), density, -density * nodes / 2, density * (nodes**2 - 1) / 6]
    )
    table /= float(_NODES_PER_UNIT) ** np.arange(4)
    table[0] = (0, 0, 0, 0)
    table[-1] = (1, 0, 0, 0)
    return table


def normal_cdf(score: Array) -> Array:
    """Return the normal distribution, within 5e-16 of `ndtr` and twice as fast.

    It overwrites `score`.

    `ndtr` branches on the size of each score, which a processor cannot predict across paths. This
    takes a cubic from the nearest node instead. The error is absolute: use `ndtr` for far tails.
    """
    score *= _NODES_PER_UNIT
    nearest = np.rint(score)
    score -= nearest
    nearest += _HALF_NODES
    terms = _taylor_coefficients().take(nearest.astype(np.intp), axis=0, mode="clip")
    value = np.multiply(terms[..., 3], score, out=nearest)
    value += terms[..., 2]
    value *= score
    value += terms[..., 1]
    value *= score
    value += terms[..., 0]
    return value


def equally_likely_scores(count: int) -> Array:
    """Return that many equally likely outcomes of the standard normal law, lowest first."""
    return ndtri((np.arange(count) + 0.5) / count)
