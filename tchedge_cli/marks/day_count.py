"""Actual/365: how a volatility is read from a screen, and shown on one.

A screen's volatility is only a convention for a total variance, which it counts in calendar years.
A leg keeps that variance in trading time, so nothing else in the package knows the convention. A
leg that is not `is_on_calendar` is read and shown in trading time too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import STEADY, Market

DAYS_A_YEAR = 365


def _clock(leg: Leg, market: Market) -> Curve:
    return market.clock if leg.is_on_calendar else STEADY


def quoted_years(leg: Leg, market: Market, time: float = 0.0) -> float:
    """Return the years from `time` to the expiry, as the leg's quoted volatility counts them."""
    return _clock(leg, market).integral(time, leg.expiry)


def scale(volatility: Curve, leg: Leg, market: Market) -> float:
    """Return a volatility in trading time over the quoted one with the same total variance."""
    if not leg.is_on_calendar:
        return 1.0
    variance = volatility.squared()
    if not (trading := variance.integral(0.0, leg.expiry)):
        return math.sqrt(quoted_years(leg, market) / leg.expiry)
    return math.sqrt(variance.weighted(market.clock, 0.0, leg.expiry) / trading)


def quoted_at(volatility: Curve, leg: Leg, market: Market) -> Leg:
    """Return the leg whose volatility a screen shows as `volatility`."""
    return replace(leg, volatility=volatility.scaled(scale(volatility, leg, market)))


def quoted_as_market(leg: Leg, market: Market) -> Leg:
    """Return the leg at the market's volatility, which is read as `market.day_count` says."""
    if leg.is_on_calendar and market.counts_calendar_days:
        return quoted_at(market.volatility, leg, market)
    return replace(leg, volatility=None, is_on_calendar=False)


def shown(leg: Leg, market: Market) -> Curve:
    """Return the leg's volatility as a screen shows it today. It has steps if the market's has."""
    volatility = leg.volatility_in(market)
    return volatility.scaled(1 / scale(volatility, leg, market))


def shown_level(leg: Leg, market: Market) -> float:
    """Return the one volatility on a screen that gives the leg its total variance."""
    variance = leg.volatility_in(market).squared().integral(0.0, leg.expiry)
    return math.sqrt(variance / quoted_years(leg, market))


def shifted(leg: Leg, market: Market, shift: float) -> Leg:
    """Return the leg with `shift` added to the volatility that is shown, but not below zero."""
    return quoted_at(shown(leg, market).map(lambda each: max(each + shift, 0.0)), leg, market)


def are_shown_alike(legs: Sequence[Leg], market: Market) -> bool:
    """Tell whether a screen shows the same volatility for all of these legs."""
    curves = (shown(leg, market).map(lambda each: round(each, 12)) for leg in legs)
    first = next(curves)
    return all(each == first for each in curves)


def shown_vega(vega: float, leg: Leg, market: Market) -> float:
    """Restate a leg's vega for a shift of the volatility that is shown."""
    if not (trading := leg.volatility_in(market).integral(0.0, leg.expiry)):
        return vega * scale(STEADY, leg, market)
    return vega * shown(leg, market).weighted(_clock(leg, market), 0.0, leg.expiry) / trading


def shown_theta(theta: float, gamma: float, leg: Leg, market: Market) -> float:
    """Restate a leg's theta as a screen has it: with the volatility that is shown held still."""
    risky = market.spot - market.escrow(0.0, leg.expiry)
    excess = leg.volatility_in(market).at(0.0) ** 2 - shown(leg, market).at(0.0) ** 2
    return theta + excess * risky * risky * gamma / 2


def shown_day(leg: Leg, market: Market) -> float:
    """Return the years in the day for which a screen shows the leg's theta."""
    return 1 / DAYS_A_YEAR if leg.is_on_calendar else market.day
