"""The figures, words and option in one row. A doubt is refused, since a misread costs money."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.dates import possible_days
from tchedge_cli.readers.layouts.layout import Layout, Meaning, Role
from tchedge_cli.readers.numbers import UNSAVED, is_blank, readings, shown_mark
from tchedge_cli.readers.tables import Record
from tchedge_cli.syntax.symbols import Contract, contract_of, parse_symbol, underlying_of
from tchedge_cli.syntax.templates import fields_in

_TICKER = re.compile(r"[$^.]?[A-Z][A-Z0-9]{0,5}(?:[./ -][A-Z]{1,2})?")
_EMPTY = re.compile(r"[-–—.]*|n/?a|nan|null|none", re.IGNORECASE)
_FIGURES: tuple[Role, ...] = ("mark", "bid", "ask", "last", "price", "value", "cost", "strike")
_SIZES: tuple[Role, ...] = ("quantity", "short", "shares", "multiplier", "lot")  # never guessed at
_LARGEST = 1e15
_LARGEST_IN_COINS = 1.5  # no option is worth much over one coin, and few are worth under $1.50
_IN_COINS = ("BTC", "ETH")  # whose options Deribit quotes in the coin itself


def is_empty(cell: str) -> bool:
    """Tell whether a cell says that there is nothing, as against something unreadable."""
    return bool(_EMPTY.fullmatch(cell))


@lru_cache(maxsize=4096)
def as_ticker(text: str) -> str:
    """Return text as a ticker, or nothing if it does not look like one."""
    is_one = _TICKER.fullmatch(text.upper()) and len(text.split()[0]) <= 7 and text.upper() != "N/A"
    return underlying_of(text) if is_one else ""


def column_days(cells: Iterable[str]) -> dict[str, set[date]]:
    """Return the days that each cell may mean, under the orders that fit them all."""
    read = {cell: possible_days(cell) for cell in set(cells) if not is_blank(cell)}
    orders = set.intersection(*(set(days) for days in read.values() if days), {"dmy", "mdy", "ymd"})
    return {cell: {days[order] for order in orders if order in days} for cell, days in read.items()}


def are_in_coins(prices: Sequence[tuple[Record, Contract, float]], layout: Layout) -> bool:
    """Tell whether these prices are in the coin itself, as those of inverse options are."""
    if unit := layout.setting("units", "price"):
        return unit == "coins"
    return all(
        contract.is_crypto
        and contract.underlying in _IN_COINS
        and "USD" not in record.name.upper()
        and not re.search(r"-\d{6}-\d+-", record.name)
        and price < _LARGEST_IN_COINS
        for record, contract, price in prices
    )


@dataclass(frozen=True)
class RowReader:
    """The conventions of one file: its layout, its decimal mark, and what its expiries may mean."""

    layout: Layout
    decimal: str | None
    expiries: dict[str, set[date]]
    today: date  # from which a symbol without a year counts
    warnings: list[str] = field(default_factory=list)  # kept, since a file may be read on trial
    _numbers: dict[tuple[str, bool], float | None] = field(default_factory=dict)

    @classmethod
    def of(
        cls, records: list[Record], layout: Layout, likely_mark: str | None, today: date
    ) -> "RowReader":
        """Learn the decimal mark and the order of dates from the whole file."""
        figures = {each.text(role) for each in records for role in _FIGURES}
        expiries = column_days(each.text("expiry") for each in records)
        return cls(layout, shown_mark(figures) or likely_mark, expiries, today)

    def number(self, record: Record, role: Role) -> float | None:
        """Read a cell. A minus may trail, and a C in front marks a closing price."""
        cell = record.text(role)
        if cell == UNSAVED:
            raise InputError(
                f"its {role} is a formula with no stored value; open the workbook in a spreadsheet "
                "and save it again"
            )
        if not cell:
            return None
        is_size = role in _SIZES
        if (cell, is_size) not in self._numbers:
            self._numbers[cell, is_size] = self._parsed(cell, role, is_size)
        return self._numbers[cell, is_size]

    def _parsed(self, cell: str, role: Role, is_size: bool) -> float | None:
        if is_empty(cell) if is_size else is_blank(cell):
            return None
        values = readings(re.sub(r"^(.*\d)-$", r"-\1", re.sub(r"^[Cc](?=\d)", "", cell)))
        values = {mark: value for mark, value in values.items() if abs(value) < _LARGEST}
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

    def says(self, record: Record, *roles: Role) -> frozenset[Meaning]:
        """Return what the words in those columns mean."""
        said: frozenset[Meaning] = frozenset()
        for role in roles:
            if cell := record.cells.get(role):
                said |= self.layout.meanings(cell)
        return said

    def kinds(self, record: Record) -> frozenset[Meaning]:
        """Return what the row's class and type say that it is. A type may be the account's."""
        of_type = self.says(record, "type")
        return self.says(record, "class") | (
            frozenset() if "kind_of_account" in of_type else of_type
        )

    def right(self, record: Record) -> str | None:
        said = self.says(record, "right", "type") & {"call", "put"}
        return next(iter(said)) if len(said) == 1 else None

    def contract(self, record: Record) -> Contract | None:
        """Return the option that the row's symbol, description and columns agree on."""
        right = self.right(record)
        strike = self.number(record, "strike")
        strike = strike and strike * (self.layout.factor("strike") or 1)
        days = self.expiries.get(record.text("expiry"), set())
        day = min(days) if len(days) == 1 else None
        named = self._spelt(record.text("symbol"), right, strike, day)
        described = self._spelt(record.text("description"), right, strike, day)
        if named and described:
            right = right or described.type
            strike = strike or described.strike
            named = named._replace(session=named.session or described.session)
        if contract := named or described:
            return self._whose(record, _agreeing(contract, right, strike, days))
        if not (right and strike and days):
            return None
        if day is None:
            first, second, *_ = sorted(days)
            reason = f"the expiry {quoted(record.text('expiry'))} could be {first} or {second}"
            raise InputError(f"{reason}; write it like {first}")
        symbol = record.text("symbol")
        root = re.sub(r"\W", "", symbol.upper()) if as_ticker(symbol) else ""
        return self._whose(record, Contract("", right, strike, day, root=root))

    def _spelt(
        self, text: str, right: str | None, strike: float | None, day: date | None
    ) -> Contract | None:
        """Read a symbol by the layout's templates, which columns may complete, or as usual."""
        layout = self.layout
        if text and layout.symbols and (fields := fields_in(text, layout.symbols, layout.rights)):
            if "right" in fields:
                right = "call" if "call" in layout.meanings(fields["right"]) else "put"
            monthly = layout.setting("monthly_expiry")
            if found := contract_of(fields, right, strike, day, monthly, self.today):
                return found
        return parse_symbol(text) if text else None

    def _whose(self, record: Record, contract: Contract) -> Contract:
        """Complete a contract with what the row says of its underlying."""
        symbol = record.text("symbol")
        underlying = record.text("underlying")
        whose = as_ticker(underlying.lstrip("/"))
        is_future = (
            contract.is_future
            or bool(self.kinds(record) & {"future", "future_option"})
            or "/" in (symbol.lstrip(".")[:1], underlying[:1])
        )
        own = contract.underlying
        if whose and own and not (is_future or own.startswith(whose) or whose.startswith(own)):
            self.warnings.append(
                f"row {record.row}: its symbol is of {own}, and it is taken for an option on "
                f"{whose}, as its column says"
            )
        session = {"1": "AM", "AM": "AM", "0": "PM", "PM": "PM"}.get(record.text("session").upper())
        return contract._replace(
            underlying=whose or own or as_ticker(symbol.lstrip("./")),
            is_future=is_future,
            session=session or contract.session,
        )


def _agreeing(
    contract: Contract, right: str | None, strike: float | None, days: set[date]
) -> Contract:
    """Refuse a symbol that other cells contradict."""
    if strike and math.isclose(
        contract.strike, 1000 * strike
    ):  # thousandths, without leading zeros
        contract = contract._replace(strike=strike)
    is_other_strike = strike and not math.isclose(strike, contract.strike)
    if (
        right not in (None, contract.type)
        or is_other_strike
        or (days and contract.expiry not in days)
    ):
        raise InputError("its symbol disagrees with its other columns; correct one of them")
    return contract
