"""What one row of a position file holds. A doubt is refused, since a misread costs money."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.dates import possible_days
from tchedge_cli.readers.numbers import is_blank, readings
from tchedge_cli.readers.positions.tables import Record
from tchedge_cli.syntax.symbols import Contract, parse_symbol, underlying_of

_RIGHTS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
_SIDES = dict.fromkeys(("long", "l", "buy", "b", "bought"), 1) | dict.fromkeys(
    ("short", "s", "sell", "sold"), -1
)
_LIKE_AN_OPTION = re.compile(
    r"\d[ -]*(?:C|P|CALL|PUT)\b|\b(?:CALL|PUT)\b.*\d|\d[CP]\d|(?<![\w&])[CP] ?\d"
    r"|\d.*\b(?:STRADDLE|STRANGLE|SPREAD|VERTICAL|BUTTERFLY|CONDOR|COMBO)\b"
)
_TICKER = re.compile(r"[$^.]?[A-Z][A-Z0-9]{0,5}(?:[./ -][A-Z]{1,2})?")


def as_ticker(text: str) -> str:
    return (
        underlying_of(text) if _TICKER.fullmatch(text.upper()) and len(text.split()[0]) <= 7 else ""
    )


def is_share_class(record: Record) -> bool:
    kind = record.cells.get("class", "").lower()
    return bool(re.search("stk|stock|equit|etf|share", kind)) and "option" not in kind


def looks_like_an_option(record: Record) -> bool:
    if (
        re.search("opt|fop", record.cells.get("class", ""), re.IGNORECASE)
        or record.text("right").lower() in _RIGHTS
    ):
        return True
    texts = (record.text("symbol"), record.text("description"))
    has_strike = bool(re.search("[1-9]", record.text("strike")))
    return not is_share_class(record) and (
        has_strike or any(_LIKE_AN_OPTION.search(t.upper()) for t in texts)
    )


def column_days(cells: Iterable[str]) -> dict[str, set[date]]:
    """What each cell may mean, under the orders that fit them all."""
    read = {cell: possible_days(cell) for cell in set(cells) if not is_blank(cell)}
    orders = set.intersection(*(set(days) for days in read.values() if days), {"dmy", "mdy", "ymd"})
    return {cell: {days[order] for order in orders if order in days} for cell, days in read.items()}


@dataclass(frozen=True)
class RowReader:
    decimal: str | None
    expiries: dict[str, set[date]]

    def number(self, record: Record, role: str) -> float | None:
        if is_blank(cell := record.cells.get(role, "")):
            return None
        values = readings(re.sub(r"^(.*\d)-$", r"-\1", cell))
        if self.decimal in values:
            return values[self.decimal]
        if len(set(values.values())) != 1 or self.decimal:
            raise InputError(
                f"cannot be sure of the {role} {quoted(cell)}; write it plainly, like -1250.5"
            )
        return next(iter(values.values()))

    def quantity(self, record: Record) -> float | None:
        """Signed as held."""
        if (quantity := self.number(record, "quantity")) is None:
            return None
        if side := record.text("side").lower():
            if side not in _SIDES or (quantity < 0 < _SIDES[side]):
                raise InputError(
                    f"the side {quoted(record.text('side'))} does not fit the quantity; make it "
                    "long or short"
                )
            return _SIDES[side] * abs(quantity)
        if quantity > 0 > (self.number(record, "value") or 0):
            raise InputError("its quantity is positive and its value negative; give shorts a minus")
        return quantity

    def contract(self, record: Record) -> Contract | None:
        """From its columns and its symbol, which must agree."""
        named = parse_symbol(record.text("symbol")) or parse_symbol(record.text("description"))
        right, strike = _RIGHTS.get(record.text("right").lower()), self.number(record, "strike")
        days = self.expiries.get(record.text("expiry"), set())
        if named:
            clashes = (right not in (None, named.type), strike not in (None, 0, named.strike))
            if any(clashes) or (days and named.expiry not in days):
                raise InputError("its symbol disagrees with its other columns; correct one of them")
        elif not (right and strike and days):
            return None
        elif len(days) > 1:
            first, second, *_ = sorted(days)
            raise InputError(
                f"the expiry {quoted(record.text('expiry'))} could be {first} or {second}; write "
                f"it like {first}"
            )
        contract = named or Contract(
            as_ticker(record.text("symbol")), str(right), strike or 0, min(days)
        )
        return contract._replace(
            underlying=as_ticker(record.text("underlying"))
            or contract.underlying
            or as_ticker(record.text("symbol")),
            multiplier=self.number(record, "multiplier") or contract.multiplier,
        )
