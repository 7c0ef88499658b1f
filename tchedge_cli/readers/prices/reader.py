"""From a price file to a history, saying how it was read."""

import logging
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, option_name, quoted
from tchedge_cli.model.dates import UNITS_PER_YEAR
from tchedge_cli.model.history import History, spell_date
from tchedge_cli.readers.dates import DATE_ORDERS, Dates, Moments, is_date
from tchedge_cli.readers.grid import read_grid
from tchedge_cli.readers.names import CRSP_PRICE, IMPLIED, Kind, kind_of, subject_of, words
from tchedge_cli.readers.numbers import DECIMAL_MARKS, parse_numbers, readings, shown_mark
from tchedge_cli.readers.prices import checks
from tchedge_cli.readers.prices.columns import headed_with, names_an_asset, price_column
from tchedge_cli.readers.prices.keys import Keys
from tchedge_cli.readers.prices.layout import table_in
from tchedge_cli.readers.prices.table import Column, PriceTable, table_of
from tchedge_cli.resources import SAMPLE_HISTORY
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.text import read_bytes

_PERCENT = "e-2"
_MOST_DAYS = 366  # more periods a year than this lie within a day
_MOST_REMARKS = 10


@dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open."""

    column: str | None = None
    ticker: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    periods_per_year: float | None = None
    of_volatility: bool = False  # the figures wanted are implied volatilities
    is_simulated: bool = False
    may_lack_ticker: bool = False  # `ticker` was given for a position file, so none need be named

    @property
    def options(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if not isinstance(value, bool)}

    def __post_init__(self) -> None:
        for name, choices in (("date_order", DATE_ORDERS), ("decimal", DECIMAL_MARKS)):
            if (value := getattr(self, name)) is not None:
                spelt = {".": "point", ",": "comma"}.get(value, value)
                object.__setattr__(
                    self, name, fields.pick_option(option_name(name), spelt, choices)
                )
        if self.periods_per_year is not None and not 1 <= self.periods_per_year <= 1e6:
            raise InputError(
                f"{option_name('periods_per_year')}: give a number from 1 to 1,000,000, such as 252"
            )


def load_history(prices: str | Path, reading: Reading) -> History:
    """Read a price file, or the bundled history for 'sample'."""
    source, path = str(prices), Path(prices)
    if source.lower() in ("sample", SAMPLE_HISTORY.stem, SAMPLE_HISTORY.name) and (
        not os.path.isfile(path)
    ):
        path = SAMPLE_HISTORY
        reading = replace(reading, is_simulated=True)
    with located(source):
        data = read_bytes(path, limits.PRICE_FILE_BYTES)
    return parse_history(data, source, reading)


def parse_history(data: bytes, source: str, reading: Reading) -> History:
    """Read a history from the bytes of a file."""
    with located(source):
        grid = read_grid(data, reading.sheet)
        if reading.of_volatility:
            grid = grid._replace(rows=[tuple(map(_as_fraction, row)) for row in grid.rows])
        return _history(table_in(grid), source, reading)


def _as_fraction(cell: str) -> str:
    """Rewrite a cell such as '5.23%', which leaves no doubt of its unit, as a fraction."""
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?%", cell.strip())
    return found[1] + _PERCENT if found else cell


def take_history(prices: Any, reading: Reading) -> History:
    """Read a history from a pandas object, an array or a list."""
    with located(source := "implied" if reading.of_volatility else "prices"):
        return _history(table_of(prices), source, reading)


def _history(table: PriceTable, source: str, reading: Reading) -> History:
    keys = Keys(table.columns, reading.date_order)
    by_row = reading.ticker if reading.ticker and keys.names_ticker(reading.ticker) else None
    candidates = (
        keys.others if reading.column is None else [c for c in table.columns if not c.is_index]
    )
    by_heading = None if by_row else reading.ticker
    if reading.may_lack_ticker and (reading.column or not names_an_asset(candidates)):
        by_heading = by_heading if by_heading and headed_with(candidates, by_heading) else None
    column = table.prices
    if column is None or reading.column or by_heading:
        if reading.of_volatility:
            named = [e for e in candidates if reading.column in (e.field, None)]
            implied = [e for e in named if reading.column or words(e.field) & IMPLIED]
            candidates = implied or candidates
            if by_heading and implied and not headed_with(implied, by_heading):
                by_heading = None  # an index of volatility beside the ticker's prices
        option = option_name("implied_column") if reading.of_volatility else option_name("column")
        column = price_column(candidates, reading.column, by_heading, option)
    remarks = _count_remarks(column.cells, keys.date_cells(column))
    rows = keys.rows_of(by_row, column, column.cells.index[: column.length - remarks])
    if len(shifted := rows.intersection(pd.Index(table.shifted))):
        width = table.columns[-1].place + 1
        raise InputError(
            f"row {shifted[0]}: it has more cells than the {width} columns; "
            "put quotes round numbers that hold a comma, or head every column"
        )
    prices = _prices(column, rows, table, reading)
    if len(prices) < 2:
        raise InputError(f"{quoted(column.name)} has {len(prices)} price(s); give at least 2")
    within_day = (reading.periods_per_year or 0) > _MOST_DAYS
    dates = keys.read_dates(column, prices.index, within_day)
    _check_range(prices, dates)
    kept, when = (prices, None) if dates is None else _in_order(prices, dates, within_day, source)
    history = History(
        source,
        column.name,
        kept.to_numpy(copy=True),
        None if when is None else tuple(when.tolist()),
        reading.periods_per_year
        or (UNITS_PER_YEAR["d"] if when is None else checks.infer_periods(when)),
        dropped=len(rows) - len(kept) + remarks + table.repeated_headings,
        is_adjusted=_holds_dividends(column, kept, table, reading),
    )
    if reading.of_volatility:
        return replace(history, was_percent=str(column.cells.loc[kept.index[0]]).endswith(_PERCENT))
    left_out = {"that repeat a date": len(prices) - len(kept), "of closing remarks": remarks}
    _describe(history, reading, left_out | {"of repeated headings": table.repeated_headings})
    if when is not None:
        checks.warn_of_gaps(history, when)
    checks.warn_of_jumps(history, kept.index.to_numpy())
    return history


def _count_remarks(prices: pd.Series, dates: pd.Series | None) -> int:
    """Count the closing lines with words where a date or a price should be, such as a source."""
    if prices.dtype != object or (dates is not None and dates.dtype != object):
        return 0
    count = 0
    while count < min(_MOST_REMARKS, len(prices) - 1):
        price, key = prices.iloc[-1 - count], (prices if dates is None else dates).iloc[-1 - count]
        is_dated = is_date(key) or (len(re.findall(r"\d+", key)) > 1 and readings(price))
        if is_dated or readings(key) or not re.search(r"[^\W\d]{3}", key or price):
            break
        count += 1
    return count


def _prices(column: Column, rows: pd.Index, table: PriceTable, reading: Reading) -> pd.Series:
    # A stray figure in a column of comments shows nothing.
    samples = (
        each.sample
        for each in table.columns[:50]
        if kind_of(each.field) != Kind.UNKNOWN or 2 * len(each.sample) > len(column.sample)
    )
    cells = (cell for sample in samples if sample.dtype == object for cell in sample)
    likely = shown_mark(cells) or table.likely_mark
    prices = parse_numbers(column.cells.loc[rows], reading.decimal, likely)
    if words(column.field) & CRSP_PRICE:
        if midpoints := int((prices < 0).sum()):
            log.info(
                "%d price(s) have CRSP's minus for a bid-ask midpoint, which is used", midpoints
            )
        return prices[prices != 0].abs()  # its zero means none
    return prices


def _holds_dividends(
    column: Column, prices: pd.Series, table: PriceTable, reading: Reading
) -> bool:
    """Tell whether a column is an adjusted close that moves otherwise than the close beside it."""
    if kind_of(column.field) != Kind.ADJUSTED_CLOSE:
        return False
    whose = (Kind.CLOSE, column.ticker, subject_of(column.field))
    for close in table.columns:
        if (kind_of(close.field), close.ticker, subject_of(close.field)) == whose:
            with suppress(InputError):
                ratios = _prices(close, prices.index, table, reading) / prices
                if ratios.max() < ratios.min() * (1 + 1e-6):
                    return False
    return True


def _check_range(prices: pd.Series, dates: Dates | None) -> None:
    if (is_wrong := ~prices.between(1e-12, 1e15).to_numpy()).any():
        place = int(is_wrong.argmax())
        when = f" ({spell_date(dates.local[place].item())})" if dates else ""
        fault = "is not positive" if prices.iloc[place] <= 0 else "is out of range"
        raise InputError(
            f"row {prices.index[place]}{when}: the price {prices.iloc[place]:g} {fault}; "
            "correct the row, or cut the file short of it"
        )


def _in_order(
    prices: pd.Series, dates: Dates, within_day: bool, source: str
) -> tuple[pd.Series, Moments]:
    """Sort the prices and keep one for each date. Offsets keep a clock change in order."""
    local = (
        dates.local if within_day else dates.local.astype("datetime64[D]").astype("datetime64[us]")
    )
    instants = local - dates.offsets if within_day else local
    _, firsts, groups = np.unique(instants, return_index=True, return_inverse=True)
    values = prices.to_numpy()
    if len(clashes := np.flatnonzero(values != values[firsts[groups]])):
        later, first = clashes[0], firsts[groups[clashes[0]]]
        fault = (
            f"{spell_date(local[later].item())} has the price {values[later]:.10g} here and "
            f"{values[first]:.10g} in row {prices.index[first]}; keep one of them"
        )
        if dates.local[later] != dates.local[first] and not within_day:
            periods = option_name("periods_per_year")
            fault = f"it has several prices a day; keep one, or give {periods} to use all"
        raise InputError(f"row {prices.index[later]}: {fault}")
    if len(firsts) < 2:
        raise InputError("all its prices have one date; give at least 2")
    if len(np.unique(np.sign(np.diff(firsts)))) > 1:
        log.warning("%s: its dates are out of order and were sorted; check that is right", source)
    return prices.iloc[firsts], local[firsts]


def _describe(history: History, reading: Reading, left_out: dict[str, int]) -> None:
    dropped = f"dropped {history.dropped - sum(left_out.values()):,} row(s) without a price"
    said = [dropped + "".join(f", {count:,} {why}" for why, count in left_out.items() if count)]
    if reading.is_simulated:
        said.append("these prices are simulated, and come from no market")
    if history.is_adjusted:
        said.append(
            "an adjusted close has dividends and splits folded in, so its returns are total "
            f"returns; give {option_name('column')} for the traded price"
        )
    elif kind_of(history.column) == Kind.ADJUSTED_CLOSE:
        said.append("it moves just as the close, so it holds no dividends")
    # Only rows left out, made-up prices or an adjusted close may call for something to be done.
    is_notable = history.dropped or reading.is_simulated or history.is_adjusted
    log.log(
        logging.INFO if is_notable else logging.DEBUG,
        "%s: read %s prices from the column %s, at %g a year; %s",
        *(history.source, f"{len(history.prices):,}", quoted(history.column)),
        *(history.periods_per_year, "; ".join(said)),
    )
    if history.dates is None:
        daily = (
            ""
            if reading.periods_per_year
            else f" and daily (see {option_name('periods_per_year')})"
        )
        log.warning(
            "%s: it has no dates, so rows are taken as oldest first%s", history.source, daily
        )
