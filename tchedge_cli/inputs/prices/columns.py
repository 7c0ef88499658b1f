"""Choosing the column of prices."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from tchedge_cli.errors import InputError, quoted, suggest
from tchedge_cli.inputs.prices.names import Kind, kind_of, plain, words


class Column(NamedTuple):
    place: int
    field: str
    ticker: str  # from a second row of headings

    @property
    def name(self) -> str:
        return self.field or f"column {self.place + 1}"

    @property
    def full_name(self) -> str:
        return f"{self.name} {self.ticker}".strip()


def price_column(columns: list[Column], wanted: str | None, ticker: str | None) -> Column:
    """The adjusted close, else the close, else the only figures. A tie is refused."""
    if ticker is not None:
        columns = _of_ticker(columns, ticker)
    if wanted is not None:
        columns = _named(columns, wanted)
    best = min(kind_of(column.field) for column in columns)
    found = [column for column in columns if kind_of(column.field) == best]
    if wanted is None and best >= Kind.UNKNOWN and (best == Kind.NOT_A_CLOSE or len(found) > 1):
        names = listed(column.full_name for column in columns)
        raise InputError(f"no column is headed as a close; give --column, one of {names}")
    require_one_ticker(column.ticker for column in found)
    if len(found) > 1:
        names = listed(f"{column.place + 1} ({column.name})" for column in found)
        raise InputError(f"several columns could be the price; give --column, one of {names}")
    return found[0]


def require_one_ticker(tickers: Iterable[str]) -> None:
    if len(distinct := dict.fromkeys(filter(None, tickers))) > 1:
        raise InputError(f"it holds several tickers; give --ticker, one of {listed(distinct)}")


def _of_ticker(columns: list[Column], ticker: str) -> list[Column]:
    found = [
        column
        for column in columns
        if plain(ticker) in (plain(column.ticker), plain(column.field))
        or set() < words(ticker) < words(column.field)
    ]
    if not found:
        headings = listed(column.ticker or column.name for column in columns)
        raise InputError(f"--ticker: {quoted(ticker)} is not in it; use one of {headings}")
    return found


def _named(columns: list[Column], wanted: str) -> list[Column]:
    def is_among(*names: str) -> bool:
        return _letters(wanted) in filter(None, map(_letters, names))

    found = [column for column in columns if is_among(column.name, column.full_name)]
    found = found or [each for each in columns if is_among(str(each.place + 1), each.ticker)]
    if not found:
        fix = suggest(wanted, list(dict.fromkeys(column.name for column in columns))[:12])
        raise InputError(f"--column: no column of figures is named {quoted(wanted)}; {fix}")
    return found


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", plain(name))


def listed(names: Iterable[str]) -> str:
    distinct = [name[:30] for name in dict.fromkeys(names)]
    return ", ".join(distinct[:8]) + (", ..." if len(distinct) > 8 else "")
