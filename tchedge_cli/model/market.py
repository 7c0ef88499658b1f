"""The underlying and the bank account."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY, SAME_TIME

STEADY = Curve((1.0,))


@dataclass(frozen=True)
class Market:
    """Prices move at `volatility` in trading time, and interest runs on the calendar.

    Cash dividends follow the escrowed model: only the price less their present value is random.
    """

    spot: float
    volatility: Curve
    rate: float = 0.0
    dividend_yield: float = 0.0
    drift: float = 0.0  # expected total return, dividends included
    clock: Curve = STEADY  # calendar years in a year of trading time
    dividends: tuple[tuple[float, float], ...] = ()  # (ex-date, amount), up to the last expiry
    day: float = DAY  # the length of a trading day
    counts_calendar_days: bool = True  # where `volatility` values a dated leg

    @cached_property
    def variance(self) -> Curve:
        return self.volatility.squared()

    @property
    def now(self) -> "Tick":
        """Today's price, as a block of one path."""
        return Tick.at(0.0, self.spot)

    def years(self, end: float, start: float = 0.0) -> float:
        """Return the calendar years between two trading times."""
        return self.clock.integral(start, end)

    def discount(self, end: float, start: float = 0.0) -> float:
        return math.exp(-self.rate * self.years(end, start))

    def growth(self, end: float, start: float = 0.0) -> float:
        """Return the forward price over the spot, less its escrow."""
        return math.exp((self.rate - self.dividend_yield) * self.years(end, start))

    def shares_per_forward(self, end: float, start: float = 0.0) -> float:
        """Return the shares that grow into one share, with their dividends reinvested."""
        return math.exp(-self.dividend_yield * self.years(end, start))

    def due(self, start: float, end: float = math.inf) -> list[tuple[float, float]]:
        """Return the dividends that go ex after `start`, and by `end`."""
        return [each for each in self.dividends if start + SAME_TIME < each[0] <= end + SAME_TIME]

    def escrow(self, start: float, end: float = math.inf) -> float:
        """Return the value at `start` of the dividends that go ex after it, and by `end`."""
        if not self.dividends:
            return 0.0
        return sum(amount * self.discount(time, start) for time, amount in self.due(start, end))

    def payout(self, start: float, end: float) -> tuple[float, float]:
        """Return a share's cash dividends in today's money, and its growth in shares.

        The growth is what one share becomes if its yield is reinvested.
        """
        if not (self.dividends or self.dividend_yield):
            return 0.0, 1.0
        cash = sum(amount * self.discount(time) for time, amount in self.due(start, end))
        return cash, math.exp(self.dividend_yield * self.years(end, start))

    def forward(self, end: float) -> float:
        return (self.spot - self.escrow(0.0, end)) * self.growth(end)

    def seen_from(self, time: float, spot: float) -> "Market":
        return replace(
            self,
            spot=spot,
            volatility=self.volatility.seen_from(time),
            clock=self.clock.seen_from(time),
            dividends=tuple((moment - time, amount) for moment, amount in self.due(time)),
        )


@dataclass(frozen=True)
class Tick:
    """The prices of a block of paths at one time. Nothing may write to its arrays."""

    time: float
    spot: Array
    log_spot: Array
    state: Any = None  # of the dynamics on each path, such as Heston's variance
    start_rows: Indices | None = None  # on a history, the row at which each path began

    @classmethod
    def at(cls, time: float, spot: ArrayLike) -> "Tick":
        spots = np.atleast_1d(np.asarray(spot, dtype=float))
        return cls(time, spots, np.log(spots))

    @cached_property
    def shared(self) -> dict[object, Any]:
        """What one rule worked out from these prices, for others that would do the same."""
        return {}

    def shifted(self, amount: float) -> "Tick":
        """Return these prices shifted, as by the present value of the dividends still to come."""
        if not amount:
            return self
        spot = np.maximum(self.spot + amount, 1e-12 * self.spot)
        return replace(self, spot=spot, log_spot=np.log(spot))
