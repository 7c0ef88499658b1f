"""One underlying's legs and hedges in a position file, as blocks of its experiment."""

from typing import TYPE_CHECKING, Any

from tchedge_cli.errors import InputError, log
from tchedge_cli.inputs.account_blocks import TermsBlock
from tchedge_cli.inputs.blocks import LegBlock, UnderlyingBlock
from tchedge_cli.inputs.overrides import value_at
from tchedge_cli.readers.names import listed
from tchedge_cli.syntax.fields import validated
from tchedge_cli.syntax.quantities import parse_number

if TYPE_CHECKING:
    from tchedge_cli.readers.positions.position import Position

Tree = dict[str, Any]
_FURTHEST_STRIKE = 100  # times the spot, or under it; a strike beyond that was misread


def with_position(tree: Tree, ticker: str, position: "Position", terms: TermsBlock) -> Tree:
    """Return the experiment with the file's legs, and its holding unless one is given."""
    spot = _number(value_at(tree, "market.marked.spot") or value_at(tree, "market.spot"))
    legs = _legs(position, spot)
    if bare := [f"{leg.contract} {leg.expiry}" for leg in legs if leg.mark is None]:
        log.warning("these have no mark, and take market.volatility: %s", listed(bare))

    currency = position.currency or value_at(tree, "underlying.currency")
    traded = validated(
        UnderlyingBlock, {"ticker": ticker or None, "currency": currency}, ("underlying",)
    )
    holding = position.shares
    if name := terms.hedge_with:
        units = (terms.hedges or {})[name]
        held = position.held.get(name, 0.0)
        others = position.shares - held
        traded = traded.model_copy(
            update={"instrument": name, "units": units, "other_hedges": others}
        )
        holding = round(held / units, 9)
    if (given := tree.get("holding")) is not None:
        if _number(given) != holding:
            log.warning("holding is given, so the position file's, %g, is not used", holding)
        holding = given
    return tree | {"book": legs, "side": "long", "holding": holding, "underlying": traded}


def _legs(position: "Position", spot: float) -> list[LegBlock]:
    legs = []
    for number, (contract, quantity, mark) in enumerate(position.options):
        if spot and not 1 / _FURTHEST_STRIKE < contract.strike / spot < _FURTHEST_STRIKE:
            raise InputError(
                f"a strike of {contract.strike:g} does not fit a spot of {spot:g}; check "
                "market.spot, or write the option like SPY270115C00690000"
            )
        leg = {
            "type": contract.type,
            "strike": contract.strike,
            "expiry": contract.expiry,
            "quantity": quantity,
            "multiplier": contract.multiplier,
            "mark": mark * spot if mark and position.marks_are_coins else mark,
            "american": contract.is_american,
            "expiry_time": contract.expiry_time,
            "settles": "open" if contract.settles_at_open else None,
        }
        legs.append(validated(LegBlock, leg, ("book", str(number))))
    return legs


def _number(value: object) -> float:
    """Return 0 for what is no number, which the schema will refuse."""
    try:
        return parse_number(value)
    except ValueError:
        return 0.0
