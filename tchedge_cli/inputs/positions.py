"""A position file in the place of an experiment's book."""

from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from tchedge_cli.errors import InputError, log
from tchedge_cli.resources import find_export
from tchedge_cli.syntax.moments import parse_moment
from tchedge_cli.syntax.quantities import parse_number

if TYPE_CHECKING:
    from tchedge_cli.readers.positions.reader import Option, Position

KEYS = ("positions", "ticker")
_STALE = timedelta(days=5)  # a long weekend and a holiday; older marks say little of today's smile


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
        rest["market"] |= _marked(market, rest["market"], position)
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
    return {}


def _date(market: dict[str, Any], position: "Position") -> dict[str, Any]:
    own = " or ".join(map(str, sorted(position.days)))
    if market.get("date") is None:
        if len(position.days) != 1:
            found = f"the position file's may be {own}" if own else "the position file has none"
            raise InputError(f"market.date: missing, and {found}; add 'date: today'")
        log.info("market.date is the position file's, %s", own)
        return {"date": own}
    return {}


def _marked(given: dict[str, Any], market: dict[str, Any], position: "Position") -> dict[str, Any]:
    """Return `marked`: the file's share price and date, where the user gives no others."""
    try:
        today, spot = parse_moment(market["date"])[0], parse_number(market["spot"])
        told = {
            key: value for key, value in (given.get("marked") or {}).items() if value is not None
        }
    except (ValueError, AttributeError):  # the schema will say what is wrong
        return {}
    found: dict[str, Any] = {"spot": position.spot} if position.spot else {}
    if position.days and today not in position.days and "date" not in told:
        earlier = [day for day in position.days if day < today]
        found |= {"date": str(earlier[0])} if len(earlier) == 1 else {}
        own = " or ".join(map(str, sorted(position.days)))
        if len(earlier) != 1 or today - earlier[0] > _STALE:
            fault = "export it again, or correct the date"
        elif given.get("spot") is None:
            fault = "its share price is as old, so give today's as market.spot"
        elif "spot" not in found | told:
            fault = "it has no share price, so give that day's as market.marked.spot"
        else:
            fault = ""
        if fault:
            log.warning("the position file is of %s and market.date is %s; %s", own, today, fault)
    marked = found | told
    if marked.get("spot", spot) != spot or "date" in marked:
        log.info(
            "volatilities are implied where the marks were taken, at a spot of %s on %s",
            *(str(marked.get("spot", spot)).removesuffix(".0"), marked.get("date", today)),
        )
    return {"marked": marked} if marked else {}
