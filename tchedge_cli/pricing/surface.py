"""Grid solutions as functions of time and price, extrapolated across resolutions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from tchedge_cli.model.arrays import Array, Indices, Mask
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.pricing.mesh import Mesh

LEVELS = range(3)  # each halves the cells and quarters the time steps, and so the error


Figures = TypeVar("Figures", float, Array)


def richardson(coarse: Figures, fine: Figures) -> Figures:
    """Extrapolate from two results, of which the finer has a quarter of the other's error."""
    return fine + (fine - coarse) / 3


class Profile:
    """A value function at one time: cubic between nodes, with corners only at `kinks`."""

    def __init__(self, mesh: Mesh, values: Array, kinks: Mask) -> None:
        self.mesh = mesh
        self.values = values
        cells = mesh.cells
        chords = np.diff(values) / mesh.cells
        smooth = (chords[:-1] * cells[1:] + chords[1:] * cells[:-1]) / (cells[:-1] + cells[1:])
        # Beside a kink the value is fixed in time, so gamma vanishes and the chord is the slope.
        self.opening_slopes = np.append(chords[0], np.where(kinks[1:-1], chords[1:], smooth))
        self.closing_slopes = np.append(np.where(kinks[1:-1], chords[:-1], smooth), chords[-1])
        self.chords = chords

    def _locate(self, forward: Array) -> tuple[Indices, Array]:
        """Return each price's cell, and its share of the way across that cell."""
        cell = np.searchsorted(self.mesh.nodes[1:-1], forward, side="right")
        return cell, np.clip((forward - self.mesh.nodes[cell]) / self.mesh.cells[cell], 0, 1)

    def value(self, forward: Array) -> Array:
        cell, part = self._locate(forward)
        chord = self.chords[cell]
        bow = (1 - part) * (self.opening_slopes[cell] - chord)
        bow -= part * (self.closing_slopes[cell] - chord)
        along_chord = self.values[cell] + chord * (forward - self.mesh.nodes[cell])
        return along_chord + self.mesh.cells[cell] * part * (1 - part) * bow

    def slope(self, forward: Array) -> Array:
        """Return the slope at each price, which at a kink is that to its right."""
        cell, part = self._locate(forward)
        opening = self.opening_slopes[cell]
        return opening + part * (self.closing_slopes[cell] - opening)

    def curvature(self, forward: Array) -> Array:
        """Return the second derivative, which is constant within a cell."""
        cell, _ = self._locate(forward)
        return (self.closing_slopes[cell] - self.opening_slopes[cell]) / self.mesh.cells[cell]


class Stage(NamedTuple):
    """The solution between two expiries, by the variance left until the later one."""

    expiry: float
    variances: Array
    values: Array

    def at(self, variance: float) -> Array:
        """Return the values with that much variance left, linear between those that were kept."""
        later = int(np.searchsorted(self.variances[1:-1], variance))
        span = self.variances[later + 1] - self.variances[later]
        part = (variance - self.variances[later]) / span if span else 1.0
        return (1 - part) * self.values[later] + part * self.values[later + 1]


class Solution(NamedTuple):
    """The values on one mesh, at one resolution."""

    mesh: Mesh
    stages: Sequence[Stage]  # earliest first
    kink_until: Array  # the variance left below which each node is a kink


class Levels(dict[int, Solution]):
    """The solutions at each of `LEVELS`, indexed from the end, so that -1 is the finest.

    A trading rule reads only the finest, so the others are solved when first asked for.
    """

    def __init__(self, solve: Callable[[int], Solution]) -> None:
        super().__init__({-1: solve(LEVELS[-1])})
        self.solve = solve

    def __missing__(self, index: int) -> Solution:
        self[index] = self.solve(LEVELS[index])
        return self[index]


@dataclass(frozen=True)
class Surface:
    """Solutions in forward prices for `end`, read in spot prices and today's money."""

    solutions: Sequence[Solution] | Levels  # coarsest first
    market: Market
    variance: Curve
    end: float
    floor: Payoff | None = None  # an obstacle, which extrapolation must not cross
    is_beyond_marks: bool = False  # it holds only what costs add to the marks

    def forward(self, tick: Tick) -> Array:
        return tick.spot * self.market.growth(self.end, tick.time)

    def profile(self, time: float, level: int = -1) -> Profile:
        """Return the value function at that time. After the last expiry it is zero."""
        mesh, stages, kink_until = self.solutions[level]
        for stage in stages:
            if stage.expiry > time + SAME_TIME:
                left = self.variance.integral(time, stage.expiry)
                return Profile(mesh, stage.at(left), kink_until > left)
        return Profile(mesh, np.zeros_like(mesh.nodes), kink_until > np.inf)

    def _extrapolated(
        self, read: Callable[[Profile, Array], Array], tick: Tick, level: int = -1
    ) -> Array:
        """Return what `read` gives, extrapolated from one level and the next coarser one."""
        forward = self.forward(tick)
        coarse = read(self.profile(tick.time, level - 1), forward)
        fine = read(self.profile(tick.time, level), forward)
        return richardson(coarse, fine)

    def value(self, tick: Tick, level: int = -1) -> Array:
        value = self._extrapolated(Profile.value, tick, level)
        if self.floor is not None:
            value = np.maximum(value, self.floor.upper_value(self.forward(tick)))
        return self.market.discount(self.end, tick.time) * value

    def error(self, tick: Tick) -> Array:
        """Return how far the last refinement moved the extrapolated value."""
        finer = self._extrapolated(Profile.value, tick, level=-1)
        coarser = self._extrapolated(Profile.value, tick, level=-2)
        return self.market.discount(self.end, tick.time) * np.abs(finer - coarser)

    def delta(self, tick: Tick) -> Array:
        slope = self.profile(tick.time).slope(self.forward(tick))
        return self.market.shares_per_forward(self.end, tick.time) * slope

    def gamma(self, tick: Tick) -> Array:
        market = self.market
        curvature = self.profile(tick.time).curvature(self.forward(tick))
        shares = market.shares_per_forward(self.end, tick.time)
        return shares * market.growth(self.end, tick.time) * curvature
