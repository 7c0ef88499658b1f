"""What a trader should be told about how a position was understood."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from tchedge_cli.errors import log
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.market import Market, Tick


def caution(scenario: Scenario) -> None:
    """Log each warning that the scenario's inputs call for, whatever the command."""
    valuation = scenario.valuation
    for warning in (*valuation.warnings, *valuation.doubts_of_marks, *_doubts(scenario)):
        log.warning("%s", warning)
    for note in valuation.notes:
        log.info("%s", note)
    kinds = {isinstance(each.block.expiry, date) for each in valuation.held if not each.leg.fixing}
    if scenario.market.calendar is None and valuation.timeline and False in kinds:
        log.info("dates put the book on the weekdays calendar, where 1d is 1/261 of a year")


def _doubts(scenario: Scenario) -> Iterator[str]:
    held = scenario.valuation.held
    if scenario.side == "short" and all(leg.quantity < 0 for leg in scenario.book):
        yield (
            "every quantity is negative and side is short, so you are long these options; for a "
            "broker's signed quantities, set 'side: long'"
        )
    if early := [each for each in held if _may_be_exercised(each.leg, scenario.valuation.market)]:
        names = ", the ".join(each.block.name(scenario.valuation.day) for each in early[:3])
        yield (
            f"early exercise is plausible for the {names}{' and others' * (len(early) > 3)}, now "
            "or before an ex-date; exercise a long one then, and expect a short one to be assigned"
        )
    if any(each.leg.fixing is not None for each in held):
        yield (
            "legs that expire now count at their intrinsic value and delta; if they have hours "
            "left, give market.date a time of day"
        )


def _may_be_exercised(leg: Leg, market: Market) -> bool:
    """Tell whether at today's price the leg is worth more dead than alive, now or at an ex-date."""
    if leg.early_exercise is None or leg.early_exercise.is_due:
        return leg.early_exercise is not None
    unit = Book((replace(leg.european, quantity=1.0),))
    return leg.type == "call" and any(
        QuotedMarks(unit, market).value(Tick.at(time, market.spot - amount))[0]
        < market.spot - leg.strike
        for time, amount in market.due(0.0, leg.expiry)
    )
