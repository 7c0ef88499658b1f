"""Merton's (1976) jumps, on top of lognormal or Heston's moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from tchedge_cli.dynamics.affine import Affine, Extent, HalfStep
from tchedge_cli.dynamics.base import Move
from tchedge_cli.dynamics.grid import PriceGrid, normal_kernels
from tchedge_cli.dynamics.lognormal import REACH
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick

# The three-point Gauss-Hermite rule for a jump's size, as (standard score, chance).
_SIZES = ((-math.sqrt(3), 1 / 6), (0.0, 2 / 3), (math.sqrt(3), 1 / 6))
_LEAST_SD = 1e-4  # the Fourier integral needs some smooth noise to end


@dataclass(frozen=True)
class Jumps(Affine):
    """`intensity` jumps a year, each normal in the log price. The drift makes up for their mean."""

    smooth: Affine
    intensity: float
    mean: float
    sd: float

    @property
    def volatility(self) -> Curve:  # type: ignore[override]
        return self.smooth.volatility

    @property
    def longest_step(self) -> float:
        return self.smooth.longest_step

    @property
    def typical_variance(self) -> float | None:
        return self.smooth.typical_variance

    @property
    def return_variance(self) -> float:
        """What the jumps add to the variance of returns in a year."""
        return self.intensity * (self._moment(2) - 2 * self._moment(1) + 1)

    def _moment(self, power: Any) -> Any:
        """Return E exp(power x J), for one jump J."""
        return np.exp(power * self.mean + (power * self.sd) ** 2 / 2)

    def _reach(self, years: float, sds: float) -> float:
        """Return about the furthest that the jumps move the log price: one large one, and more."""
        several = sds * math.sqrt(self.intensity * years * (self.mean**2 + self.sd**2))
        return abs(self.mean) + sds * self.sd + several

    def variance_at(self, tick: Tick) -> Any:
        return self.smooth.variance_at(tick)

    def diffusion(self, start: float, end: float, state: Any = None) -> Any:
        return self.smooth.diffusion(start, end, state)

    def expected_state(self, tick: Tick, end: float) -> Any:
        return self.smooth.expected_state(tick, end)

    def with_volatility(self, volatility: Curve) -> Self:
        return replace(self, smooth=self.smooth.with_volatility(volatility))

    def seen_from(self, time: float) -> Self:
        return replace(self, smooth=self.smooth.seen_from(time))

    def step(self, tick: Tick, end: float, drift: float, generator: np.random.Generator) -> Move:
        expected = self.intensity * (end - tick.time)
        drift -= expected * (self._moment(1) - 1)
        move, state = self.smooth.step(tick, end, drift, generator)
        counts = generator.poisson(expected, len(move))
        hit = np.flatnonzero(counts)
        move[hit] += generator.normal(self.mean * counts[hit], self.sd * np.sqrt(counts[hit]))
        return move, state

    def log_transform(self, start: float, end: float, power: Any) -> tuple[Any, Any]:
        level, slope = self.smooth.log_transform(start, end, power)
        each = self._moment(power) - 1 - power * (self._moment(1) - 1)
        return level + self.intensity * (end - start) * each, slope

    def covariance(self, power: Any, variance: float, slope: Any) -> tuple[Any, float]:
        covariance, total = self.smooth.covariance(power, variance, slope)
        each = self._moment(power + 1) - self._moment(power) - self._moment(1) + 1
        return covariance + self.intensity * each, total + self.return_variance

    def variation(
        self, hedge: Callable[[Any, Any], Array], variance: Any, by_price: Array
    ) -> tuple[Array, Any]:
        rate, total = self.smooth.variation(hedge, variance, by_price)
        for score, chance in _SIZES:
            rate += self.intensity * chance * hedge(self.mean + score * self.sd, variance) ** 2
        return rate, total + self.return_variance

    def width(self, years: float, sd: float) -> float:
        return self.smooth.width(years, sd) + 2 * self._reach(years, REACH)

    def reference_sd(self, end: float) -> float:
        return max(self.smooth.reference_sd(end), _LEAST_SD)

    def covering_volatility(self, first: float, last: float) -> float:
        # A strike that four standard deviations of jumps can reach must count as within reach.
        reaching = self._reach(first, 4) / (REACH * math.sqrt(first))
        return max(self.smooth.covering_volatility(first, last), reaching)

    def extent(self, end: float, step: float, fineness: float, cut: float) -> Extent:
        smooth = self.smooth.extent(end, step, fineness, cut)
        # The two extremes seldom come together, so they add as independent errors do.
        return smooth._replace(reach=math.hypot(smooth.reach, 0.7 * self._reach(end, cut - 1)))

    def half_step(self, grid: PriceGrid, start: float, end: float) -> HalfStep:
        smooth = self.smooth.half_step(grid, start, end)
        jumps = self._kernel(grid, end - start)
        kernels = np.array([np.convolve(kernel, jumps) for kernel in smooth.kernels])
        return smooth._replace(kernels=kernels)

    def _kernel(self, grid: PriceGrid, years: float) -> Array:
        """Return the chances that jumps move the price by each number of places, up to the cut."""
        expected = self.intensity * years
        counts = np.arange(expected + grid.cut * math.sqrt(expected) + 8, dtype=np.float64)
        poisson = np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1))
        kernel = poisson @ normal_kernels(grid, self.mean * counts, self.sd**2 * counts)
        beyond = np.minimum(kernel.cumsum(), kernel[::-1].cumsum()[::-1])
        kernel[beyond < ndtr(-grid.cut)] = 0.0
        middle = len(kernel) // 2
        reach = np.abs(np.flatnonzero(kernel) - middle).max()
        return kernel[middle - reach : middle + reach + 1] / kernel.sum()
