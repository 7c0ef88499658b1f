"""Choosing the column of prices, on evidence or not at all."""

from collections.abc import Iterable

from tchedge_cli.errors import InputError, log, option_name, quoted, suggest
from tchedge_cli.readers.names import (
    Kind,
    kind_of,
    letters,
    listed,
    names_a_price,
    plain,
    subject_of,
    words,
)
from tchedge_cli.readers.prices.table import NO_PRICES, Column


def price_column(
    columns: list[Column], wanted: str | None, ticker: str | None, option: str
) -> Column:
    """Return the column of prices.

    It is the one `wanted`, or else the adjusted close, the close, another price or the only column
    of figures, in that order. `option` is the option with which the user can name one.
    """
    if ticker is not None:
        columns = _of_ticker(columns, ticker)
    found = _evident(columns, option) if wanted is None else _named(columns, wanted, option)
    require_one_ticker(column.ticker for column in found)
    if len(found) > 1:
        names = listed(f"{column.place + 1} ({column.name})" for column in found)
        raise InputError(f"several columns could be the price; give {option}, one of {names}")
    return found[0]


def _evident(columns: list[Column], option: str) -> list[Column]:
    """Return the columns with the best claim to be the price, going by their headings."""
    columns = [column for column in columns if column.holds_figures]
    if not columns:
        raise InputError(NO_PRICES)
    if priced := [column for column in columns if kind_of(column.field) < Kind.UNKNOWN]:
        best = min(kind_of(column.field) for column in priced)
        found = [column for column in priced if kind_of(column.field) == best]
        if exact := [column for column in found if not subject_of(column.field)]:
            return exact
        # 'AAA Close' does not beat 'BBB Price', nor 'Adj EPS' a plain 'Close'.
        return found if len({subject_of(column.field) for column in priced}) == 1 else priced
    by_letter = {column.field.lower(): column for column in columns}
    if set("ohlc") <= set(by_letter):
        return [by_letter["c"]]
    first, *others = columns
    names = listed(column.full_name for column in columns)
    is_doubtful = kind_of(first.field) == Kind.NOT_A_CLOSE
    if others or (is_doubtful and not subject_of(first.field)):
        raise InputError(f"no column is headed as a close; give {option}, one of {names}")
    if is_doubtful:
        log.warning("%s holds the only figures, so it is taken for the price", quoted(first.name))
    return columns


def require_one_ticker(tickers: Iterable[str]) -> None:
    """Refuse several tickers where the user has picked none."""
    distinct = dict.fromkeys(filter(None, tickers))
    if len(distinct) > 1:
        raise InputError(
            f"it holds several tickers; give {option_name('ticker')}, one of {listed(distinct)}"
        )


def names_an_asset(columns: list[Column]) -> bool:
    """Tell whether the headings say whose prices these are, and not only Close or the like."""
    figures = [column for column in columns if column.holds_figures]
    is_plain = (names_a_price(each.field) and not subject_of(each.field) for each in figures)
    has_ticker = any(len(each.ticker.split()) == 1 for each in figures)  # a title has more words
    return has_ticker or not any(is_plain)


def headed_with(columns: list[Column], ticker: str) -> list[Column]:
    """Return the columns whose headings name that ticker."""
    found = [c for c in columns if plain(ticker) in (plain(c.ticker), plain(c.field))]
    return found or [
        column
        for column in columns
        if any(frozenset() < words(ticker) < words(each) for each in (column.field, column.ticker))
    ]


def _of_ticker(columns: list[Column], ticker: str) -> list[Column]:
    if not (found := headed_with(columns, ticker)):
        headings = listed(each.ticker or each.name for each in columns if each.holds_figures)
        raise InputError(
            f"{quoted(ticker)} is not in it; use one of {headings}", option_name("ticker")
        )
    return found


def _named(columns: list[Column], wanted: str, option: str) -> list[Column]:
    """Find a column by its exact heading, a like one, its position or its ticker."""
    name = letters(wanted)
    for found in (
        [column for column in columns if column.field == wanted],
        [each for each in columns if name and name in map(letters, (each.name, each.full_name))],
        [column for column in columns if wanted.strip() == str(column.place + 1)],
    ):
        if found:
            return found
    if of_ticker := [column for column in columns if name and name == letters(column.ticker)]:
        return _evident(of_ticker, option)
    names = list(dict.fromkeys(column.name for column in columns if column.holds_figures))
    fix = suggest(wanted, names[:12])
    raise InputError(f"{option}: no column of figures is named {quoted(wanted)}; {fix}")
