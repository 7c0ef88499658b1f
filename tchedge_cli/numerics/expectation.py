"""Expectations over a step in price, of values too steep to exponentiate as they stand."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tchedge_cli.model.arrays import Array

_BLOCK = 16  # the prices that one matrix product covers
_WIDEST_EXPONENT = 650  # exponents are kept within this of zero, so that nothing overflows


def log_mean_exp(values: Array, weights: Array) -> Array:
    """Return ln E exp(values) over one move of the price, whose chances are `weights`.

    It takes matrix products on blocks, each shifted so that nothing overflows.
    """
    count = len(values) - len(weights) + 1
    length = _BLOCK + len(weights) - 1
    padding = np.repeat(values[-1:], -count % _BLOCK, axis=0)  # fills the last block
    whole = np.concatenate([values, padding])
    blocks = sliding_window_view(whole, length, axis=0)[::_BLOCK].swapaxes(1, 2)
    top = blocks.max(axis=1, keepdims=True)
    centre = np.maximum((top + blocks.min(axis=1, keepdims=True)) / 2, top - _WIDEST_EXPONENT)
    terms = np.maximum(blocks - centre, -_WIDEST_EXPONENT)
    logs = np.log(banded(weights, _BLOCK) @ np.exp(terms, out=terms))
    result = (logs + centre).reshape(-1, values.shape[1])[:count]
    # Where a sum is so small that the floor on its terms could show, take it again term by term.
    steep, columns = np.nonzero(logs.min(axis=1) < 50 - _WIDEST_EXPONENT)
    if len(steep):
        first = _BLOCK * steep[0]
        last = _BLOCK * steep[-1]
        columns = np.unique(columns)
        part = values[first : last + length, columns]
        result[first : last + _BLOCK, columns] = term_by_term(part, weights)
    return result


def banded(weights: Array, rows: int) -> Array:
    """Return the matrices that convolve with the last axis of `weights`."""
    length = weights.shape[-1]
    matrices = np.zeros((*weights.shape[:-1], rows, rows + length - 1))
    for row in range(rows):
        matrices[..., row, row : row + length] = weights
    return matrices


def term_by_term(values: Array, weights: Array) -> Array:
    """Return the same as `log_mean_exp`, by a slower way that suits the steepest values.

    Each sum is shifted by its own largest term, so that nothing underflows.
    """
    count = len(values) - len(weights) + 1
    windows = [values[start : start + count] for start in range(len(weights))]
    largest = windows[0].copy()
    for window in windows[1:]:
        np.maximum(largest, window, out=largest)
    total = np.zeros_like(largest)
    term = np.empty_like(largest)
    for window, weight in zip(windows, weights, strict=True):
        np.subtract(window, largest, out=term)
        np.maximum(term, -80, out=term)  # underflow is slow
        np.exp(term, out=term)
        term *= weight
        total += term
    return largest + np.log(total)


def convolved(values: Array, kernels: Array) -> Array:
    """Convolve an array of row x price x anything along prices, with one kernel for each row."""
    rows, length = kernels.shape
    width = values.shape[2]
    count = values.shape[1] - length + 1
    block = min(_BLOCK, count)
    matrices = banded(kernels, block)
    whole = count - count % block
    windows = sliding_window_view(values, block + length - 1, axis=1).swapaxes(2, 3)
    result = np.empty((rows, count, width))
    blocks = result[:, :whole].reshape(rows, -1, block, width)  # a view, which is filled in place
    np.matmul(matrices[:, None], windows[:, :whole:block], out=blocks)
    np.matmul(matrices, windows[:, -1], out=result[:, -block:])
    return result


class Lines:
    """Straight lines on fixed points. As one matrix product they beat broadcasting severalfold."""

    def __init__(self, points: Array) -> None:
        self.basis = np.array([points, np.ones_like(points)])

    def __call__(self, slopes: Array, intercepts: Array | float) -> Array:
        """Return slope x point + intercept, with a row for each of a flat array of slopes."""
        terms = np.empty((len(slopes), 2), dtype=self.basis.dtype)
        terms[:, 0] = slopes
        terms[:, 1] = intercepts
        return terms.dot(self.basis)


def lines(slopes: Array, intercepts: Array, points: Array) -> Array:
    """Return `Lines` for slopes of any shape, with the points along a new last axis."""
    return Lines(points)(slopes.ravel(), intercepts.ravel()).reshape(*slopes.shape, -1)
