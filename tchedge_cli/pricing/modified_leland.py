"""Lépinette (2012): Leland's variance for uneven dates, and the correction to his delta."""

import math
from dataclasses import dataclass

import numpy as np

from tchedge_cli.marks.base import RemainingPayoff
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import is_negligible
from tchedge_cli.numerics.normal import normal_density


def revision_dates(count: int, end: float, power: float) -> Array:
    """Return the dates end × g(i/n) of n revisions, where g(u) = 1 − (1 − u)^power."""
    return end * (1 - (1 - np.arange(count) / count) ** power)


@dataclass(frozen=True)
class EnlargedVariance:
    """σ² + σ k₀ √(8 n f'(t) / π), eq. (2.2), for a life of `end` years.

    n f'(t) is the density of dates. For g above it is (1 - t/end)^(1/power - 1) / power
    over the mean interval, so its root integrates in closed form.
    """

    volatility: Curve
    one_way: float
    mean_interval: float
    end: float
    power: float

    @property
    def _loading(self) -> float:
        """The factor k₀ √(8 n f'(0) / π), by which σ adds to the variance rate today."""
        return self.one_way * math.sqrt(8 / (math.pi * self.power * self.mean_interval))

    def _left(self, time: float) -> float:
        """Return the share of the life that is left at that time."""
        return max(1 - time / self.end, 0.0)

    def at(self, time: float) -> float:
        sigma = self.volatility.at(time)
        return sigma * (sigma + self._loading * self._left(time) ** (0.5 / self.power - 0.5))

    def integral(self, start: float, end: float) -> float:
        exponent = 0.5 / self.power + 0.5
        total = 0.0
        for begin, stop, sigma in self.volatility.pieces(start, end):
            weight = (self._left(begin) ** exponent - self._left(stop) ** exponent) / exponent
            total = total + sigma * (sigma * (stop - begin) + self._loading * self.end * weight)
        return total


def delta_decay(life: RemainingPayoff, tick: Tick) -> Array:
    """Return Ĉ_xt, the rate at which a convex payoff's adjusted delta changes with time.

    This is section 3.1 in forward prices, summed over the strikes.
    """
    decay = np.zeros_like(tick.spot)
    if is_negligible(life.sd):
        return decay
    variance_rate = life.variance.at(tick.time)
    tick = life.risky(tick)
    for strike, bend, _ in life.payoff.corners:
        score = life.d1(tick, strike)
        term = normal_density(score)
        score -= life.sd
        term *= score
        term *= bend * variance_rate / (2 * life.sd**2)
        decay += term
    return decay
