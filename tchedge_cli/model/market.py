"""The underlying and the bank account."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY, SAME_TIME

STEADY = Curve((1.0,))


class Dividend(NamedTuple):
    """A cash dividend. Shares go ex at the open, and it counts as paid at that day's close."""

    ex_time: float
    amount: float
    pay_time: float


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
    dividends: tuple[Dividend, ...] = ()  # up to the last expiry
    day: float = DAY  # the length of a trading day
    counts_calendar_days: bool = True  # where `volatility` values a dated leg
    is_future: bool = False  # it has no carry, so `dividend_yield` is the rate
    marked_clock: Curve | None = None  # `clock` as it ran where the marks were taken, if earlier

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

    def due(self, start: float, end: float = math.inf) -> list[Dividend]:
        """Return the dividends that go ex after `start`, and by `end`."""
        return [d for d in self.dividends if start + SAME_TIME < d.ex_time <= end + SAME_TIME]

    def worth(self, dividend: Dividend, time: float = 0.0) -> float:
        """Return the value of a dividend at an earlier time."""
        return dividend.amount * self.discount(dividend.pay_time, time)

    def last_chance(self, dividend: Dividend) -> float:
        """Return the close before the ex-date, which is the last time to exercise a call for it."""
        return max(dividend.pay_time - self.day, 0.0)

    def escrow(self, start: float, end: float = math.inf) -> float:
        """Return the value at `start` of the dividends that go ex after it, and by `end`."""
        if not self.dividends:
            return 0.0
        return sum(self.worth(each, start) for each in self.due(start, end))

    def payout(self, start: float, end: float) -> tuple[float, float]:
        """Return a share's cash dividends in today's money, and its growth in shares.

        The growth is what one share becomes if its yield is reinvested.
        """
        if not (self.dividends or self.dividend_yield):
            return 0.0, 1.0
        cash = sum(map(self.worth, self.due(start, end)))
        return cash, math.exp(self.dividend_yield * self.years(end, start))

    def forward(self, end: float) -> float:
        return (self.spot - self.escrow(0.0, end)) * self.growth(end)

    def seen_from(self, time: float, spot: float) -> "Market":
        """Return the market at `time`, which becomes time 0, with the price then at `spot`."""
        return replace(
            self,
            spot=spot,
            volatility=self.volatility.seen_from(time),
            clock=self.clock.seen_from(time),
            marked_clock=self.marked_clock and self.marked_clock.seen_from(time),
            dividends=tuple(
                Dividend(each.ex_time - time, each.amount, each.pay_time - time)
                for each in self.due(time)
            ),
        )

    def with_rate(self, rate: float) -> "Market":
        """Return the market at another rate, which leaves a future's price alone."""
        return replace(
            self, rate=rate, dividend_yield=rate if self.is_future else self.dividend_yield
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
        """A cache in which one rule leaves results that others on these prices would repeat."""
        return {}

    def shifted(self, amount: float) -> "Tick":
        """Return these prices shifted, as by the present value of the dividends still to come."""
        if not amount:
            return self
        spot = np.maximum(self.spot + amount, 1e-12 * self.spot)
        return replace(self, spot=spot, log_spot=np.log(spot))
