"""An option chain, read with the position reader's parts."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, option_name
from tchedge_cli.readers.grid import read_grid
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.positions.rows import RowReader
from tchedge_cli.readers.positions.tables import Record, split
from tchedge_cli.syntax.symbols import Contract, underlying_of
from tchedge_cli.syntax.text import read_bytes


class ChainQuote(NamedTuple):
    """One option's price for a share, or else its implied volatility as the file writes it."""

    contract: Contract
    price: float | None
    volatility: float | None


class Chain(NamedTuple):
    """The quotes of a file, and a count of the rows that had none."""

    quotes: list[ChainQuote]
    dropped: Counter[str]  # by reason


def load_chain(path: str | Path, columns: Mapping[str, str], ticker: str | None) -> Chain:
    """Read a table with a row for each option. Prices are preferred to implied volatilities."""
    with located(str(path)):
        grid = read_grid(read_bytes(Path(path), limits.POSITION_FILE_BYTES))
        try:
            records = split(grid, columns, needs=None).records
        except InputError as refusal:
            if refusal.places or columns:
                raise
            raise InputError(
                "it has no table of quotes; it needs a row for each option, with headings for a "
                "symbol or the expiry, strike and right"
            ) from None
        reader, chain = RowReader.of(records, grid.likely_mark), Chain([], Counter())
        if not any(re.search("[1-9]", each.text("bid")) for each in records):  # after hours
            records = [
                each._replace(
                    cells={role: cell for role, cell in each.cells.items() if role != "bid"}
                )
                for each in records
            ]
            if any("last" in each.cells and "ask" in each.cells for each in records):
                log.warning("%s has no bids, so its last prices are used, which may be stale", path)
                records = [each._replace(cells=each.cells | {"volatility": ""}) for each in records]
        for record in records:
            with located(f"row {record.row}"):
                if isinstance(quote := _quote(record, reader), str):
                    chain.dropped[quote] += 1
                else:
                    chain.quotes.append(quote)
        names = dict.fromkeys(each.contract.underlying for each in chain.quotes)
        if len(names) > 1 and (wanted := underlying_of(ticker or "")) not in names:
            raise InputError(
                f"it holds several underlyings; give {option_name('ticker')}, one of "
                f"{listed(names)}"
            )
        if len(names) > 1:
            chain = chain._replace(
                quotes=[q for q in chain.quotes if q.contract.underlying == wanted]
            )
        elif ticker and names.keys() - {"", underlying_of(ticker)}:
            raise InputError(
                f"its options are on {listed(names)}, and not {ticker}; use another file"
            )
    return chain


def _quote(record: Record, reader: RowReader) -> ChainQuote | str:
    """Return the row's quote, or the reason why it has none."""
    if (contract := reader.contract(record)) is None:
        return "not plainly an option"
    if (mark := reader.number(record, "mark")) is None and {"bid", "ask"} <= set(record.cells):
        bid, ask = reader.number(record, "bid"), reader.number(record, "ask")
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
