"""Marks with early exercise: the European marks, plus a premium for each American leg."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Greek, Marks, WrappedMarks
from tchedge_cli.marks.formulas import theta_by_equation
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array, Mask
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
    """Return one unit of a call or a put in the form that the early-exercise solver takes.

    The premium depends on how much of the variance comes before each chance to exercise. A broker's
    model spreads the variance over calendar time. So does this, on the calendar as it stood when
    the marks were taken. The greeks then match the broker's at that moment, and no variance is used
    up overnight.
    """
    dividends = market.due(0.0, leg.expiry)
    # A call is exercised just before a dividend, and a put just after it.
    if leg.type == "call":
        exercise_times = [market.last_chance(each) for each in dividends]
    else:
        exercise_times = [min(each.pay_time, leg.expiry) for each in dividends]
    payments = [
        (market.years(time), market.worth(dividend))
        for time, dividend in zip(exercise_times, dividends, strict=True)
    ]
    clock = market.marked_clock or market.clock
    whole = variance.weighted(clock, 0.0, leg.expiry)
    spent = []  # pairs of a time in calendar years and the fraction of the variance used by then
    for time in sorted([*exercise_times, *variance.breaks]):
        if whole and 0 < time < leg.expiry:
            fraction = variance.weighted(clock, 0.0, time) / whole
            spent.append((market.years(time), fraction))
    return AmericanOption(
        sign=1 if leg.type == "call" else -1,
        strike=leg.strike,
        years=market.years(leg.expiry),
        sd=math.sqrt(variance.integral(0.0, leg.expiry)),
        spot=market.spot,
        rate=market.rate,
        dividend_yield=market.dividend_yield,
        dividends=tuple(payments),
        spent=tuple(spent),
    )


def _solved(options: Sequence[AmericanOption]) -> list[Premium]:
    """Return the premium of each option, and solve only for those that are not in the cache.

    A position is marked many times over: for each side, each rule and each leg alone.
    """
    known = {}
    for option in options:
        found = _kept.get(option)
        if found:
            known[option] = found
    missing = [option for option in options if option not in known]
    known.update(zip(missing, solve(missing), strict=True))
    if len(_kept) > _MOST_KEPT:
        _kept.clear()
    _kept.update(known)
    return [known[option] for option in options]


def _is_due(premium: Premium, tick: Tick) -> Mask:
    """Tell on each path whether the option is best exercised at once."""
    return np.interp(tick.spot, premium.spots, premium.is_due) > 0.5


@dataclass(frozen=True)
class AmericanMarks(WrappedMarks):
    """Any European marks, with early exercise solved at the volatilities that those give."""

    def greek(self, name: Greek, tick: Tick) -> Array:
        return self.inner.greek(name, tick) + self.early_exercise(name, tick)

    def today(self) -> float:
        return self.inner.today() + self.early_exercise("value", self.market.now)[0]

    def by_leg(self, name: Greek, tick: Tick) -> list[Array]:
        added = self._added(name, tick)
        european = self.inner.by_leg(name, tick)
        return [each + added.get(n, 0.0) for n, each in enumerate(european)]

    @property
    def european(self) -> Marks:
        return self.inner

    def with_european(self, european: Marks) -> Marks:
        return AmericanMarks(european)

    def early_exercise(self, name: Greek, tick: Tick) -> Array:
        return sum(self._added(name, tick).values(), np.zeros_like(tick.spot))

    def exercised(self, tick: Tick) -> dict[Leg, Mask]:
        legs = self.book.legs
        premiums = self._premiums(tick.time)
        return {legs[n]: _is_due(premium, tick) for n, premium in premiums.items()}

    def _options(self, time: float, market: Market) -> dict[int, AmericanOption]:
        """Return the solver's input for each American leg alive at `time`, by its index."""
        if time:
            spot = market.spot - market.escrow(0.0) + market.escrow(time)
            market = market.seen_from(time, spot)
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
            options = self._options(time, self.market)
            solutions = _solved(list(options.values()))
            self._by_time[time] = dict(zip(options, solutions, strict=True))
        return self._by_time[time]

    def _added(self, name: Greek, tick: Tick) -> dict[int, Array]:
        """Return what early exercise adds to each American leg, by its place in the book.

        Vega, theta and rho are known only at today's price.
        """
        legs = self.book.legs
        if name == "theta":
            return self._thetas(tick)
        if name in ("vega", "rho"):
            slopes = self._vegas() if name == "vega" else self._rhos()
            return {n: legs[n].quantity * slope for n, slope in slopes.items()}
        return {
            n: legs[n].quantity * np.interp(tick.spot, premium.spots, getattr(premium, name))
            for n, premium in self._premiums(tick.time).items()
        }

    def _thetas(self, tick: Tick) -> dict[int, Array]:
        """Return what early exercise adds to the theta of each American leg.

        While a leg is held, its premium obeys the Black-Scholes equation. A leg that is best
        exercised at once has no theta, so there the premium's cancels the European one.
        """
        value = self._added("value", tick)
        delta = self._added("delta", tick)
        gamma = self._added("gamma", tick)
        thetas = {}
        for n, premium in self._premiums(tick.time).items():
            twin = self.inner.of_leg(self.book.legs[n])
            (life,) = twin.lives(tick)
            alive = theta_by_equation(
                self.market, life, tick, value=value[n], delta=delta[n], gamma=gamma[n]
            )
            thetas[n] = np.where(_is_due(premium, tick), -twin.greek("theta", tick), alive)
        return thetas

    def _vegas(self) -> dict[int, Array]:
        options = self._options(0.0, self.market)
        bumps = {n: _BUMP * math.sqrt(option.years) for n, option in options.items()}  # in sd
        lower = {n: option._replace(sd=option.sd - bumps[n]) for n, option in options.items()}
        higher = {n: option._replace(sd=option.sd + bumps[n]) for n, option in options.items()}
        return {
            n: rise / (2 * bumps[n]) * math.sqrt(self.book.legs[n].expiry)
            for n, rise in _rises(lower, higher).items()
        }

    def _rhos(self) -> dict[int, Array]:
        market = self.market
        lower = self._options(0.0, market.with_rate(market.rate - _BUMP))
        higher = self._options(0.0, market.with_rate(market.rate + _BUMP))
        return {n: rise / (2 * _BUMP) for n, rise in _rises(lower, higher).items()}


def _rises(lower: dict[int, AmericanOption], higher: dict[int, AmericanOption]) -> dict[int, Array]:
    """Return by how much each premium is larger in `higher` than in `lower`."""
    both = premiums([*lower.values(), *higher.values()])
    before, after = both.reshape(2, len(lower), 1)
    return dict(zip(lower, after - before, strict=True))
