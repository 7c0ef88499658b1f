"""An option chain, read by a layout as a position file is."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, option_name, quoted
from tchedge_cli.readers.dates import is_date
from tchedge_cli.readers.doubts import Doubt, Remedy, offer, settlement
from tchedge_cli.readers.grid import Grid, cell_at, read_grid
from tchedge_cli.readers.guesses import guessed_spelling
from tchedge_cli.readers.layouts.layout import Layer, Role
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.records import RowReader, are_in_coins, column_days, is_empty
from tchedge_cli.readers.sheets import sheet_among
from tchedge_cli.readers.tables import Record, Table, Tables, tables_in
from tchedge_cli.resources import SAMPLE_CHAIN
from tchedge_cli.syntax.symbols import Contract, parse_symbol, underlying_of
from tchedge_cli.syntax.text import read_bytes

_LARGEST_FRACTION = 5  # volatilities whose median is above this are in percent
_NO_OPTION = "not plainly an option"
_NEEDED: tuple[Role, ...] = ("strike", "expiry", "right")  # where there is no symbol


class ChainQuote(NamedTuple):
    """One option's price for a unit of the underlying, or else its implied volatility."""

    contract: Contract
    price: float | None
    volatility: float | None
    is_last_trade: bool = False


class Chain(NamedTuple):
    """The quotes of one or more files, and a count of the rows that had none."""

    source: str
    quotes: list[ChainQuote]
    dropped: Counter[str]  # by reason
    warnings: Sequence[str] = ()


class ChainKeys(NamedTuple):
    """What the experiment and the options say of a chain."""

    day: date  # of the quotes
    spot: float  # which turns a price in coins into money
    ticker: str | None
    layout: Layer
    sheets: Sequence[str]


def load_chains(files: Sequence[str], keys: ChainKeys) -> Chain:
    """Read and join the chains of one underlying. The first file that quotes an option counts."""
    source = ", ".join(files)
    quotes: list[ChainQuote] = []
    dropped: Counter[str] = Counter()
    for file in files:
        with located(file):
            chain = _load(file, keys)
        earlier = {_identity(each) for each in quotes}
        new = [each for each in chain.quotes if _identity(each) not in earlier]
        if repeats := len(chain.quotes) - len(new):
            log.warning(
                "%s: %d quote(s) are in an earlier chain too, and are not used", file, repeats
            )
        quotes += new
        dropped += chain.dropped
    with located(source):
        quotes = _of_one_underlying(quotes, keys.ticker)
        expiries = len({each.contract.expiry for each in quotes})
        for count, limit, what in (
            (len(quotes), limits.CHAIN_QUOTES, "quotes"),
            (expiries, limits.CHAIN_EXPIRIES, "expiries"),
        ):
            if count > limit:
                raise InputError(f"its {count:,} {what} are past the limit of {limit:,}; use fewer")
    if last_trades := sum(each.is_last_trade for each in quotes):
        log.warning(
            "%s: last trades, which may be stale, stand in for %d of its quotes",
            source,
            last_trades,
        )
    return Chain(source, quotes, dropped)


def _load(file: str, keys: ChainKeys) -> Chain:
    """Read one file, and offer a layout if it is refused."""
    is_sample = file.lower() == "sample" and not Path(file).is_file()
    data = read_bytes(SAMPLE_CHAIN if is_sample else file, limits.CHAIN_FILE_BYTES)
    grid = read_grid(data, sheet_among(keys.sheets, file))
    if len(grid.rows) > limits.CHAIN_ROWS:
        raise InputError(
            f"its {len(grid.rows):,} rows are past the limit of {limits.CHAIN_ROWS:,}; keep those "
            "of one day"
        )

    def read(layout: Layer) -> Chain:
        return _read(grid, file, keys._replace(layout=layout))

    try:
        chain = read(keys.layout)
    except Doubt:
        if found := settlement(keys.layout, lambda layout: _no_remedies(read(layout))):
            quotes = read(found.layout).quotes
            expiries = listed(map(str, sorted({each.contract.expiry for each in quotes})))
            where = f"into a file, and give that as {option_name('layout')}"
            understood = tables_in(grid, keys.layout, is_chain=True).understood()
            offer(found, understood, [f"{len(quotes):,} quotes, which expire on {expiries}"], where)
        raise
    for warning in chain.warnings:
        log.warning("%s: %s", file, warning)
    return chain


def _no_remedies(chain: Chain) -> Sequence[Remedy]:
    """Return none, since every doubt of a chain refuses the whole of it."""
    return ()


