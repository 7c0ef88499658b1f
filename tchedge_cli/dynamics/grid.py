"""Grids of prices for dynamic programming, and expectations over one step on them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array, Indices, Mask
from tchedge_cli.numerics.expectation import convolved
from tchedge_cli.numerics.interpolation import cubic, on_axis

NARROWEST_SD = 0.75  # in cells; a narrower normal law, if sampled, misses its own variance
_WIDEST_RANGE = 1200  # the widest range of exponents allowed; floating point spans about 1,400


class TooSteep(ArithmeticError):
    """Values differ too much across a grid to be exponentiated together."""


class Place(NamedTuple):
    """The position of each path on a grid: the nodes round it, with their weights."""

    nodes: Indices  # neighbour x path, counting through the prices of each row in turn
    weights: Array
    beyond: Mask  # the paths that lie past the grid
    edge: Array  # for those paths, the log forward at which the grid ends

    def read(self, table: Array, paths: Indices | slice = slice(None)) -> Array:
        """Interpolate a table whose last axis runs over the nodes."""
        terms = (
            table.take(nodes[paths], axis=-1) * weights[paths]
            for nodes, weights in zip(self.nodes, self.weights, strict=True)
        )
        return sum(terms, next(terms))


@dataclass(frozen=True, eq=False)
class PriceGrid:
    """Log forward prices, evenly spaced round today's, in one row for each volatility.

    Only stochastic volatility needs several rows. A node's log forward is then its place on
    `axis` plus `tilt` times its row's variance, so that rows and places move independently.
    """

    times: Array  # at which the programme stops
    axis: Array
    cut: float  # tails end at the chance of this many standard deviations
    volatilities: Array = field(default_factory=lambda: np.zeros(1))  # evenly spaced
    tilt: float = 0.0
    variance_today: float = 0.0
    # For each time, the rows that can be reached by then, and the places on each side of today's.
    reached: tuple[tuple[int, int], ...] = ()
    more_below: int = 0  # how many more places lie below today's price than above it

    @property
    def spacing(self) -> float:
        return self.axis[1] - self.axis[0]

    @property
    def centre(self) -> int:
        """The place of today's price."""
        return (len(self.axis) - self.more_below) // 2 + self.more_below

    def _part(self, rows: int, below: int, above: int) -> "PriceGrid":
        """Return a grid of the first `rows`, with that many places below and above today's."""
        axis = self.axis[self.centre] + self.spacing * np.arange(-below, above + 1)
        volatilities = self.volatilities[:rows]
        return replace(
            self, axis=axis, volatilities=volatilities, reached=(), more_below=below - above
        )

    def at(self, index: int) -> "PriceGrid":
        """Return the part that paths can have reached by one of `times`."""
        if not self.reached:
            return self
        rows, half = self.reached[index]
        return self._part(rows, half, half)

    def widened(self, part: "PriceGrid", step: "GridStep") -> "PriceGrid":
        """Return the nodes that a step can reach from a part of the grid, even past its ends."""
        above = len(part.axis) - 1 - part.centre
        return self._part(step.rows_reached, part.centre + step.reach, above + step.reach)

    def forwards(self) -> Array:
        """Return the prices, as row x place."""
        return np.exp(self.axis + self.tilt * self.volatilities[:, None] ** 2)

    def today(self, values: Array) -> Array:
        """Read an array of row x place x anything at today's price and variance."""
        at_the_price = values[:, self.centre]
        if len(self.volatilities) == 1:
            return at_the_price[0]
        return cubic(self.volatilities, at_the_price, np.sqrt([self.variance_today]))[0]

    def place(self, log_forward: Array, variance: Array | None) -> Place:
        """Locate each path, at the same price in the two rows nearest its variance."""
        axis = self.axis
        volatilities = self.volatilities
        if len(volatilities) == 1:
            cell, part, beyond = on_axis(log_forward, axis)
            edge = log_forward[beyond].clip(axis[0], axis[-1])
            return Place(
                nodes=np.array([cell, cell + 1]),
                weights=np.array([1 - part, part]),
                beyond=beyond,
                edge=edge,
            )
        if variance is None:
            variance = np.full_like(log_forward, self.variance_today)
        row, up, _ = on_axis(np.sqrt(variance), volatilities)
        offset = self.tilt * variance.clip(volatilities[0] ** 2, volatilities[-1] ** 2)
        inside = log_forward.clip(axis[0] + offset, axis[-1] + offset)
        nodes = []
        weights = []
        for each, share in ((row, 1 - up), (row + 1, up)):
            cell, part, _ = on_axis(inside - self.tilt * volatilities[each] ** 2, axis)
            nodes += [each * len(axis) + cell, each * len(axis) + cell + 1]
            weights += [share * (1 - part), share * part]
        beyond = inside != log_forward
        return Place(
            nodes=np.array(nodes), weights=np.array(weights), beyond=beyond, edge=inside[beyond]
        )


