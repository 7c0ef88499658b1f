"""From a price file to a history, saying how it was read."""

import os
from dataclasses import dataclass
from datetime import datetime, time
from itertools import pairwise
from pathlib import Path

import numpy as np

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, quoted
from tchedge_cli.inputs import fields
from tchedge_cli.inputs.prices import checks
from tchedge_cli.inputs.prices.cells import SAMPLE_ROWS, Grid, Row, read_grid
from tchedge_cli.inputs.prices.columns import Column, price_column
from tchedge_cli.inputs.prices.dates import DATE_ORDERS, parse_dates
from tchedge_cli.inputs.prices.layout import Layout
from tchedge_cli.inputs.prices.names import Kind, kind_of
from tchedge_cli.inputs.prices.numbers import DECIMAL_MARKS, is_blank, parse_prices
from tchedge_cli.inputs.text import read_bytes
from tchedge_cli.model.dates import UNITS_PER_YEAR
from tchedge_cli.model.history import History, spell_date
from tchedge_cli.resources import SAMPLE_HISTORY

_MOST_DAYS = 366  # more periods a year than this lie within a day


@dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open."""

    column: str | None = None
    ticker: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    periods_per_year: float | None = None

    def __post_init__(self) -> None:
        for name, choices in (("date_order", DATE_ORDERS), ("decimal", DECIMAL_MARKS)):
            if (value := getattr(self, name)) is not None:
                try:
                    spelt = {".": "point", ",": "comma"}.get(value, value)
                    object.__setattr__(self, name, fields.pick(spelt, choices))
                except ValueError as error:
                    raise InputError(f"--{name.replace('_', '-')}: {error}") from None
        if self.periods_per_year is not None and not 1 <= self.periods_per_year <= 1e6:
            raise InputError("--periods-per-year: give a number from 1 to 1,000,000, such as 252")


def load_history(prices: str | Path, reading: Reading) -> History:
    """A path, or else 'sample' for the bundled history."""
    source, path = str(prices), Path(prices)
    if source.lower() in ("sample", SAMPLE_HISTORY.stem, SAMPLE_HISTORY.name) and (
        not os.path.isfile(path)
    ):
        path = SAMPLE_HISTORY
        log.info("%s: these prices are simulated, and come from no market", source)
    with located(source):
        data = read_bytes(path, limits.PRICE_FILE_BYTES)
    return parse_history(data, source, reading)


def parse_history(data: bytes, source: str, reading: Reading) -> History:
    with located(source):
        grid = read_grid(data, reading.sheet)
        layout = Layout.of(grid.rows)
        records = layout.records(reading.ticker)
        by_heading = reading.ticker if layout.ticker_column is None else None
        column = price_column(layout.columns, reading.column, by_heading)
        prices = _prices(records, column, layout, grid, reading)
        dates = _dates(records, prices, layout, reading)
        _check_range(prices, dates)
        kept = list(prices) if dates is None else _in_order(prices, dates, source)
        if len(kept) < 2:
            raise InputError(f"{quoted(column.name)} has {len(kept)} price(s); give at least 2")
        ordered = None if dates is None else tuple(dates[row] for row in kept)
        periods = reading.periods_per_year or (
            checks.infer_periods(ordered) if ordered else UNITS_PER_YEAR["d"]
        )
    history = History(
        source,
        column.name,
        np.array([prices[row] for row in kept]),
        ordered,
        periods,
        dropped=len(records) - len(kept),
        is_adjusted=kind_of(column.field) == Kind.ADJUSTED_CLOSE,
    )
    _describe(history, reading, repeats=len(prices) - len(kept))
    checks.warn_of_gaps(history)
    checks.warn_of_jumps(history, kept)
    return history


def _prices(
    records: list[Row], column: Column, layout: Layout, grid: Grid, reading: Reading
) -> dict[int, float]:
    cells = {row.number: row.at(column.place) for row in records}
    neighbours = (row.at(other.place) for row in records[:SAMPLE_ROWS] for other in layout.columns)
    filled = {number: cell for number, cell in cells.items() if not is_blank(cell)}
    return parse_prices(filled, reading.decimal, neighbours, grid.likely_mark)


def _dates(
    records: list[Row], prices: dict[int, float], layout: Layout, reading: Reading
) -> dict[int, datetime] | None:
    if (place := layout.date_column) is None:
        return None
    cells = {row.number: row.at(place) for row in records if row.number in prices}
    dates = parse_dates(cells, reading.date_order)
    if (reading.periods_per_year or 0) > _MOST_DAYS:
        return dates
    days = {row: datetime.combine(moment, time()) for row, moment in dates.items()}
    if 2 * len(set(days.values())) <= len(set(dates.values())) > 2:
        raise InputError(
            "it has several prices a day; keep one, or give --periods-per-year to use them all"
        )
    return days


def _check_range(prices: dict[int, float], dates: dict[int, datetime] | None) -> None:
    for row, price in prices.items():
        if not 1e-12 <= price <= 1e15:
            when = f" ({spell_date(dates[row])})" if dates else ""
            fault = "is not positive" if price <= 0 else "is out of range"
            raise InputError(
                f"row {row}{when}: the price {price:g} {fault}, so it has no log return; "
                "correct the row, or cut the file short of it"
            )


def _in_order(prices: dict[int, float], dates: dict[int, datetime], source: str) -> list[int]:
    """Row numbers, oldest first, with one for each date."""
    first_rows: dict[datetime, int] = {}
    for row, day in dates.items():
        first = first_rows.setdefault(day, row)
        if prices[first] != prices[row]:
            raise InputError(
                f"row {row}: {spell_date(day)} has the price {prices[row]:.10g} here and "
                f"{prices[first]:.10g} in row {first}; keep one of them"
            )
    if len({earlier < later for earlier, later in pairwise(first_rows)}) > 1:
        log.warning("%s: its dates are out of order and were sorted; check that is right", source)
    return [first_rows[day] for day in sorted(first_rows)]


def _describe(history: History, reading: Reading, repeats: int) -> None:
    dropped = f"dropped {history.dropped - repeats:,} row(s) without a price"
    log.info(
        "%s: read %s prices from the column %s, at %g a year; %s",
        *(history.source, f"{len(history.prices):,}", quoted(history.column)),
        history.periods_per_year,
        dropped + (f" and {repeats:,} that repeat a date" if repeats else ""),
    )
    if history.dates is None:
        daily = "" if reading.periods_per_year else " and daily (see --periods-per-year)"
        log.warning(
            "%s: it has no dates, so rows are taken as oldest first%s", history.source, daily
        )
    if history.is_adjusted:
        log.info(
            "an adjusted close has dividends and splits folded in, so its returns are total "
            "returns; give --column for the traded price"
        )
