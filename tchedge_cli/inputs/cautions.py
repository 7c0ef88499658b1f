"""What a trader should be told about how a position was understood."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from tchedge_cli.errors import log
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.valuation import LiveLeg, Valuation
from tchedge_cli.model.book import Leg
from tchedge_cli.model.market import Tick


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
    marked_spot = scenario.valuation.marked.market.spot
    if scenario.market.spot_shift is not None and scenario.market.spot != marked_spot:
        yield (
            f"market.spot_shift is a move from where the marks were taken, at {marked_spot:g}, so "
            "market.spot is not used"
        )
    if early := _worth_exercising(scenario.valuation):
        yield (
            f"early exercise is plausible for {_named(early, scenario.valuation)}, now or before "
            "an ex-date; exercise a long one then, and expect a short one to be assigned"
        )
    if gone := exercised_since_marked(scenario.valuation):
        yield (
            f"{_named(gone, scenario.valuation)} may have been exercised for the dividend since "
            "the marks were taken, but still counts here; check the position before you trade"
        )
    if any(each.leg.fixing is not None for each in held):
        yield (
            "legs that expire now count at their intrinsic value and delta; if they have hours "
            "left, give market.date a time of day"
        )


def _named(legs: list[LiveLeg], valuation: Valuation) -> str:
    names = ", ".join(f"the {each.block.name(valuation.day)}" for each in legs[:3])
    return f"{names} and others" if len(legs) > 3 else names


def exercised_since_marked(valuation: Valuation) -> list[LiveLeg]:
    """Return the calls that were worth exercising for a dividend which has gone ex since."""
    if not valuation.paid_since_marked():
        return []
    alive = {each.key for each in valuation.held}
    calls = (each for each in _worth_exercising(valuation.marked) if each.leg.type == "call")
    return [each for each in calls if each.key in alive]


def _worth_exercising(valuation: Valuation) -> list[LiveLeg]:
    """Return the legs that at today's price are worth more exercised, now or before an ex-date."""
    marks = valuation.marks
    spot = valuation.market.spot
    due = set(marks.legs_due())

    def pays_for_a_dividend(leg: Leg) -> bool:
        twin = marks.european.of_leg(replace(leg, quantity=1.0))
        return any(
            twin.value(Tick.at(dividend.ex_time, spot - dividend.amount))[0] < spot - leg.strike
            for dividend in marks.market.due(0.0, leg.expiry)
        )

    return [
        each
        for each in valuation.held
        if each.leg in due
        or (each.leg.is_american and each.leg.type == "call" and pays_for_a_dividend(each.leg))
    ]
