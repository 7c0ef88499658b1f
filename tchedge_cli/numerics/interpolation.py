"""Reading values between the nodes of a grid."""

from itertools import permutations

import numpy as np

from tchedge_cli.model.arrays import Array, Indices, Mask


def on_axis(points: Array, axis: Array) -> tuple[Indices, Array, Mask]:
    """Locate points on an evenly spaced axis.

    Return each point's cell, its share of the way across that cell, and whether it lies outside
    the axis.
    """
    place = (points - axis[0]) / (axis[1] - axis[0])
    inside = np.clip(place, 0, len(axis) - 1)
    cell = np.minimum(inside.astype(np.intp), len(axis) - 2)
    return cell, inside - cell, place != inside


def cubic_weights(nodes: Array, points: Array) -> tuple[Indices, Array]:
    """Return for each point the first of the four nodes round it, and their Lagrange weights."""
    count = min(4, len(nodes))
    first = np.clip(np.searchsorted(nodes, points) - 2, 0, len(nodes) - count)
    near = nodes[first + np.arange(count)[:, None]]
    weights = np.ones((count, len(points)))
    for index, other in permutations(range(count), 2):
        weights[index] *= (points - near[other]) / (near[index] - near[other])
    return first, weights


def cubic(nodes: Array, values: Array, points: Array) -> Array:
    """Interpolate along the first axis of `values`, by cubics through four nodes."""
    first, weights = cubic_weights(nodes, points)
    terms = ((weight * values[first + index].T).T for index, weight in enumerate(weights))
    return sum(terms, next(terms))
