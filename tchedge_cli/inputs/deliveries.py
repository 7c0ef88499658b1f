"""The shares or futures that change hands when a leg expires in the money."""

from typing import NamedTuple

from tchedge_cli.inputs.blocks import LegBlock
from tchedge_cli.inputs.schema import Scenario


class Delivery(NamedTuple):
    """What one leg delivers."""

    key: str  # such as book.0
    block: LegBlock
    units: float  # of the underlying, which the hedger receives; negative if they are handed over


def deliveries(scenario: Scenario, spot: float) -> list[Delivery]:
    """Return what each leg would deliver if it expired at that price.

    American legs and options on futures are settled so. All others are settled in cash.
    """
    dating = scenario.valuation.dating
    found = []
    for key, block in dating.legs.items():
        if block.type not in ("call", "put") or not (block.is_american or dating.is_future):
            continue
        direction = 1 if block.type == "call" else -1
        if direction * (spot - (block.strike or 0.0)) > 0:
            owed = scenario.sign if key.startswith("book.") else 1
            size = block.quantity * (block.multiplier or 1)
            found.append(Delivery(key, block, -owed * direction * size))
    return found


def past_deliveries(scenario: Scenario) -> list[Delivery]:
    """Return what the expired legs may have delivered, at today's price or at the marks'."""
    valuation = scenario.valuation
    spots = (valuation.marked.market.spot, valuation.market.spot)
    found = {each.key: each for spot in spots for each in deliveries(scenario, spot)}
    return [each for key, each in found.items() if key not in valuation.dating.lives]


def units_delivered_now(scenario: Scenario) -> float:
    """Return the units that the legs which expire now will deliver."""
    valuation = scenario.valuation
    expiring = {each.key for each in valuation.held if each.leg.fixing}
    delivered = deliveries(scenario, valuation.market.spot)
    return sum(each.units for each in delivered if each.key in expiring)
