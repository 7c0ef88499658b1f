"""The book's calls and puts at the screen's prices and at a fitted world's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from tchedge_cli.errors import log
from tchedge_cli.fitting.smiles import QuoteSurface
from tchedge_cli.inputs.blocks import MarketBlock, WorldBlock
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.valuation import STAND_IN_VOLATILITY, Valuation
from tchedge_cli.inputs.world import world_of
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import SAME_TIME

_FAR_APART = 0.1  # of the time value: several bid-ask spreads of an option near the money
_NEGLIGIBLE = 0.001  # of the price: a gap this small is none, even where the time value is nil
_PRICE_DIGITS = 6


class PricedLeg(NamedTuple):
    """One leg's prices for a unit of the underlying."""

    key: str  # such as book.0
    name: str
    screen: float
    world: float
    source: str  # 'yours', or else how the chain gives the screen's


def priced_legs(
    scenario: Scenario, surface: QuoteSurface, payouts: Mapping[str, Any], world: Mapping[str, Any]
) -> list[PricedLeg]:
    """Return each call's and put's two prices, and warn where they are far apart.

    `payouts` are the keys of `market` that the world needs.
    """
    given = scenario.valuation.marked
    block = MarketBlock.model_validate(
        given.block.model_dump(mode="json", exclude_none=True)
        | {"volatility": STAND_IN_VOLATILITY, **payouts}
    )
    forwards = Valuation(block, _bare(given), given.day)
    quoted = {}
    for key, leg_block, leg in forwards.held:
        volatility = surface.volatility_at(
            leg.strike, forwards.market.forward(leg.expiry), leg.expiry
        )
        quoted[key] = leg_block.model_copy(update={"volatility": volatility})
    valuation = Valuation(block, quoted, given.day)
    dynamics = world_of(WorldBlock.model_validate(world), valuation)
    own = {each.key: each for each in given.held if given.own_volatility(each)}
    found = []
    for key, leg_block, leg in valuation.held:
        if leg.type not in ("call", "put") or leg.fixing:
            continue
        unit = replace(leg, quantity=1.0)
        marks = valuation.marks.of_leg(unit)
        early = marks.early_exercise("value", valuation.market.now)[0]
        in_world = dynamics.value(Book((unit.european,)), valuation.market) + early
        screen = marks.today()
        source = _source(surface, leg.strike, leg.expiry)
        if quote := surface.prices.get(
            (leg.type, leg.strike, round(leg.expiry, 9), leg_block.is_american)
        ):
            screen = quote
            source = "quoted"
        if key in own:
            screen = given.marks.of_leg(replace(own[key].leg, quantity=1.0)).today()
            source = "yours"
        intrinsic = leg.intrinsic(valuation.market.spot)
        if leg.is_american:
            in_world = max(in_world, intrinsic)
        priced = PricedLeg(
            key, leg_block.name(given.day), float(f"{screen:.{_PRICE_DIGITS}g}"), in_world, source
        )
        _warn_if_apart(priced, time_value=abs(screen - intrinsic))
        found.append(priced)
    return found


def _bare(valuation: Valuation) -> dict[str, Any]:
    """Return the live legs without their prices and volatilities."""
    unpriced = dict.fromkeys(("price", "mark", "volatility"))
    return {each.key: each.block.model_copy(update=unpriced) for each in valuation.held}


def _source(surface: QuoteSurface, strike: float, expiry: float) -> str:
    smiles = surface.smiles
    own = [each for each in smiles if abs(each.expiry - expiry) < SAME_TIME]
    if own and strike in own[0].strikes:
        return "implied"
    near = own or [min(smiles, key=lambda each: abs(each.expiry - expiry))]
    is_inside = smiles[0].expiry - SAME_TIME < expiry < smiles[-1].expiry + SAME_TIME
    is_inside &= bool(near[0].strikes[0] <= strike <= near[0].strikes[-1])
    return "interpolated" if is_inside else "extrapolated"


def _warn_if_apart(leg: PricedLeg, time_value: float) -> None:
    if leg.source == "extrapolated":
        log.warning(
            "the %s lies outside the quotes, so neither of its prices can be checked", leg.name
        )
    elif abs(leg.world - leg.screen) > _FAR_APART * time_value + _NEGLIGIBLE * leg.screen:
        log.warning(
            "the world values the %s at %.4g, and the screen at %.4g; check that quote, or try "
            "another model or fewer expiries, before you price it in this world",
            leg.name,
            leg.world,
            leg.screen,
        )
