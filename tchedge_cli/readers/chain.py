"""An option chain, read with the position reader's parts."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, option_name
from tchedge_cli.readers.grid import read_grid
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.positions.rows import RowReader
from tchedge_cli.readers.positions.tables import Record, split
from tchedge_cli.readers.sheets import sheet_among
from tchedge_cli.resources import SAMPLE_CHAIN
from tchedge_cli.syntax.symbols import Contract, underlying_of
from tchedge_cli.syntax.text import read_bytes

_LARGEST_FRACTION = 5  # volatilities whose median is above this are in percent


class ChainQuote(NamedTuple):
    """One option's price for a share, or else its implied volatility."""

    contract: Contract
    price: float | None
    volatility: float | None


class Chain(NamedTuple):
    """The quotes of one or more files, and a count of the rows that had none."""

    source: str
    quotes: list[ChainQuote]
    dropped: Counter[str]  # by reason


def load_chains(files: Sequence[str], ticker: str | None, sheets: Sequence[str] = ()) -> Chain:
    """Read and join the chains of one underlying. The first file that quotes an option counts."""
    source = listed(files)
    quotes: list[ChainQuote] = []
    dropped: Counter[str] = Counter()
    for file in files:
        is_sample = file.lower() == "sample" and not Path(file).is_file()
        with located(file):
            chain = _read(SAMPLE_CHAIN if is_sample else file, sheet_among(sheets, file))
        earlier = {_identity(each) for each in quotes}
        new = [each for each in chain.quotes if _identity(each) not in earlier]
        if repeats := len(chain.quotes) - len(new):
            log.warning(
                "%s: %d quote(s) are in an earlier chain too, and are not used", file, repeats
            )
        quotes += new
        dropped += chain.dropped
    with located(source):
        return Chain(source, _of_one_underlying(quotes, ticker), dropped)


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


def _read(file: str | Path, sheet: str | None) -> Chain:
    """Read a table with a row for each option. Prices are preferred to implied volatilities."""
    grid = read_grid(read_bytes(file, limits.POSITION_FILE_BYTES), sheet)
    try:
        records = split(grid, {}, needs=None).records
    except InputError as refusal:
        if refusal.places:
            raise
        raise InputError(
            "it has no table of quotes; it needs a row for each option, with headings for a "
            "symbol or the expiry, strike and right"
        ) from None
    reader = RowReader.of(records, grid.likely_mark)
    if not any(re.search("[1-9]", each.text("bid")) for each in records):
        records = _after_hours(records, file)
    quotes = []
    dropped: Counter[str] = Counter()
    for record in records:
        with located(f"row {record.row}"):
            quote = _quote(record, reader)
        if isinstance(quote, str):
            dropped[quote] += 1
        else:
            quotes.append(quote)
    return Chain(str(file), _in_fractions(quotes), dropped)


def _after_hours(records: list[Record], file: str | Path) -> list[Record]:
    """Drop a column of bids that are all zero, with the volatilities that were implied by them."""
    has_last_prices = any("last" in each.cells and "ask" in each.cells for each in records)
    if has_last_prices:
        log.warning("%s has no bids, so its last prices are used, which may be stale", file)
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
    if (contract := reader.contract(record)) is None:
        return "not plainly an option"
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
    price = mark or reader.number(record, "last") or reader.number(record, "price")
    return ChainQuote(contract, price, None) if price else "without a price"
