"""Heston's (1993) stochastic volatility: dv = κ(θ − v)dt + ξ√v dW.

The variance rate v reverts at the speed κ to θ, and its noise has the correlation ρ with the
price's. The state of a path is v.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import chndtrix, ive, ndtr, ndtri

from tchedge_cli import limits
from tchedge_cli.dynamics.affine import Affine, Extent, HalfStep, normal_reach
from tchedge_cli.dynamics.base import Move
from tchedge_cli.dynamics.grid import PriceGrid, normal_kernels, tilted
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick

_SWITCH = 1.5  # Andersen's ψ: above this squared spread, the next variance is taken as exponential
_NORMAL_ORDER = 1000  # past it the Bessel function underflows, and the law is all but normal
_FAT_TAILS = 1.5  # how much further than a lognormal price a hedger must expect this one to go
_LARGEST_CHANGE = 0.1  # of κ Δt and ξ² Δt in a step, beyond which the QE scheme's bias shows
# The variance's tail is cut this many standard deviations sooner than the price's, since each row
# of a grid is costly.
_EARLIER_CUT = 0.75
_STORMY_SHARE = 0.4  # the mean variance of a very volatile path, as a share of its highest
_VARIANCE_BUMP = 0.05  # a relative bump; a smaller one would feel the cells of the hedge's table


@dataclass(frozen=True)
class Heston(Affine):
    """Heston's model. Only today's value of `volatility` counts."""

    volatility: Curve
    kappa: float
    theta: float
    xi: float
    rho: float

    @property
    def longest_step(self) -> float:
        return 1 / 48  # about a week, over which the variance's own path hardly matters

    @property
    def typical_variance(self) -> float:
        return max(self._variance(None), self.theta)

    def _variance(self, state: Any) -> Any:
        """Return the variance rate in a path's state, or today's if there is no state yet."""
        return self.volatility.at(0.0) ** 2 if state is None else state

    def variance_at(self, tick: Tick) -> Any:
        return self._variance(tick.state)

    def diffusion(self, start: float, end: float, state: Any = None) -> Any:
        years = end - start
        excess = self._variance(state) - self.theta
        return self.theta * years - excess * math.expm1(-self.kappa * years) / self.kappa

    def expected_state(self, tick: Tick, end: float) -> Any:
        excess = self._variance(tick.state) - self.theta
        return self.theta + excess * math.exp(-self.kappa * (end - tick.time))

    def with_volatility(self, volatility: Curve) -> Self:
        raise NotCovered("under Heston it sees the true volatility; remove its own")

    def step(self, tick: Tick, end: float, drift: float, generator: np.random.Generator) -> Move:
        years = end - tick.time
        paths = len(tick.spot)
        longest = min(self.longest_step, _LARGEST_CHANGE / max(self.kappa, self.xi**2))
        steps = max(1, math.ceil(years / longest - 1e-9))
        variance = np.broadcast_to(self._variance(tick.state), paths)
        move = np.full(paths, drift)
        if not years:
            return move, variance
        for _ in range(steps):
            variance = self._quadratic_exponential(variance, years / steps, move, generator)
        return move, variance

    def _quadratic_exponential(
        self, variance: Array, years: float, move: Array, generator: np.random.Generator
    ) -> Array:
        """Return the next variance, and add the log return to `move`.

        This is the QE scheme of Andersen (2008), with its martingale correction.
        """
        kappa = self.kappa
        theta = self.theta
        xi = self.xi
        rho = self.rho
        reverted = -math.expm1(-kappa * years)
        mean = variance * (1 - reverted)
        mean += theta * reverted
        spread = variance * (xi * xi * (1 - reverted) * reverted / kappa)
        spread += theta * (xi * reverted) ** 2 / (2 * kappa)
        spread /= mean * mean
        loading = years / 2 * (kappa * rho / xi - 0.5) + rho / xi
        own = years / 2 * (1 - rho * rho)
        power = loading + own / 2
        scores = generator.standard_normal(len(move))

        # v' = (centre + width x score)², and the correction is log E exp(power x v').
        squared_centre = mean * np.sqrt(1 - np.minimum(spread, _SWITCH) / 2)
        squared_width = mean - squared_centre
        later = np.sqrt(squared_width)
        later *= scores
        later += np.sqrt(squared_centre)
        later *= later
        room = 1 - 2 * power * squared_width
        correction = squared_centre * (power / room)
        correction -= np.log(room, out=room) / 2
        low = np.flatnonzero(spread > _SWITCH)  # the paths whose next variance is exponential
        if len(low):
            positive = 2 / (spread[low] + 1)  # the chance that it is not zero
            size = mean[low] / positive
            later[low] = size * np.maximum(np.log(positive / ndtr(-scores[low])), 0.0)
            correction[low] = np.log(1 - positive + positive / (1 - power * size))

        move -= correction
        move += loading * later
        move -= own / 2 * variance
        noise = np.sqrt(own * (variance + later))
        noise *= generator.standard_normal(len(move))
        move += noise
        return later

    def log_transform(self, start: float, end: float, power: Any) -> tuple[Any, Any]:
        """Return C and D in the form that crosses no branch cut of the complex logarithm."""
        years = end - start
        convexity = (power * power - power) / 2
        xi = self.xi
        pull = self.kappa - self.rho * xi * power
        root = np.sqrt(pull * pull - 2 * xi * xi * convexity)
        limit = 2 * convexity / (pull + root)
        ratio = xi * xi * limit / (pull + root)
        decay = np.exp(-root * years)
        level = limit * years - 2 / xi**2 * np.log((1 - ratio * decay) / (1 - ratio))
        return self.kappa * self.theta * level, limit * (1 - decay) / (1 - ratio * decay)

    def covariance(self, power: Any, variance: float, slope: Any) -> tuple[Any, float]:
        return (power + self.rho * self.xi * slope) * variance, variance

    def variation(
        self, hedge: Callable[[Any, Any], Array], variance: Any, by_price: Array
    ) -> tuple[Array, Any]:
        bump = _VARIANCE_BUMP * variance
        by_noise = self.xi * hedge(0.0, variance + bump) / bump
        return (by_price**2 + by_noise * (2 * self.rho * by_price + by_noise)) * variance, variance

    def covering_volatility(self, first: float, last: float) -> float:
        return _FAT_TAILS * super().covering_volatility(first, last)

    def extent(self, end: float, step: float, fineness: float, cut: float) -> Extent:
        """Return a grid's span in v and in u = ln F − ρv/ξ, whose noise is independent of v's."""
        kappa = self.kappa
        theta = self.theta
        xi = self.xi
        rho = self.rho
        today = self._variance(None)
        total = self.diffusion(0.0, end)
        reverted = -np.expm1(-kappa * end * np.linspace(0.1, 1, 10))
        scale = xi * xi * reverted / (4 * kappa)
        chance = ndtr(_EARLIER_CUT - cut)
        # At each of these times, v is `scale` times a noncentral chi-squared.
        degrees = 4 * kappa * theta / xi**2
        centrality = today * (1 - reverted) / scale
        low = math.sqrt(min(today, *(scale * _quantile(chance, degrees, centrality))))
        high = math.sqrt(max(today, *(scale * _quantile(1 - chance, degrees, centrality))))
        spacing = xi / 2 * math.sqrt(step / fineness)  # the volatility's sd over a step
        lowest = low - spacing if low > 3 * spacing else 0.0
        count = (high - lowest) / spacing + 3
        if not count < limits.WORLD_VARIANCES:
            raise NotCovered(
                f"its grid would need over {limits.WORLD_VARIANCES} volatilities; use a longer "
                "interval or a larger world.heston.vol_of_vol, or minimum-variance"
            )
        # The prices must span a very volatile path, whose variance averages a part of its highest.
        stormy = (total + _STORMY_SHARE * high**2 * end) / 2
        calm_reach = normal_reach(total, cut)
        reach = max(calm_reach / 2, cut * math.sqrt((1 - rho * rho) * stormy))
        stray = max(abs(stormy - theta * end), abs(total - theta * end))
        furthest = max(abs(high**2 - theta), abs(low**2 - theta))
        reach += abs(kappa * rho / xi - 0.5) * min(stray, furthest * end)
        volatilities = lowest + spacing * np.arange(max(int(count), 4))
        return Extent(volatilities=volatilities, tilt=rho / xi, reach=reach)

    def half_step(self, grid: PriceGrid, start: float, end: float) -> HalfStep:
        years = end - start
        variances = grid.volatilities**2
        halves = (1 - self.rho**2) * variances * years / 2
        means = (self.kappa * grid.tilt - 0.5) * (variances - self.theta) * years / 2
        return HalfStep(
            variances=halves,
            kernels=normal_kernels(grid, means, halves),
            transition=self._transition(grid, years),
        )

    def _transition(self, grid: PriceGrid, years: float) -> Array:
        """Return the chances of each next row, from the density of √v at the rows.

        What that misses goes to the lowest row, and the chances are tilted to the true mean.
        """
        kappa = self.kappa
        theta = self.theta
        xi = self.xi
        roots = grid.volatilities
        variances = roots**2
        kept = math.exp(-kappa * years)
        scale = 2 * kappa / (xi * xi * -math.expm1(-kappa * years))
        means = (theta + (variances - theta) * kept).clip(
            variances[0] + 1e-3 * (variances[1] - variances[0]),
            variances[-1] - 1e-3 * (variances[-1] - variances[-2]),
        )
        place = np.interp(means, variances, np.arange(len(roots)))[:, None]
        linear = np.maximum(1 - np.abs(np.arange(len(roots)) - place), 0.0)
        if math.sqrt(0.5 / scale) < 0.5 * (roots[1] - roots[0]):  # too narrow to sample
            return linear
        order = 2 * kappa * theta / xi**2 - 1
        old = np.sqrt(scale * np.maximum(variances, 1e-9 * theta) * kept)[:, None]
        new = np.sqrt(scale) * np.maximum(roots, 1e-9)
        if order > _NORMAL_ORDER:
            spread = order + 1 + 2 * old * old
            logs = -((new * new - old * old - order - 1) ** 2) / (2 * spread) - np.log(spread) / 2
            logs -= math.log(2 * math.pi) / 2
        else:
            with np.errstate(all="ignore"):
                bessel = np.log(ive(order, 2 * old * new))
                logs = order * np.log(new / old) - (new - old) ** 2 + bessel
        chances = np.nan_to_num(2 * new * np.exp(logs) * (new[2] - new[1]), posinf=0.0)
        if roots[0] == 0:
            rest = np.maximum(1 - chances[:, 1:].sum(axis=1), 0.0)
            chances[:, 0] = rest * (means < theta + variances[len(roots) // 2])
        chances = chances * (chances > ndtr(-grid.cut)) + 1e-12 * linear
        return tilted(chances, variances - means[:, None])


def _quantile(chance: float, degrees: float, centrality: Array) -> Array:
    """Invert the noncentral chi-square law, which scipy cannot where it is all but normal."""
    if degrees + centrality.min() < 1e4:
        return chndtrix(chance, degrees, centrality)
    return degrees + centrality + ndtri(chance) * np.sqrt(2 * degrees + 4 * centrality)
