"""The holding on both sides of an expiry, which a position file cannot always tell."""

from typing import NamedTuple

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.inputs.cautions import exercised_since_marked
from tchedge_cli.inputs.deliveries import delivered_units, delivers, exercised_units, settlements
from tchedge_cli.inputs.schema import Scenario


class Held(NamedTuple):
    """A holding of the instrument where the marks were taken, and now."""

    then: float | None  # not known, and nor is the P&L, if it rests on the price at an expiry
    now: float


def held_across_expiries(scenario: Scenario, holding: float, is_vouched_for: bool) -> Held:
    """Return the holding before and after what expired legs delivered.

    A what-if of the date starts from `holding`. Otherwise that must be today's, and a position
    file's is refused unless the user has vouched for it.
    """
    units = sum(each.units for each in settlements(scenario))
    delivered = units / scenario.traded.units
    is_what_if = scenario.market.date != scenario.unswept_market.date
    _check_expired(scenario, is_vouched_for, is_what_if)
    if is_what_if:
        if delivered:
            log.info("where legs have expired in the money, the holding has what they delivered")
        return Held(then=holding, now=holding + delivered)
    _check_settling(scenario)
    _check_exercised(scenario)
    return Held(then=holding - delivered if _is_settled_for_sure(scenario) else None, now=holding)


def _is_settled_for_sure(scenario: Scenario) -> bool:
    """Tell whether each listed leg that has gone was settled at the marks, or stayed worthless."""
    now = scenario.valuation
    spots = (now.market.spot, now.marked.market.spot)
    for key, block, leg in now.marked.held:
        is_listed = block.mark is not None or delivers(scenario, block)
        has_gone = key not in now.dating.lives and not leg.fixing
        if is_listed and has_gone and any(exercised_units(scenario, key, spot) for spot in spots):
            log.warning(
                "there is no pnl, since the price at which the %s expired is not known",
                block.name(now.day),
            )
            return False
    return True


def _check_exercised(scenario: Scenario) -> None:
    """Refuse a position file with a call that has probably been exercised since."""
    now = scenario.valuation
    for _, block, _ in exercised_since_marked(now):
        if block.mark is not None:
            raise InputError(
                f"the {block.name(now.day)} was worth exercising for the dividend that has gone ex "
                "since, so it may be gone; export the positions again"
            )


def _check_expired(scenario: Scenario, is_vouched_for: bool, is_what_if: bool) -> None:
    """Name each expired leg that is in the money at today's price, or was at the marks'."""
    now = scenario.valuation
    alive = now.marked.dating.lives if is_what_if else now.dating.lives
    for key, block in now.dating.legs.items():
        spots = (now.market.spot, now.marked.market.spot)
        units = max((delivered_units(scenario, key, spot) for spot in spots), key=abs)
        if key in alive or not units:
            continue
        doubt = (
            f"the {block.name(now.day)} has expired and may have changed the holding by "
            f"{units / scenario.traded.units:+,.10g}"
        )
        if block.mark is not None and not is_vouched_for:
            fix = (
                f"export the positions again, or give what you hold now as {option_name('holding')}"
            )
            raise InputError(f"{doubt}; {fix}")
        log.warning("%s; the holding must be today's", doubt)


def _check_settling(scenario: Scenario) -> None:
    """Refuse a listed leg whose delta must be hedged a minute before, and not a minute after."""
    now = scenario.valuation
    for key, block, leg in now.held:
        is_listed = block.mark is not None or block.symbol is not None
        if not (leg.fixing and is_listed) or delivers(scenario, block):
            continue
        if units := exercised_units(scenario, key, leg.fixing):
            raise InputError(
                f"the {block.name(now.day)} settles in cash at this very close, and its delta of "
                f"{units:+,.10g} then goes; give market.date a time of day before or after that"
            )