class GridStep(ABC):
    """The expectation over one step of an array of row x place x anything.

    The result has `reach` fewer places at each end.
    """

    @property
    @abstractmethod
    def reach(self) -> int:
        """The most places by which the price can move."""

    @property
    def rows_reached(self) -> int:
        """The number of rows of volatility that the step can end in, counted from the lowest."""
        return 1

    def from_rows(self, rows: int) -> "GridStep":
        """Return the step that starts only from the first `rows`."""
        return self

    @abstractmethod
    def expected(self, later: Array) -> Array:
        """Return at each node the mean of `later`, the values at the end of the step."""

    def log_mean_exp(self, later: Array) -> Array:
        """Return ln E exp(later), overwriting `later`. Raises `TooSteep` if it would overflow."""
        top = later.max(axis=0).max(axis=0)
        bottom = later.min(axis=0).min(axis=0)
        if (top - bottom).max() > _WIDEST_RANGE:
            raise TooSteep
        centre = (top + bottom) / 2
        later -= centre
        earlier = self.expected(np.exp(later, out=later))
        np.log(earlier, out=earlier)
        earlier += centre
        return earlier


@dataclass(frozen=True)
class SplitStep(GridStep):
    """Half of the price's move at the old volatility, the volatility's move, and the other half."""

    first: Array  # the chances of each move in places, for each row
    transition: Array  # row x next row
    second: Array

    @property
    def reach(self) -> int:
        return self.first.shape[1] // 2 + self.second.shape[1] // 2

    @property
    def rows_reached(self) -> int:
        return len(self.second)

    def from_rows(self, rows: int) -> "SplitStep":
        reached = np.flatnonzero(self.transition[:rows].any(axis=0))[-1] + 1
        first = _trimmed(self.first[:rows])
        second = _trimmed(self.second[:reached])
        return SplitStep(first=first, transition=self.transition[:rows, :reached], second=second)

    def expected(self, later: Array) -> Array:
        moved = convolved(later, self.second)
        if len(moved) > 1:
            by_row = moved.reshape(len(moved), -1)
            moved = (self.transition @ by_row).reshape(-1, *moved.shape[1:])
        return convolved(moved, self.first)


def _trimmed(kernels: Array) -> Array:
    """Drop the moves that no row can make, equally many at each end."""
    used = np.flatnonzero(kernels.any(axis=0))
    spare = min(used[0], kernels.shape[1] - 1 - used[-1])
    return kernels[:, spare : kernels.shape[1] - spare]


def three_place_move(return_variance: float, spacing: float) -> Array:
    """Return the chances of moving down a place, staying, and moving up a place.

    They stand in for a law that is too narrow to sample on the grid. They keep the price fair, and
    give its return the variance `return_variance`.
    """
    rise = math.expm1(spacing)
    fall = -math.expm1(-spacing)
    up = return_variance / (rise * (rise + fall))
    return np.array([up * rise / fall, 1 - up - up * rise / fall, up])


def normal_kernels(grid: PriceGrid, means: Array, variances: Array) -> Array:
    """Return the chances of moving by each number of places, for normal moves in log price.

    A law too narrow to sample gets three places with its mean and variance.
    """
    centres = means[:, None] / grid.spacing
    sds = np.sqrt(variances)[:, None] / grid.spacing
    reach = math.ceil((np.abs(centres) + np.maximum(grid.cut * sds, 1.5)).max())
    cells = np.arange(-reach, reach + 1)
    scores = (cells - centres) / np.maximum(sds, 0.1)
    wide = np.exp(-scores * scores / 2) * (np.abs(scores) <= grid.cut)
    nearest = np.rint(centres)
    off = centres - nearest
    square = np.maximum(sds * sds + off * off, np.abs(off))
    near = cells - nearest
    narrow = np.where(near == 0, 1 - square, (np.abs(near) == 1) * (square + near * off) / 2)
    kernels = np.where(sds < NARROWEST_SD, narrow, wide)
    return kernels / kernels.sum(axis=1, keepdims=True)


def tilted(chances: Array, gaps: Array, tolerance: float = 0.0) -> Array:
    """Reweight each row of chances exponentially until its mean gap is zero, by Newton steps."""
    for _ in range(30):
        chances /= chances.sum(axis=1, keepdims=True)
        miss = (chances * gaps).sum(axis=1, keepdims=True)
        if np.abs(miss).max() < tolerance:
            break
        spread = (chances * (gaps - miss) ** 2).sum(axis=1, keepdims=True)
        step = -miss / np.maximum(spread, miss * miss + 1e-300)
        chances *= np.exp((step * gaps).clip(-30, 30))
    return chances / chances.sum(axis=1, keepdims=True)
