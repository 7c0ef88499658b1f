"""The columns that say when a row was, and whose it is."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import InputError, option_name, quoted
from tchedge_cli.readers import names
from tchedge_cli.readers.dates import (
    Dates,
    is_date,
    parse_clocks,
    parse_dates,
    share_of_dates,
)
from tchedge_cli.readers.names import Kind, is_only, kind_of, listed, plain, words
from tchedge_cli.readers.numbers import is_blank, readings
from tchedge_cli.readers.prices.columns import require_one_ticker
from tchedge_cli.readers.prices.table import Column


def _texts(cells: pd.Series) -> pd.Series:
    if cells.dtype == object:
        return cells
    return cells.map(lambda cell: str(cell).removesuffix(".0")).astype(object)


def _most(flags: list[bool]) -> bool:
    """Tell whether more than half of the flags are true."""
    return 2 * sum(flags) > len(flags)


def _is_headed_as_date(column: Column) -> bool:
    return bool(words(column.field) & names.DATE) and kind_of(column.field) == Kind.UNKNOWN


def _doubt(column: Column) -> tuple[bool, ...]:
    """Return a sort key that puts the rows' own dates before those of an expiry or a dividend."""
    is_exact = column.is_index or is_only(column.field, names.DATE)
    return column.sample.nunique() == 1, not is_exact, not _is_headed_as_date(column)


