"""A position file in the place of an experiment's book."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from tchedge_cli.errors import InputError, log
from tchedge_cli.resources import find_export
from tchedge_cli.syntax.moments import parse_moment
from tchedge_cli.syntax.quantities import parse_number

if TYPE_CHECKING:
    from tchedge_cli.readers.positions.reader import Option, Position

KEYS = ("positions", "ticker")
_SAME_PRICE = 0.002


def with_position(tree: dict[str, Any]) -> dict[str, Any]:
    """Plain legs, so that a stored result needs neither the file nor its name."""
    path, ticker = map(tree.get, KEYS)
    rest = {key: value for key, value in tree.items() if key not in KEYS}
    if path is None:
        if ticker is not None:
            raise InputError("--ticker: it picks from a position file; add --positions FILE")
        return rest
    if not isinstance(path, str) or not isinstance(ticker, str | None):
        raise InputError("positions: give the path of one file, and at most one ticker")
    from tchedge_cli.readers.positions.reader import load_position  # most runs need no reader

    position = load_position(find_export(path), ticker)
    if tree.get("book"):
        log.info("the position file takes the place of book and side")
    if not position.shares:
        log.info("the position file holds no shares")
    if isinstance(market := tree.get("market"), dict):
        rest["market"] = market | _spot(market, position) | _date(market, position)
        _warn_of_settled(position, rest["market"]["date"])
    holding = position.shares if tree.get("holding") is None else tree["holding"]
    return rest | {"book": [*map(_leg, position.options)], "side": "long", "holding": holding}


def _warn_of_settled(position: "Position", today: object) -> None:
    with suppress(ValueError):
        for contract, _, _ in position.options:
            if contract.settles_at_open and contract.expiry == parse_moment(today)[0]:
                log.warning(
                    "the %s %g settles at today's open, yet is hedged to the close; remove its row",
                    *(contract.type, contract.strike),
                )


def _leg(option: "Option") -> dict[str, Any]:
    contract = option.contract
    return {
        "type": contract.type,
        "strike": contract.strike,
        "expiry": str(contract.expiry),
        "quantity": option.quantity,
        "multiplier": contract.usual_multiplier,
        "mark": option.mark,
        "american": contract.is_american,
    }


def _spot(market: dict[str, Any], position: "Position") -> dict[str, Any]:
    if market.get("spot") is None:
        if position.spot is None:
            raise InputError(
                "market.spot: missing, and the position file has no share price; add it"
            )
        log.info("market.spot is the position file's share price, %g", position.spot)
        return {"spot": position.spot}
    with suppress(ValueError, ZeroDivisionError):  # the schema refuses it
        if (
            position.spot
            and abs(position.spot / (spot := parse_number(market["spot"])) - 1) > _SAME_PRICE
        ):
            log.warning(
                "the position file's share price is %g and market.spot %g, so its marks imply "
                "wrong volatilities; leave market.spot out, or export the file again",
                *(position.spot, spot),
            )
    return {}


def _date(market: dict[str, Any], position: "Position") -> dict[str, Any]:
    own = " or ".join(map(str, sorted(position.days)))
    if market.get("date") is None:
        if len(position.days) != 1:
            found = f"the position file's may be {own}" if own else "the position file has none"
            raise InputError(f"market.date: missing, and {found}; add 'date: today'")
        log.info("market.date is the position file's, %s", own)
        return {"date": own}
    with suppress(ValueError):
        if own and (day := parse_moment(market["date"])[0]) not in position.days:
            log.warning(
                "the position file is of %s and market.date is %s; export it again, or correct "
                "the date",
                own,
                day,
            )
    return {}