def _identity(quote: ChainQuote) -> tuple[object, ...]:
    option = quote.contract
    return option.underlying, option.type, option.strike, option.expiry, option.settles_at_open


def _of_one_underlying(quotes: list[ChainQuote], ticker: str | None) -> list[ChainQuote]:
    names = dict.fromkeys(each.contract.underlying for each in quotes)
    wanted = underlying_of(ticker or "")
    if len(names) > 1:
        if wanted not in names or not wanted:
            fix = f"give {option_name('ticker')}, one of {listed(filter(None, names))}"
            raise InputError(f"it holds several underlyings; {fix}")
        return [each for each in quotes if each.contract.underlying == wanted]
    if ticker and names.keys() - {"", wanted}:
        raise InputError(f"its options are on {listed(names)}, and not {ticker}; use another file")
    return quotes


def _read(grid: Grid, source: str, keys: ChainKeys) -> Chain:
    """Read a table of quotes, and log nothing. Prices are preferred to implied volatilities."""
    file = tables_in(grid, keys.layout, is_chain=True)
    if not file.read:
        raise _no_table(grid)
    for table in file.read:
        _check_one_side(table, file)
    records = [
        each for table in file.read for each in table.records() if each.is_wanted(file.layout)
    ]
    warnings = _unread_columns(file)
    records = _of_one_day(records, keys.day, warnings)
    reader = RowReader.of(records, file.layout, grid.likely_mark, keys.day)
    if not any(re.search("[1-9]", each.text("bid")) for each in records):
        records = _after_hours(records)
    found = []
    dropped: Counter[str] = Counter()
    for record in records:
        if sum(map(bool, record.whole)) < 2:  # a footer
            continue
        with located(f"row {record.row}"):
            quote = _quote(record, reader)
        if isinstance(quote, str):
            dropped[quote] += 1
        else:
            found.append((record, quote))
    if dropped.keys() == {_NO_OPTION} and not found:
        raise _no_option(records, source, keys.day)
    quotes = _in_fractions([quote for _, quote in found])
    priced = [(record, quote.contract, quote.price) for record, quote in found if quote.price]
    if priced and are_in_coins(priced, file.layout):
        quotes = [each._replace(price=each.price and each.price * keys.spot) for each in quotes]
    _check_repeats(quotes, file, warnings)
    return Chain(source, quotes, dropped, warnings)


def _unread_columns(file: Tables) -> list[str]:
    names = [
        table.name_of(place)
        for table in file.read
        for place in table.unread
        if cell_at(table.headings, place)
        and any(not is_empty(cell_at(row, place)) for _, row in table.rows)
    ]
    if not names:
        return []
    return [
        f"the column(s) {listed(map(quoted, names))} are not read; a layout can give each a role, "
        "or list it as unused"
    ]


def _no_table(grid: Grid) -> InputError:
    if any(sum(map(is_date, row[1:])) > 1 and not is_date(row[0]) for row in grid.rows[:20]):
        return InputError(
            "it has a column for each expiry; reshape it to a row for each option, with the "
            "columns expiry, strike and implied_volatility, as pandas.melt does"
        )
    return InputError(
        "no row of headings is known; it needs a symbol, or an expiry, a strike and a right, which "
        f"the columns of a {option_name('layout')} can name"
    )


def _check_one_side(table: Table, file: Tables) -> None:
    """Refuse a table whose prices come twice in a row, unless the layout says how they divide."""
    names = list(map(letters, table.headings))
    prices = (table.heading(role) for role in ("bid", "mark", "last", "volatility"))
    twice = [name for name in prices if name and names.count(letters(name)) > 1]
    bids = [each for each in table.headings if "bid" in file.layout.heading(each).roles]
    if len(bids) > 1 and not table.places.keys() & {"right", "type", "symbol"}:
        twice.append("bid")
    if twice and "right" not in table.constants:
        doubt = Doubt(
            f"it has {quoted(twice[0])} twice, as for calls and puts side by side; say where the "
            "puts begin with a layout's split_at"
        )
        if middle := table.heading("strike"):
            doubt.settled_by(
                f"the calls are left of {quoted(middle)}, and the puts are right of it",
                split_at=middle,
            )
        raise doubt


def _of_one_day(records: list[Record], day: date, warnings: list[str]) -> list[Record]:
    """Return the rows that were quoted on that day, if the file has several."""
    days = column_days(each.text("date") for each in records)
    distinct = {min(each) for each in days.values() if each}
    wanted = [each for each in records if day in days.get(each.text("date"), ())]
    if wanted or not distinct:
        return wanted or records
    if len(distinct) > 1:
        raise InputError(
            f"it has quotes from {min(distinct)} to {max(distinct)}, and none of {day}; set "
            "market.date to one of its days"
        )
    warnings.append(f"its quotes are of {min(distinct)}, and market.date is {day}; correct that")
    return records