@dataclass
class Keys:
    """The columns of a table that hold its dates, times of day and tickers."""

    columns: list[Column]
    date_order: str | None

    @cached_property
    def clocks(self) -> list[Column]:
        """The columns that hold times of day, if another column holds the days."""

        def is_clock(column: Column) -> bool:
            form = r"\d\d?:\d\d.*"
            if is_only(column.field, names.CLOCK):
                form += r"|\d{1,6}"
            return _most([bool(re.fullmatch(form, cell)) for cell in _texts(column.sample[:5])])

        has_days = any(_most([*map(is_date, _texts(each.sample))]) for each in self.columns[:9])
        return list(filter(is_clock, self.columns)) if has_days else []

    @cached_property
    def dates(self) -> list[Column]:
        """The columns that hold dates, the likeliest first."""
        others = [each for each in self.columns if len(each.sample) and each not in self.clocks]
        found = list(filter(self._holds_dates, others)) if len(self.columns) > 1 else []
        # Dates that cannot be read must be refused: without them, the order of rows is unknown.
        if not (found or self.parts) and len(self.columns) > 1:
            found = list(filter(self._is_garbled, others))
        return sorted(found, key=_doubt)

    def _holds_dates(self, column: Column) -> bool:
        """Tell whether a column holds dates, either spelt out or as counts of days or seconds."""
        if _most([*map(is_date, _texts(column.sample[:9]))]):
            return True
        is_headed = _is_headed_as_date(column) or is_only(column.field, names.MONTH)
        has_hint = bool(words(column.field) & names.DATE)
        is_first = column.place <= 0
        numbers = pd.to_numeric(column.sample, errors="coerce").to_numpy(float)
        largest = np.abs(numbers).max()
        if not (is_headed or has_hint or is_first or largest > 1e11):
            return False
        if share_of_dates(column.sample) < 0.5:
            return False
        if is_headed or (is_first and self.date_order and not column.field):
            return True
        # With a lesser heading the numbers must run steadily, and with none also be large.
        steadiness = abs(np.sign(np.diff(numbers)).sum()) / max(len(numbers) - 1, 1)
        is_unix = largest >= 1e6 and kind_of(column.field) == Kind.UNKNOWN
        return bool(steadiness > 0.8 and (has_hint or is_unix))

    def _is_garbled(self, column: Column) -> bool:
        """Tell whether a column seems meant for dates, although they cannot be read."""
        if _is_headed_as_date(column):
            return not column.counts_rows
        cells = _texts(column.sample)
        garbled = [not readings(cell) and len(re.findall(r"\d+", cell)) > 1 for cell in cells]
        return column.place == 0 and _most(garbled)

    @cached_property
    def parts(self) -> list[Column]:
        """The columns of a date that is split up: the year, then any month and day."""
        found = []
        for vocabulary in (names.YEAR, names.MONTH, names.DAY):
            headed = [each for each in self.columns if is_only(each.field, vocabulary)]
            if not headed:
                break
            found.append(headed[0])
        return found

    @cached_property
    def labels(self) -> list[Column]:
        """The columns of words or codes that repeat, such as tickers."""

        def holds_labels(column: Column) -> bool:
            cells = _texts(column.read(np.arange(min(column.length, 9))))
            is_code = is_only(column.field, names.LABEL) and bool(words(column.field) & names.CODE)
            is_code &= all(map(str.isdigit, cells))
            is_text = _most([bool(cell) and not readings(cell) for cell in cells])
            is_text &= column.sample.dtype == object and not column.holds_figures
            is_key = column in self.dates or column in self.clocks or column in self.parts
            return (is_code or is_text) and not is_key and not column.cells.is_unique

        return list(filter(holds_labels, self.columns))

    @property
    def others(self) -> list[Column]:
        """The columns that are neither dates, times, labels nor the index."""
        keys = {*self.dates, *self.clocks, *self.parts, *self.labels}
        return [column for column in self.columns if column not in keys and not column.is_index]

    def date_column(self, price: Column) -> Column | None:
        """Return the column that dates these prices.

        Where date columns alternate with prices, each price has its own.
        """
        dates = [column for column in self.dates if column is not price]
        if not dates:
            return None
        alike = dates[:1] + [
            column
            for column in dates[1:]
            if not words(column.field) & names.OTHER_DATES and column.sample.nunique() > 1
        ]
        figures = [column.place for column in self.others if column.holds_figures] or [price.place]
        # Of date columns with no figures between them, only the likeliest is kept.
        starts: list[Column] = []
        for column in sorted(alike, key=lambda each: each.place):
            if not starts or any(starts[-1].place < place < column.place for place in figures):
                starts.append(column)
            else:
                starts[-1] = min(starts[-1], column, key=_doubt)
        # If the table begins with figures, each date column follows its prices.
        if figures[0] < starts[0].place:
            return next((each for each in starts if each.place > price.place), starts[-1])
        return next((each for each in starts[::-1] if each.place < price.place), starts[0])

    def date_cells(self, price: Column) -> pd.Series | None:
        """Return the cells that date these prices, joined up if the date is split."""
        if column := self.date_column(price):
            return column.cells
        if not self.parts:
            return None
        year, *others = (_texts(each.cells) for each in self.parts)
        joined = sum(("-" + each for each in others), year)
        missing_parts = 2 - len(others)  # a missing month or day is taken as the first
        return joined + "-1" * missing_parts

    def _clock(self, price: Column) -> Column | None:
        """Return the column of times that stands nearest to these prices' dates."""
        day = self.date_column(price) or price
        return min(self.clocks, key=lambda each: abs(each.place - day.place - 0.5), default=None)

    def read_dates(self, price: Column, rows: pd.Index, within_day: bool) -> Dates | None:
        """Read the dates of these rows, with their times if those are needed to tell them apart."""
        cells = self.date_cells(price)
        if cells is None:
            return None
        dates = parse_dates(cells.loc[rows], self.date_order)
        days = dates.local.astype("datetime64[D]")
        clock = self._clock(price)
        if clock and (within_day or len(np.unique(days)) < len(days)):
            return dates._replace(local=days + parse_clocks(clock.cells.loc[rows]))
        return dates

    def names_ticker(self, ticker: str) -> bool:
        """Tell whether tickers are told apart by rows and not by headings."""
        return any(
            words(column.field) & names.LABEL or plain(ticker) in map(plain, _texts(column.cells))
            for column in self.labels
        )

    def rows_of(self, ticker: str | None, price: Column, rows: pd.Index) -> pd.Index:
        """Return the rows of one ticker. Without `ticker`, they must all be of the same one."""
        labels = [each for each in self.labels if each is not price]
        cells = {column: _texts(column.cells.loc[rows]) for column in labels}
        headed = [column for column in labels if words(column.field) & names.LABEL]
        if ticker is not None:
            for each in cells.values():
                if spellings := [cell for cell in each.unique() if plain(cell) == plain(ticker)]:
                    return rows[each.isin(spellings)]
            known = listed(
                cell for column in (headed or labels)[::-1] for cell in cells[column].unique()
            )
            raise InputError(
                f"{quoted(ticker)} is not in it; use one of {known}", option_name("ticker")
            )
        priced = [not is_blank(cell) for cell in _texts(price.cells.loc[rows])] if labels else []
        cells = {column: each[priced] for column, each in cells.items()}
        varying = [column for column in labels if cells[column].nunique() > 1]
        if varying and (dates := self.date_cells(price)) is not None:
            clock = self._clock(price)
            when = pd.DataFrame({"day": dates, "time": clock.cells if clock else ""})
            when = when.loc[rows[priced]]
            repeats = when.duplicated().sum()
            varying.sort(key=lambda each: (each not in headed, each.holds_figures))
            for column in varying:
                # A label that tells most rows of one date apart is a ticker.
                if when.assign(label=cells[column]).duplicated().sum() < repeats / 2:
                    require_one_ticker(cells[column].unique())
        if headed:
            require_one_ticker(cells[headed[0]].unique())
        return rows
