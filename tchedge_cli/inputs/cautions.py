"""What a trader should be told about how a position was understood."""

from collections.abc import Iterator
from dataclasses import replace

from tchedge_cli.errors import log
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.valuation import Held
from tchedge_cli.marks.implied import unit_value
from tchedge_cli.model.market import Market


def caution(scenario: Scenario) -> None:
    valuation = scenario.valuation
    held = [each for book in valuation.held.values() for each in book]
    for warning in (*valuation.warnings, *_doubts(scenario, held)):
        log.warning("%s", warning)
    if any(each.block.american for each in held):
        log.info("American options are treated as European")


def _doubts(scenario: Scenario, held: list[Held]) -> Iterator[str]:
    if scenario.side == "short" and all(leg.quantity < 0 for leg in scenario.book):
        yield (
            "every quantity is negative and side is short, so you are long these options; for a "
            "broker's signed quantities, set 'side: long'"
        )
    if early := [
        each.block.name for each in held if _may_be_exercised(each, scenario.valuation.market)
    ]:
        yield (
            f"early exercise is plausible for the {', the '.join(early[:3])}"
            f"{' and others' * (len(early) > 3)}, so the European value and delta are too small"
        )
    if any(each.leg.fixing is not None for each in held):
        yield (
            "legs that expire now count at their intrinsic value and delta; if they have hours "
            "left, give market.date a time of day"
        )


def _may_be_exercised(held: Held, market: Market) -> bool:
    """Whether at today's price it would be worth more dead than alive, now or at an ex-date."""
    block, leg = held
    gain = (market.spot - leg.strike) * (1 if leg.type == "call" else -1)
    if not block.american or leg.fixing is not None or gain <= 0:
        return False
    volatility = market.quoted_volatility(0.0) if leg.volatility is None else leg.volatility
    eves = [time - 1e-6 for time, _ in market.due(0.0, leg.expiry)] if leg.type == "call" else []
    return any(
        unit_value(
            replace(leg, expiry=leg.expiry - time), market.seen_from(time, market.spot), volatility
        )
        < gain
        for time in (0.0, *eves)
    )
