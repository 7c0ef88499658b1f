"""Which rows of a grid are headings, and which are records."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from tchedge_cli.errors import InputError
from tchedge_cli.model.arrays import Indices
from tchedge_cli.readers.dates import is_date
from tchedge_cli.readers.grid import SAMPLE_ROWS, Grid, Row, cell_at
from tchedge_cli.readers.names import DATE, names_a_price, plain, words
from tchedge_cli.readers.numbers import UNSAVED, is_blank, readings
from tchedge_cli.readers.prices.table import NO_PRICES, Column, PriceTable

_TELLING_COLUMNS = 30  # enough to tell a heading from a record


def table_in(grid: Grid) -> PriceTable:
    """Find the headings and the columns of prices in a grid."""
    start, dated = _first_record(grid.rows)
    headings: list[Row] = [
        [" ".join(cell.split()) for cell in _cells(row)] for row in grid.rows[:start]
    ]
    numbers = np.array(grid.numbers[start:])
    body = grid.rows[start:]
    repeats = grid.rows[max(start - 3, 0) : start]
    repeated = [index for index, row in enumerate(body) if row in repeats]
    if repeated:
        numbers = np.delete(numbers, repeated)
        body = [row for row in body if row not in repeats]
    fields = _field_row(headings, dated)
    others = (row for row in reversed(headings) if row is not fields)
    tickers = max(others, default=[], key=lambda row: len(set(row[1:]) - {""}))
    if len(fields) > 1:
        width = max(len(fields), len(tickers))
    else:  # without headings, the commonest length of a row decides
        width = Counter(map(len, body)).most_common(1)[0][0]

    def read(place: int, rows: Indices | None) -> pd.Series:
        chosen = body if rows is None else [body[row] for row in rows]
        index = numbers if rows is None else numbers[rows]
        return pd.Series([cell_at(row, place) for row in chosen], index, dtype=object)

    columns = []
    field = ""
    ticker = ""
    for place in range(width):
        # A heading merged across several columns stands only above the first of them.
        field = cell_at(fields, place) or (field if place > 1 and cell_at(tickers, place) else "")
        ticker = cell_at(tickers, place) or ticker
        if field or place < 2 or place < len(body[0]) or place < len(body[-1]):
            columns.append(
                Column(
                    place=place,
                    field=field,
                    ticker=ticker,
                    read=partial(read, place),
                    length=len(body),
                )
            )
    # Cells further out stand beside the table.
    long = (index for index, row in enumerate(body) if len(row) > width and grid.can_shift)
    shifted = tuple(numbers[index] for index in long if readings(cell_at(body[index], width)))
    return PriceTable(
        columns, repeated_headings=len(repeated), shifted=shifted, likely_mark=grid.likely_mark
    )


def _cells(row: Row) -> Row:
    return [cell_at(row, place) for place in range(len(row))]


def _is_a_figure(cell: str) -> bool:
    return cell == UNSAVED or bool(readings(cell))


def _first_record(rows: list[Row]) -> tuple[int, int | None]:
    """Return the first row of data, and the first column with dates spelt out."""
    sample = [_cells(row[:_TELLING_COLUMNS]) for row in rows[:SAMPLE_ROWS]]
    dates = Counter(n for row in sample if len(row) > 1 for n, c in enumerate(row) if is_date(c))
    figures = sum(any(map(_is_a_figure, row)) for row in sample)
    dated = min((place for place, count in dates.items() if 2 * count >= figures), default=None)

    def is_a_record(row: Row) -> bool:
        date = "0" if dated is None else cell_at(row, dated)
        is_plausible = not (is_blank(date) or any(map(_is_a_heading, row)))
        return (is_date(date) or is_plausible) and any(map(_is_a_figure, row))

    start = next((index for index, row in enumerate(sample) if is_a_record(row)), None)
    if start is None:  # the prices may begin far down
        start = next((index for index, row in enumerate(sample) if any(map(is_date, row))), None)
    if start is None:
        raise InputError(NO_PRICES)
    while start and _lacks_only_a_price_or_a_date(sample[:start], dated):
        start -= 1
    return start, dated


def _is_a_heading(cell: str) -> bool:
    return is_blank(cell) and names_a_price(cell)


def _lacks_only_a_price_or_a_date(rows: list[Row], dated: int | None) -> bool:
    """Tell whether the last of these rows is one of data that lacks only its price or its date."""
    *above, row = rows
    if dated is not None and is_date(cell_at(row, dated)):
        return True
    if all(plain(cell) in ("", ".", "-", "null", "nan", "na", "#n/a") for cell in row):
        return dated is None
    has_prices = any(readings(cell) and not cell.isdigit() for cell in row)  # 7203 is a ticker
    headings = (cell for each in above if len(each) > 1 for cell in each)
    return has_prices and any(names_a_price(cell) or words(cell) & DATE for cell in headings)


def _field_row(headings: list[Row], dated: int | None) -> Row:
    """Return the row of headings.

    It is the widest row that names a price, since a title may mention prices too.
    """

    def merit(row: Row) -> tuple[bool, bool, int, int]:
        filled = [cell for place, cell in enumerate(row) if cell and place != dated]
        return len(filled) > 1, any(map(names_a_price, filled)), len(filled), len(set(filled))

    return max(reversed(headings), default=[], key=merit)
