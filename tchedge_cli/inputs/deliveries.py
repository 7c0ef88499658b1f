"""What becomes of the legs that expire: the price that settles each, and what it delivers."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from tchedge_cli.inputs.blocks import LegBlock
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.syntax.markets import CASH_SETTLED_AMERICAN
from tchedge_cli.syntax.symbols import parse_symbol


class Settlement(NamedTuple):
    """A leg that was alive where the marks were taken, and has expired since."""

    key: str  # such as book.0
    cash: float  # its payoff, which the hedger receives
    units: float  # of the underlying that it delivered to the hedger
    gain: float  # on those units since then


def exercised_units(scenario: Scenario, key: str, spot: float) -> float:
    """Return the hedger's delta from a call or a put that expires at that price."""
    block = scenario.valuation.dating.legs[key]
    direction = {"call": 1, "put": -1}.get(block.type, 0)
    if direction * (spot - (block.strike or 0.0)) <= 0:
        return 0.0
    return -_owed(scenario, key) * direction * block.quantity * (block.multiplier or 1)


def delivers(scenario: Scenario, block: LegBlock) -> bool:
    """Tell whether a leg is settled in shares or futures, and not in cash."""
    contract = parse_symbol(block.symbol) if block.symbol else None
    ticker = contract.underlying if contract else scenario.traded.ticker
    is_on_shares = block.is_american and ticker not in CASH_SETTLED_AMERICAN
    return is_on_shares or bool(scenario.valuation.dating.is_future)


def delivered_units(scenario: Scenario, key: str, spot: float) -> float:
    """Return the units that the hedger receives if a leg expires at that price."""
    block = scenario.valuation.dating.legs[key]
    return exercised_units(scenario, key, spot) if delivers(scenario, block) else 0.0


def settlements(scenario: Scenario) -> list[Settlement]:
    """Settle the legs that have expired since the marks.

    One that expired as they were taken is settled at their spot. For any other the best guess is
    today's spot, with the dividends that have gone ex since its expiry.
    """
    now = scenario.valuation
    found = []
    for key, block, leg in now.marked.held:
        if key in now.dating.lives or not isinstance(block.expiry, date):
            continue
        with_dividends = now.market.spot + now.paid_since_marked(after=block.expiry)
        price = leg.fixing or with_dividends
        payoff = replace(leg, fixing=None).payoff.value(np.array([price]))[0]
        units = delivered_units(scenario, key, price)
        cash = -_owed(scenario, key) * payoff
        found.append(Settlement(key, cash, units, gain=units * (with_dividends - price)))
    return found


def units_delivered_now(scenario: Scenario) -> float:
    """Return the units that the legs which expire now will deliver."""
    expiring = (each for each in scenario.valuation.held if each.leg.fixing)
    return sum(delivered_units(scenario, each.key, each.leg.fixing or 0.0) for each in expiring)


def _owed(scenario: Scenario, key: str) -> int:
    """Return 1 if the hedger owes that leg's payoff, and −1 if it is owed."""
    return scenario.sign if key.startswith("book.") else 1
