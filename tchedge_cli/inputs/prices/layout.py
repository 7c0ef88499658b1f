"""Which rows of a grid are headings and records, and which columns hold dates and figures."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from tchedge_cli.errors import InputError, log, quoted
from tchedge_cli.inputs.prices.cells import SAMPLE_ROWS, Row, counts_rows
from tchedge_cli.inputs.prices.columns import Column, listed, require_one_ticker
from tchedge_cli.inputs.prices.dates import serial_date, spelling
from tchedge_cli.inputs.prices.names import (
    names_a_date,
    names_a_price,
    names_a_ticker,
    plain,
)
from tchedge_cli.inputs.prices.numbers import is_blank, readings

_NO_PRICES = "it holds no prices; give a table with a date and a price in each row"


@dataclass(frozen=True)
class Layout:
    headings: list[Row]
    body: list[Row]
    date_column: int | None

    @classmethod
    def of(cls, rows: list[Row]) -> "Layout":
        dated = _date_column(rows[:SAMPLE_ROWS])
        start = next((n for n, row in enumerate(rows) if _is_a_record(row, dated)), None)
        if start is None:
            raise InputError(_NO_PRICES)
        while start and (
            _lacks_only_a_price(rows[start - 1], dated) or _lacks_only_a_date(rows[:start])
        ):
            start -= 1
        return cls(rows[:start], rows[start:], dated)

    @cached_property
    def _field_row(self) -> Row:
        def filled(row: Row) -> list[str]:
            return [c for place, c in enumerate(row.cells) if c and place != self.date_column]

        naming = [row for row in self.headings if any(map(names_a_price, filled(row)))]
        # The widest, since a title may mention prices too.
        return max(
            reversed(self.headings),
            default=Row(0, []),
            key=lambda row: (len(filled(row)) > 1, row in naming, len(filled(row))),
        )

    @cached_property
    def columns(self) -> list[Column]:
        """Those that hold figures."""
        places = [
            place
            for place in range(max(len(row.cells) for row in self.body))
            if place != self.date_column
            and any(readings(row.at(place)) for row in self.body)
            and not counts_rows([row.at(place) for row in self.body[:SAMPLE_ROWS]])
        ]
        if not places:
            raise InputError(_NO_PRICES)
        others = [row for row in self.headings if row is not self._field_row]
        tickers = max(
            reversed(others), default=Row(0, []), key=lambda row: sum(map(bool, row.cells[1:]))
        )
        return [
            Column(
                place,
                _merged(self._field_row, tickers, place),
                _merged(tickers, self._field_row, place),
            )
            for place in places
        ]

    @cached_property
    def ticker_column(self) -> int | None:
        """In a file with a row for each ticker and date."""
        places = [n for n, cell in enumerate(self._field_row.cells) if names_a_ticker(cell)]
        return next((place for place in places if place != self.date_column), None)

    def records(self, ticker: str | None) -> list[Row]:
        """The rows of one ticker, without repeated headings and closing remarks."""
        repeats = [row.cells for row in self.headings]
        body = [row for row in self.body if row.cells not in repeats]
        while len(body) > 1 and _is_a_remark(body[-1], self.date_column):
            if any(map(readings, (remark := body.pop()).cells)):
                log.info("row %d is taken for a closing remark, and left out", remark.number)
        if (place := self.ticker_column) is not None:
            tickers = [row.at(place) for row in body]
            if ticker is None:
                require_one_ticker(tickers)
            elif not (body := [row for row in body if plain(row.at(place)) == plain(ticker)]):
                raise InputError(
                    f"--ticker: {quoted(ticker)} is not in it; use one of {listed(tickers)}"
                )
        self._check_widths(body)
        return body

    def _check_widths(self, body: list[Row]) -> None:
        """An unquoted 1,234.5 or 12,5 splits in two, and shifts every cell after it."""
        headed = len(self._field_row.cells) > 1
        width = max(len(row.cells) for row in self.headings) if headed else None
        width = width or Counter(len(row.cells) for row in body).most_common(1)[0][0]
        for row in body:
            if any(map(readings, row.cells[width:])):
                raise InputError(
                    f"row {row.number}: it has {len(row.cells)} cells under {width} columns; "
                    "put quotes round numbers that hold a comma, or head every column"
                )


def _date_column(sample: list[Row]) -> int | None:
    """The first column of dates. Plain numbers count only under a heading such as 'date'."""
    dates: Counter[int] = Counter()
    headed = set()
    for row in sample:
        for place, cell in enumerate(row.cells):
            if is_blank(cell):
                if len(row.cells) > 1 and names_a_date(cell):
                    headed.add(place)
            elif (spelling(cell) and len(row.cells) > 1) or (place in headed and serial_date(cell)):
                dates[place] += 1
    figures = sum(any(map(readings, row.cells)) for row in sample)
    if usable := [place for place, count in dates.items() if 2 * count >= figures]:
        return min(usable, key=lambda place: (place not in headed, place))
    # Dates that cannot be read must be refused: without them, the order of rows is unknown.
    for place in range(max((len(row.cells) for row in sample), default=0)):
        cells = [row.at(place) for row in sample if len(row.cells) > 1]
        cells = [cell for cell in cells if not is_blank(cell)]
        garbled = sum(not readings(cell) and len(re.findall(r"\d+", cell)) > 1 for cell in cells)
        if (
            cells
            and not counts_rows(cells)
            and (place in headed or (place == 0 and 2 * garbled > len(cells)))
        ):
            return place
    return None


def _is_a_record(row: Row, date_column: int | None) -> bool:
    if date_column is not None and is_blank(row.at(date_column)):
        return False
    others = [cell for place, cell in enumerate(row.cells) if place != date_column]
    return any(map(readings, others)) and not any(map(names_a_price, filter(is_blank, others)))


def _lacks_only_a_price(row: Row, date_column: int | None) -> bool:
    if date_column is None:
        return all(plain(cell) in ("", ".", "-", "null", "nan", "na", "#n/a") for cell in row.cells)
    return spelling(row.at(date_column)) is not None


def _lacks_only_a_date(rows: list[Row]) -> bool:
    """Whether the last of these has prices, and stands below the headings."""
    *above, row = rows
    has_prices = any(readings(cell) and not cell.isdigit() for cell in row.cells)
    headings = (cell for each in above if len(each.cells) > 1 for cell in each.cells)
    return has_prices and any(names_a_price(cell) or names_a_date(cell) for cell in headings)


def _is_a_remark(row: Row, date_column: int | None) -> bool:
    """Words where a date or a price should be: a source, a total, a disclaimer."""
    cell = row.at(date_column or 0)
    if spelling(cell) or readings(cell) or _lacks_only_a_price(row, date_column):
        return False
    return bool(re.search(r"[^\W\d]{3}", cell)) or not any(map(readings, row.cells))


def _merged(row: Row, other: Row, place: int) -> str:
    """A heading merged across several columns stands only above the first of them."""
    while place > 1 and not row.at(place) and other.at(place):
        place -= 1
    return row.at(place)
