"""Prices with currency signs, thousands separators and either decimal mark."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from tchedge_cli.errors import InputError, option_name, quoted

DECIMAL_MARKS = ("point", "comma")
UNSAVED = "=0?"  # stands for a formula whose value a workbook does not hold
_UNSAVED_FAULT = (
    "its price is a formula with no stored value; open the workbook in a spreadsheet and save it "
    "again, or use another column"
)
_EITHER = re.compile(r"[1-9]\d{0,2}\.\d{3}|\d+", re.ASCII)  # fits either decimal mark
_PLAIN = re.compile(r"\d{1,20}\.(?:\d\d?|\d{4,30})", re.ASCII)  # has a decimal point for sure

_SIGN = r"(?:[A-Z]{0,3}[$¢£¥₹€₩₽₺₪₫฿₿]|[A-Z]{3}|GBp|zł|Kč|kr\.?|Fr\.?|Rs\.?|円|元|руб\.?|\?|�)"
_CURRENCY = re.compile(rf"^([-+(]?) *{_SIGN} *|(?<=\d) *(?:{_SIGN}|p)(?=\)?$)")
_GROUP_GAP = re.compile(r"(?<=\d)(?<!\d{4})[ \u2009'’](?=\d{3}(?!\d))")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark and separator of thousands."""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|(?:\d*{mark})?\d+(?:[eE][-+]?\d+)?)", re.ASCII
    )


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def is_blank(cell: str) -> bool:
    """Tell whether a cell holds no number.

    Vendors mark a missing price with null, a dot, a dash, #N/A and more: none has a digit.
    """
    return cell.startswith("#") or not re.search(r"\d", cell)


def readings(cell: str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that fits it.

    >>> readings("$1,234.50"), readings("1.234")
    ({'point': 1234.5}, {'point': 1.234, 'comma': 1234.0})
    """
    if len(cell) > 60:
        return {}
    if _EITHER.fullmatch(cell):
        return {"point": float(cell), "comma": float(cell.replace(".", ""))}
    text = cell.replace("\N{MINUS SIGN}", "-")
    text = _GROUP_GAP.sub("", _CURRENCY.sub(lambda found: found[1] or "", text))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    values = {}
    if _PATTERNS["point"].fullmatch(text):
        values["point"] = float(text.replace(",", ""))
    if _PATTERNS["comma"].fullmatch(text):
        values["comma"] = float(text.replace(".", "").replace(",", "."))
    return values


def counts_rows(cells: Sequence[object]) -> bool:
    """Tell whether a column is just 0, 1, 2, ... or 1, 2, 3, ..."""
    texts = list(map(str, cells))
    return len(texts) > 1 and any(
        texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1)
    )


def shown_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark, if some cells fit only one and none only the other."""
    numbers = (readings(cell.rstrip("%KMB ")) for cell in cells)
    shown = {next(iter(each)) for each in numbers if len(each) == 1}
    return shown.pop() if len(shown) == 1 else None


def parse_numbers(cells: pd.Series, mark: str | None, likely: str | None) -> pd.Series:
    """Read the cells that are not blank, by row number.

    One decimal mark must fit them all; if both do, `likely` decides.
    """
    if cells.dtype.kind in "iuf":
        return cells.astype(float).dropna()
    codes, distinct = pd.factorize(cells.to_numpy(object))
    values = {each: np.full(len(distinct), np.nan) for each in DECIMAL_MARKS}
    is_filled = np.ones(len(distinct), dtype=bool)
    point = values["point"]
    for index, cell in enumerate(distinct):
        if _PLAIN.fullmatch(cell):
            point[index] = float(cell)
        elif is_blank(cell):
            is_filled[index] = False
        else:
            for each, value in readings(cell).items():
                values[each][index] = value
    is_kept = is_filled[codes]
    cells = cells[is_kept]
    codes = codes[is_kept]
    read = {each: column[codes] for each, column in values.items()}
    unread = {each: np.isnan(column) for each, column in read.items()}
    if mark is None and not any(map(np.any, unread.values())):
        torn = read["point"] != read["comma"]
        if torn.any():
            mark = likely
        if torn.any() and mark is None:
            place = torn.argmax()
            first, second = sorted(column[place] for column in read.values())
            raise InputError(
                f"row {cells.index[place]}: {quoted(cells.iloc[place])} could be "
                f"{first:g} or {second:g}; give {option_name('decimal', 'point')} or "
                f"{option_name('decimal', 'comma')}"
            )
    mark = mark or min(unread, key=lambda each: unread[each].sum())
    if unread[mark].any():
        place = unread[mark].argmax()
        row = cells.index[place]
        cell = cells.iloc[place]
        how = f"with a decimal {mark}, as the others are" if readings(cell) else "as a price"
        fault = f"cannot read {quoted(cell)} {how}; correct or remove the row"
        raise InputError(f"row {row}: {_UNSAVED_FAULT if cell == UNSAVED else fault}")
    return pd.Series(read[mark], cells.index)
