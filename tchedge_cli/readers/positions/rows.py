"""What one row of a position file holds. A doubt is refused, since a misread costs money."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.dates import possible_days
from tchedge_cli.readers.numbers import is_blank, readings, shown_mark
from tchedge_cli.readers.positions.tables import Record, Role
from tchedge_cli.syntax.symbols import Contract, parse_symbol, underlying_of

_RIGHTS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
_SIDES = dict.fromkeys(("long", "l", "buy", "b", "bought"), 1) | dict.fromkeys(
    ("short", "s", "sell", "sold"), -1
)
_LIKE_AN_OPTION = re.compile(
    r"\d[ -]*(?:C|P|CALL|PUT)\b|\b(?:CALL|PUT)\b.*\d|\d[CP]\d|(?<![\w&])[CP] ?\d"
    r"|\d[CP]E$|\d.*\b(?:STRADDLE|STRANGLE|SPREAD|VERTICAL|BUTTERFLY|CONDOR|COMBO)\b"
)
_TICKER = re.compile(r"[$^.]?[A-Z][A-Z0-9]{0,5}(?:[./ -][A-Z]{1,2})?")


def as_ticker(text: str) -> str:
    """Return text as a ticker, or nothing if it does not look like one."""
    return (
        underlying_of(text) if _TICKER.fullmatch(text.upper()) and len(text.split()[0]) <= 7 else ""
    )


def is_share_class(record: Record) -> bool:
    """Tell whether the file itself calls a row shares or a fund."""
    kind = record.cells.get("class", "").lower()
    return bool(re.search("stk|stock|equit|etf|share", kind)) and "option" not in kind


def looks_like_an_option(record: Record) -> bool:
    """Tell whether a row that could not be read as an option seems to be one."""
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
    """Return the days that each cell may mean, under the orders that fit them all."""
    read = {cell: possible_days(cell) for cell in set(cells) if not is_blank(cell)}
    orders = set.intersection(*(set(days) for days in read.values() if days), {"dmy", "mdy", "ymd"})
    return {cell: {days[order] for order in orders if order in days} for cell, days in read.items()}


@dataclass(frozen=True)
class RowReader:
    """The conventions of one file: its decimal mark, and what each of its expiries may mean."""

    decimal: str | None
    expiries: dict[str, set[date]]

    @classmethod
    def of(cls, records: list[Record], likely_mark: str | None) -> "RowReader":
        """Learn the decimal mark and the order of dates from the whole file."""
        roles = ("mark", "bid", "ask", "last", "price", "value", "cost", "strike")
        figures = {each.cells.get(role, "") for each in records for role in roles}
        expiries = column_days(each.text("expiry") for each in records)
        return cls(shown_mark(figures) or likely_mark, expiries)

    def number(self, record: Record, role: Role) -> float | None:
        """Read a cell. A minus may trail, and a C in front marks a closing price."""
        if is_blank(cell := record.text(role)):
            return None
        values = readings(re.sub(r"^(.*\d)-$", r"-\1", re.sub(r"^[Cc](?=\d)", "", cell)))
        if self.decimal in values:
            return values[self.decimal]
        if len(set(values.values())) != 1 or self.decimal:
            raise InputError(
                f"cannot be sure of the {role} {quoted(cell)}; write it plainly, like -1250.5"
            )
        return next(iter(values.values()))

    def half_unit(self, record: Record, role: Role) -> float:
        """Return how far rounding to the digits shown can have moved a cell."""
        mark = "," if self.decimal == "comma" else r"\."
        decimals = re.search(rf"{mark}(\d+)", record.text(role))
        return 0.5 * 10.0 ** -len(decimals[1] if decimals else "")

    def quantity(self, record: Record) -> float | None:
        """Return the quantity, negative if it is short."""
        if short := self.number(record, "short"):
            return (self.number(record, "quantity") or 0.0) - abs(short)
        if not (quantity := self.number(record, "quantity")):
            return quantity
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
        """Return the option that the row's symbol, description and columns agree on."""
        named, described = (parse_symbol(record.text(role)) for role in ("symbol", "description"))
        right = _RIGHTS.get(record.text("right").lower())
        strike = self.number(record, "strike")
        days = self.expiries.get(record.text("expiry"), set())
        if described and named:
            right = right or described.type
            strike = strike or described.strike
            named = named._replace(session=named.session or described.session)
        if named := named or described:
            if strike and math.isclose(named.strike, 1000 * strike):  # thousandths, unpadded
                named = named._replace(strike=strike)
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
        symbol = record.text("symbol")
        root = re.sub(r"\W", "", symbol.upper()) if as_ticker(symbol) else ""
        contract = named or Contract("", str(right), strike or 0, min(days), root=root)
        whose = as_ticker(record.text("underlying").lstrip("/")) or contract.underlying
        return contract._replace(
            underlying=whose or as_ticker(symbol.lstrip("./")),
            multiplier=self.number(record, "multiplier") or contract.multiplier,
            is_future=contract.is_future
            or bool(re.search("fop|fut", record.text("class"), re.IGNORECASE))
            or "/" in (symbol.lstrip(".")[:1], record.text("underlying")[:1]),
        )