def _no_option(records: Sequence[Record], source: str, day: date) -> Doubt:
    """Return the refusal of a table in which no row is an option, with what it lacks."""
    first = records[0]
    if guess := guessed_spelling(first.name, day):
        doubt = Doubt(
            f"cannot understand the symbol {quoted(first.name)}; describe it in a layout's symbols"
        )
        return doubt.settled_by(guess.assumption, **guess.keys)
    lacking = [
        role
        for role in _NEEDED
        if role not in first.cells and not (role == "right" and _has_only_volatility(first))
    ]
    if not lacking:
        cells = ", ".join(f"{role} {quoted(first.text(role))}" for role in _NEEDED)
        return Doubt(
            f"no row is an option, and row {first.row} has {cells}; write dates like 2027-01-15, "
            "and list other rights in a layout's words"
        )
    doubt = Doubt(
        f"no known column has the {' or the '.join(lacking)}; add one, name it in a layout's "
        "columns, or give one for all in its every_row"
    )
    in_name = re.search(r"\d{4}-\d\d-\d\d|\d\d-[A-Za-z]{3}-\d{4}", Path(source).name)
    if (
        lacking == ["expiry"]
        and in_name
        and min(column_days([in_name[0]])[in_name[0]], default=day) > day
    ):
        doubt.settled_by("the file's name has the expiry", every_row={"expiry": in_name[0]})
    return doubt


def _has_only_volatility(record: Record) -> bool:
    return "volatility" in record.cells and not record.cells.keys() & {
        "mark",
        "bid",
        "last",
        "price",
        "right",
        "type",
    }


def _check_repeats(quotes: Sequence[ChainQuote], file: Tables, warnings: list[str]) -> None:
    """Refuse options that are quoted again if an unread column could hold the day of each quote."""
    repeats = len(set(quotes)) - len(set(map(_identity, quotes)))
    if not repeats:
        return
    for table in file.read:
        for place in table.unread:
            cells = {cell_at(row, place) for _, row in table.rows}
            if len(cells) > 1 and all(map(is_date, islice(cells, 20))):
                name = table.name_of(place)
                doubt = Doubt(
                    f"options are quoted more than once, as if on the days under {quoted(name)}; "
                    "name that as a layout's date"
                )
                raise doubt.settled_by(
                    f"{quoted(name)} has the day of each quote", columns={"date": name}
                )
    warnings.append(
        f"{repeats:,} option(s) are quoted again at another price, and the last row counts"
    )


def _after_hours(records: list[Record]) -> list[Record]:
    """Drop a column of bids that are all zero, with the volatilities that were implied by them."""
    has_last_prices = any("last" in each.cells and "ask" in each.cells for each in records)
    useless = ("bid", "volatility") if has_last_prices else ("bid",)
    return [
        each._replace(
            cells={role: cell for role, cell in each.cells.items() if role not in useless}
        )
        for each in records
    ]


def _in_fractions(quotes: list[ChainQuote]) -> list[ChainQuote]:
    """Divide a file's volatilities by 100 if their size shows that they are in percent."""
    given = [each.volatility for each in quotes if each.volatility]
    if not given or median(given) <= _LARGEST_FRACTION:
        return quotes
    return [each._replace(volatility=each.volatility and each.volatility / 100) for each in quotes]


def _quote(record: Record, reader: RowReader) -> ChainQuote | str:
    """Return the row's quote, or the reason why it has none."""
    if _has_only_volatility(record) and not parse_symbol(record.name):
        record = record._replace(cells=record.cells | {"right": "call"})  # a put's is the same
    if (contract := reader.contract(record)) is None:
        return _NO_OPTION
    if (mark := reader.number(record, "mark")) is None and {"bid", "ask"} <= set(record.cells):
        bid = reader.number(record, "bid")
        ask = reader.number(record, "ask")
        if not (bid and ask):
            return "without a bid"
        return ChainQuote(contract, (bid + ask) / 2, None) if bid <= ask else "crossed"
    if mark is None:
        text = record.text("volatility")
        bare = record._replace(cells=record.cells | {"volatility": text.rstrip("% ")})
        if volatility := reader.number(bare, "volatility"):
            return ChainQuote(contract, None, volatility / (100 if "%" in text else 1))
    last = None if mark else reader.number(record, "last")
    price = mark or last or reader.number(record, "price")
    return (
        ChainQuote(contract, price, None, is_last_trade=bool(last)) if price else "without a price"
    )
