"""Prices as headed columns, whether they came from a file or from pandas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import InputError
from tchedge_cli.model.arrays import Indices
from tchedge_cli.readers.names import names_a_price
from tchedge_cli.readers.numbers import UNSAVED, counts_rows, is_blank, readings

NO_PRICES = "it holds no prices; give a table with a date and a price in each row"
_SAMPLED = 40  # rows from the start, from the end and from between


@dataclass(eq=False)
class Column:
    """One column of a price table, whose cells are read only when they are needed.

    The cells are text, numbers or datetimes, with row numbers for their index.
    """

    place: int
    field: str
    ticker: str  # from a second row of headings
    read: Callable[[Indices | None], pd.Series]  # those rows, or all: a file may be very wide
    length: int
    is_index: bool = False

    @property
    def name(self) -> str:
        return self.field or f"column {self.place + 1}"

    @property
    def full_name(self) -> str:
        return f"{self.name} {self.ticker}".strip()

    @cached_property
    def cells(self) -> pd.Series:
        return self.read(None)

    @cached_property
    def sample(self) -> pd.Series:
        """Some of the column's cells, without blanks."""
        ends = np.arange(_SAMPLED)
        between = np.linspace(0, self.length - 1, _SAMPLED).astype(int)
        rows = np.concatenate([ends, between, self.length - 1 - ends])
        cells = self.read(np.unique(rows.clip(0, self.length - 1))).dropna()
        return cells[[not is_blank(cell) for cell in cells]] if cells.dtype == object else cells

    @cached_property
    def holds_figures(self) -> bool:
        if self.is_index or self.sample.dtype.kind == "M":
            return False
        cells = self.cells if self.sample.empty and names_a_price(self.field) else self.sample
        if cells.dtype != object:
            has_any = bool(cells.notna().any())
        else:
            has_any = any(cell == UNSAVED or readings(cell) for cell in cells)
        return has_any and (names_a_price(self.field) or not self.counts_rows)

    @property
    def counts_rows(self) -> bool:
        return counts_rows(self.sample.tolist()[: _SAMPLED // 2])


class PriceTable(NamedTuple):
    """The columns of a price file, below its headings."""

    columns: list[Column]
    repeated_headings: int = 0
    shifted: tuple[int, ...] = ()  # rows with a figure just past the last heading
    likely_mark: str | None = None
    prices: Column | None = None  # where the input can mean nothing else


def table_of(prices: Any) -> PriceTable:
    """Return a series, a frame, an array or a list as a table, with its own index and types."""
    try:
        if not isinstance(prices, pd.Series | pd.DataFrame):
            prices = pd.DataFrame(prices) if np.ndim(prices) > 1 else pd.Series(prices)
    except ValueError:
        raise InputError("its rows differ in shape; give a flat list of prices") from None
    frame = prices.to_frame(prices.name or "price") if prices.ndim == 1 else prices
    if frame.empty:
        raise InputError(NO_PRICES)
    levels = [frame.columns.get_level_values(n).map(str) for n in range(frame.columns.nlevels)]
    fields = max(levels, key=lambda level: any(map(names_a_price, level)))
    tickers = next((level for level in levels if level is not fields), [""] * len(fields))
    columns = []
    first = 0
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        # Places count as in a file written from the frame, where a numeric index takes none.
        if level.dtype.kind not in "iuf":
            first += 1
        columns.append(_column(first - 1, str(level.name or ""), "", level, is_index=True))
    for place, (field, ticker) in enumerate(zip(fields, tickers, strict=True)):
        columns.append(_column(first + place, field, ticker, frame.iloc[:, place]))
    return PriceTable(
        columns, likely_mark="point", prices=columns[-1] if prices.ndim == 1 else None
    )


def _column(place: int, field: str, ticker: str, values: Any, is_index: bool = False) -> Column:
    def read(rows: Indices | None) -> pd.Series:
        return cells if rows is None else cells.iloc[rows]

    cells = _typed(pd.Series(values.array, pd.RangeIndex(1, len(values) + 1)))
    return Column(
        place=place, field=field, ticker=ticker, read=read, length=len(cells), is_index=is_index
    )


def _typed(cells: pd.Series) -> pd.Series:
    """Return cells as numbers or datetimes if that is what they are, and otherwise as text."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        is_short = cells.dt.end_time.iloc[0] - cells.dt.start_time.iloc[0] < pd.Timedelta(days=1)
        return cells.dt.start_time if is_short else cells.dt.end_time.dt.normalize()
    if cells.dtype.kind == "M":
        return cells
    if cells.dtype.kind in "iu" and not cells.hasnans:
        return cells.astype(np.int64)
    if cells.dtype.kind == "O":
        cells = cells.astype(object)
    kind = pd.api.types.infer_dtype(cells)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return pd.Series(cells.to_numpy(float, na_value=np.nan), cells.index)
    texts = [str(cell).strip() for cell in cells.astype(object).where(cells.notna(), "")]
    return pd.Series(texts, cells.index, dtype=object)
