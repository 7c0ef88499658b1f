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

_PERCENT = "e-2"  # replaces a percent sign, so that the cell reads as a fraction
_MOST_DAYS = 366  # more periods a year than this lie within a day
_MOST_REMARKS = 10  # lines of text that may follow the last price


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
            value = getattr(self, name)
            if value is not None:
                spelt = {".": "point", ",": "comma"}.get(value, value)
                choice = fields.pick_option(option_name(name), spelt, choices)
                object.__setattr__(self, name, choice)
        if self.periods_per_year is not None and not 1 <= self.periods_per_year <= 1e6:
            raise InputError(
                f"{option_name('periods_per_year')}: give a number from 1 to 1,000,000, such as 252"
            )


def load_history(prices: str | Path, reading: Reading) -> History:
    """Read a price file, or the bundled history for 'sample'."""
    source = str(prices)
    path = Path(prices)
    names_the_sample = source.lower() in ("sample", SAMPLE_HISTORY.stem, SAMPLE_HISTORY.name)
    if names_the_sample and not os.path.isfile(path):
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
    source = "implied" if reading.of_volatility else "prices"
    with located(source):
        return _history(table_of(prices), source, reading)


def _chosen_column(
    table: PriceTable, keys: Keys, reading: Reading, by_heading: str | None
) -> Column:
    """Return the column to read. `by_heading` is a ticker to look for in the headings."""
    if reading.column is None:
        candidates = keys.others
    else:
        candidates = [column for column in table.columns if not column.is_index]
    is_optional = reading.may_lack_ticker and (reading.column or not names_an_asset(candidates))
    if is_optional and not (by_heading and headed_with(candidates, by_heading)):
        by_heading = None
    if table.prices is not None and not reading.column and not by_heading:
        return table.prices
    if reading.of_volatility:
        named = [each for each in candidates if reading.column in (each.field, None)]
        implied = [each for each in named if reading.column or words(each.field) & IMPLIED]
        candidates = implied or candidates
        if by_heading and implied and not headed_with(implied, by_heading):
            by_heading = None  # an index of volatility beside the ticker's prices
    option = option_name("implied_column") if reading.of_volatility else option_name("column")
    return price_column(candidates, reading.column, by_heading, option)


def _history(table: PriceTable, source: str, reading: Reading) -> History:
    """Pick a table's prices and dates, check them, and log how they were read."""
    keys = Keys(table.columns, reading.date_order)
    # A ticker picks either rows, by a column of labels, or a column, by its heading.
    by_row = reading.ticker if reading.ticker and keys.names_ticker(reading.ticker) else None
    by_heading = None if by_row else reading.ticker
    column = _chosen_column(table, keys, reading, by_heading)
    remarks = _count_remarks(column.cells, keys.date_cells(column))
    rows = keys.rows_of(by_row, column, column.cells.index[: column.length - remarks])
    shifted = rows.intersection(pd.Index(table.shifted))
    if len(shifted):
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
    kept = prices
    when = None
    if dates is not None:
        kept, when = _in_order(prices, dates, within_day, source)
    if reading.periods_per_year:
        periods_per_year = reading.periods_per_year
    elif when is None:
        periods_per_year = UNITS_PER_YEAR["d"]
    else:
        periods_per_year = checks.infer_periods(when)
    history = History(
        source=source,
        column=column.name,
        prices=kept.to_numpy(copy=True),
        dates=None if when is None else tuple(when.tolist()),
        periods_per_year=periods_per_year,
        dropped=len(rows) - len(kept) + remarks + table.repeated_headings,
        is_adjusted=_holds_dividends(column, kept, table, reading),
    )
    if reading.of_volatility:
        first_cell = str(column.cells.loc[kept.index[0]])
        return replace(history, was_percent=first_cell.endswith(_PERCENT))
    left_out = {
        "that repeat a date": len(prices) - len(kept),
        "of closing remarks": remarks,
        "of repeated headings": table.repeated_headings,
    }
    _describe(history, reading, left_out)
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
        price = prices.iloc[-1 - count]
        key = price if dates is None else dates.iloc[-1 - count]
        is_dated = is_date(key) or (len(re.findall(r"\d+", key)) > 1 and readings(price))
        if is_dated or readings(key) or not re.search(r"[^\W\d]{3}", key or price):
            break
        count += 1
    return count


def _prices(column: Column, rows: pd.Index, table: PriceTable, reading: Reading) -> pd.Series:
    """Read these rows of a column as numbers. Other columns may show which decimal mark is used."""
    # A stray figure in a column of comments is no evidence of the mark.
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
    is_wrong = ~prices.between(1e-12, 1e15).to_numpy()
    if is_wrong.any():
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
    if within_day:
        local = dates.local
        instants = local - dates.offsets
    else:
        local = dates.local.astype("datetime64[D]").astype("datetime64[us]")
        instants = local
    _, firsts, groups = np.unique(instants, return_index=True, return_inverse=True)
    values = prices.to_numpy()
    clashes = np.flatnonzero(values != values[firsts[groups]])
    if len(clashes):
        later = clashes[0]
        first = firsts[groups[clashes[0]]]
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
    """Log how the history was read. `left_out` counts the dropped rows by their reason."""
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
        history.source,
        f"{len(history.prices):,}",
        quoted(history.column),
        history.periods_per_year,
        "; ".join(said),
    )
    if history.dates is None:
        daily = ""
        if not reading.periods_per_year:
            daily = f" and daily (see {option_name('periods_per_year')})"
        log.warning(
            "%s: it has no dates, so rows are taken as oldest first%s", history.source, daily
        )
