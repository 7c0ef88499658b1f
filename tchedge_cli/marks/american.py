"""Marks with early exercise: those of the European twin, and a premium for each American leg."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Greek, Marks, WrappedMarks
from tchedge_cli.marks.formulas import theta_by_equation
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.numerics.early_exercise import AmericanOption, Premium, premiums, solve

_BUMP = 1e-3  # of the volatility or the rate, for vega and rho
_MOST_KEPT = 4096  # solutions, which take about 20 MB
_kept: dict[AmericanOption, Premium] = {}


def marks_of(book: Book, market: Market) -> Marks:
    """Return what a screen shows for a book: each leg at its own volatility and in its style."""
    european = QuotedMarks(book, market)
    return AmericanMarks(european) if book.has_american_legs else european


def may_pay_to_exercise(leg: Leg, market: Market) -> bool:
    """Tell whether waiting can cost anything: interest on the strike, or the share's payout."""
    if leg.type == "call":
        return bool(market.due(0.0, leg.expiry)) or market.dividend_yield > 0 or market.rate < 0
    return market.rate > 0 or market.dividend_yield < 0


def as_option(leg: Leg, variance: Curve, market: Market) -> AmericanOption:
    """Pose one unit of a call or a put to the solver."""
    total = variance.integral(0.0, leg.expiry)
    steps = (each for each in variance.breaks if total and 0 < each < leg.expiry)
    return AmericanOption(
        sign=1 if leg.type == "call" else -1,
        strike=leg.strike,
        years=market.years(leg.expiry),
        sd=math.sqrt(total),
        spot=market.spot,
        rate=market.rate,
        dividend_yield=market.dividend_yield,
        dividends=tuple(
            (_last_chance(time, market), cash) for time, cash in market.due(0.0, leg.expiry)
        ),
        spent=tuple((market.years(each), variance.integral(0.0, each) / total) for each in steps),
    )


def _last_chance(ex_date: float, market: Market) -> float:
    """Return the last moment at which exercise earns a dividend."""
    is_tomorrow = ex_date < 2 * market.day - SAME_TIME
    return market.years(max(ex_date - market.day, 0.0) if is_tomorrow else ex_date)


def _solved(options: Sequence[AmericanOption]) -> list[Premium]:
    """Solve those options that have not been solved lately.

    A position is marked many times over: for each side, each rule and each leg alone.
    """
    known = {option: found for option in options if (found := _kept.get(option))}
    missing = [option for option in options if option not in known]
    known.update(zip(missing, solve(missing), strict=True))
    if len(_kept) > _MOST_KEPT:
        _kept.clear()
    _kept.update(known)
    return [known[option] for option in options]


@dataclass(frozen=True)
class AmericanMarks(WrappedMarks):
    """Any European marks, with early exercise solved at the volatilities that those give."""

    def greek(self, name: Greek, tick: Tick) -> Array:
        return self.inner.greek(name, tick) + self.early_exercise(name, tick)

    def today(self) -> float:
        return self.inner.today() + self.early_exercise("value", self.market.now)[0]

    def by_leg(self, name: Greek, tick: Tick) -> list[Array]:
        added = self._added(name, tick)
        return [each + added.get(n, 0.0) for n, each in enumerate(self.inner.by_leg(name, tick))]

    @property
    def european(self) -> Marks:
        return self.inner

    def with_european(self, european: Marks) -> Marks:
        return AmericanMarks(european)

    def early_exercise(self, name: Greek, tick: Tick) -> Array:
        return sum(self._added(name, tick).values(), np.zeros_like(tick.spot))

    def legs_due(self) -> list[Leg]:
        return [self.book.legs[n] for n, premium in self._premiums(0.0).items() if premium.is_due]

    def _options(self, time: float) -> dict[int, AmericanOption]:
        """Pose each American leg that is alive at `time`, by its place in the book."""
        market = self.market
        if time:
            market = market.seen_from(time, market.spot - market.escrow(0.0) + market.escrow(time))
        options = {}
        for n, leg in enumerate(self.book.legs):
            if leg.is_american and leg.expiry > time + SAME_TIME:
                variance = self.inner.variance_of(leg)
                assert isinstance(variance, Curve)
                options[n] = as_option(leg.seen_from(time), variance.seen_from(time), market)
        return options

    @cached_property
    def _by_time(self) -> dict[float, dict[int, Premium]]:
        return {}

    def _premiums(self, time: float) -> dict[int, Premium]:
        if time not in self._by_time:
            options = self._options(time)
            self._by_time[time] = dict(zip(options, _solved([*options.values()]), strict=True))
        return self._by_time[time]

    def _added(self, name: Greek, tick: Tick) -> dict[int, Array]:
        """Return what early exercise adds to each American leg, by its place in the book.

        Vega, theta and rho are known only at today's price.
        """
        legs = self.book.legs
        if name == "theta":
            return self._thetas(tick)
        if name in ("vega", "rho"):
            return {n: legs[n].quantity * slope for n, slope in self._slopes(name).items()}
        return {
            n: legs[n].quantity * np.interp(tick.spot, premium.spots, getattr(premium, name))
            for n, premium in self._premiums(tick.time).items()
        }

    def _thetas(self, tick: Tick) -> dict[int, Array]:
        """The premium obeys the Black-Scholes equation, and a leg that is due has no theta."""
        value, delta, gamma = (self._added(name, tick) for name in ("value", "delta", "gamma"))
        thetas = {}
        for n, premium in self._premiums(tick.time).items():
            twin = self.inner.of_leg(self.book.legs[n])
            (life,) = twin.lives(tick)
            if premium.is_due:
                thetas[n] = -twin.greek("theta", tick)
            else:
                thetas[n] = theta_by_equation(self.market, life, tick, value[n], delta[n], gamma[n])
        return thetas

    def _slopes(self, name: Greek) -> dict[int, Array]:
        """Return the vega or the rho of each premium, by central differences."""
        options = self._options(0.0)
        bumped, widths = [], []
        for n, option in options.items():
            if name == "vega":
                bump = _BUMP * math.sqrt(option.years)
                bumped += [option._replace(sd=option.sd + side * bump) for side in (-1, 1)]
                widths.append([2 * bump / math.sqrt(self.book.legs[n].expiry)])
            else:
                bumped += [option._replace(rate=option.rate + side * _BUMP) for side in (-1, 1)]
                widths.append([2 * _BUMP])
        slopes = np.diff(premiums(bumped).reshape(-1, 2)) / np.reshape(widths, (-1, 1))
        return dict(zip(options, slopes, strict=True))
