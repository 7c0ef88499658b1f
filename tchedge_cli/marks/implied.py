"""The volatility at which Black-Scholes gives a call or a put its price."""

import math

from tchedge_cli.model.book import Leg
from tchedge_cli.model.market import Market

HIGHEST = 5.0


def unit_value(leg: Leg, market: Market, volatility: float) -> float:
    forward, sign = market.forward(leg.expiry), 1 if leg.type == "call" else -1
    undiscounted = max(sign * (forward - leg.strike), 0.0)
    if sd := volatility * math.sqrt(market.years(leg.expiry)):
        upper = math.log(forward / leg.strike) / sd + sd / 2
        chances = (math.erfc(-sign * score / math.sqrt(2)) / 2 for score in (upper, upper - sd))
        undiscounted = sign * (forward * next(chances) - leg.strike * next(chances))
    return market.discount(leg.expiry) * undiscounted


def price_bounds(leg: Leg, market: Market) -> tuple[float, float]:
    return unit_value(leg, market, 0.0), unit_value(leg, market, HIGHEST)


def implied_volatility(leg: Leg, market: Market, price: float) -> float | None:
    """None outside the bounds. Bisection, which deep wings cannot lead astray."""
    lowest, highest = price_bounds(leg, market)
    if not lowest * (1 + 1e-12) < price < highest:
        return None
    low, high = 0.0, HIGHEST
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if unit_value(leg, market, middle) < price else (low, middle)
    return middle
