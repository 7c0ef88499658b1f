"""How simulated prices move, where that is not what the hedger believes."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market


class Heston(NamedTuple):
    """dv = κ(θ − v)dt + ξ√v dW, in calendar years."""

    kappa: float
    theta: float
    xi: float
    rho: float

    def mean_variance(self, variance: Any, years: float) -> Any:
        """The expected integral of v."""
        return (
            self.theta * years
            - (variance - self.theta) * math.expm1(-self.kappa * years) / self.kappa
        )


class Jumps(NamedTuple):
    """Merton's: so many a year, each normal in the log price. They are compensated."""

    intensity: float
    mean: float
    sd: float

    def moment(self, power: Any) -> Any:
        """E exp(power x jump)."""
        return np.exp(power * self.mean + (power * self.sd) ** 2 / 2)

    @property
    def return_variance(self) -> float:
        """What they add to the variance of returns in a year."""
        return self.intensity * (self.moment(2) - 2 * self.moment(1) + 1)

    def reach(self, years: float, sds: float) -> float:
        """About the furthest that they move the log price."""
        several = sds * math.sqrt(self.intensity * years * (self.mean**2 + self.sd**2))
        return abs(self.mean) + sds * self.sd + several


@dataclass(frozen=True, eq=False)
class Resample:
    """Blocks of a history, which wraps round."""

    returns: Array
    period: float
    block: int  # rows

    def sums(self, rows: int) -> Array:
        """The log return over the first `rows` of each block, recentred to a fair price."""
        running = np.concatenate([[0.0], self.returns, self.returns[:rows]]).cumsum()
        sums = running[rows : rows + len(self.returns)] - running[: len(self.returns)]
        return sums - math.log(np.exp(sums).mean())


@dataclass(frozen=True)
class World:
    volatility: Curve  # without jumps; under Heston, only today's counts
    heston: Heston | None = None
    jumps: Jumps | None = None
    resample: Resample | None = None

    @property
    def is_lognormal(self) -> bool:
        return not (self.heston or self.jumps or self.resample)

    @cached_property
    def _variance(self) -> Curve:
        return self.volatility.squared()

    def variance_today(self, market: Market, time: float = 0.0) -> float:
        """For a calendar year."""
        return self.volatility.at(time) ** 2 / market.clock.at(time)

    def diffusion(self, market: Market, start: float, end: float, variance: Any = None) -> Any:
        """The expected variance between two times, without jumps. `variance` is Heston's state."""
        if self.heston is None:
            return self._variance.integral(start, end)
        variance = self.variance_today(market) if variance is None else variance
        return self.heston.mean_variance(variance, market.years(end, start))

    def seen_from(self, time: float) -> "World":
        return replace(self, volatility=self.volatility.seen_from(time))
