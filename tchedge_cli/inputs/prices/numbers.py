"""Prices with currency signs, thousands separators and either decimal mark."""

import re
from collections.abc import Iterable, Mapping

from tchedge_cli.errors import InputError, quoted

DECIMAL_MARKS = ("point", "comma")

_SIGN = r"(?:[A-Z]{0,3}[$¢£¥₹€₩₽₺₪₫฿₿]|[A-Z]{3}|GBp|zł|Kč|kr\.?|Fr\.?|Rs\.?|円|元|руб\.?|\?|�)"
_CURRENCY = re.compile(rf"^([-+(]?) *{_SIGN} *|(?<=\d) *(?:{_SIGN}|p)(?=\)?$)")
_GROUP_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|(?:\d*{mark})?\d+(?:[eE][-+]?\d+)?)", re.ASCII
    )


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def is_blank(cell: str) -> bool:
    """Vendors mark a missing price with null, a dot, a dash, #N/A and more: none has a digit."""
    return cell.startswith("#") or not any(map(str.isdigit, cell))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it.

    >>> readings("$1,234.50"), readings("1.234")
    ({'point': 1234.5}, {'point': 1.234, 'comma': 1234.0})
    """
    if len(cell) > 60:
        return {}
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


def parse_prices(
    cells: Mapping[int, str], mark: str | None, neighbours: Iterable[str], likely: str | None
) -> dict[int, float]:
    """Row number to price. One decimal mark must fit the whole column.

    Where both do, the file's other numbers decide, and then the `likely` mark of its format.
    """
    read = {row: readings(cell) for row, cell in cells.items()}
    fits = {each: sum(each in values for values in read.values()) for each in DECIMAL_MARKS}
    if mark is None and min(fits.values()) == len(read):
        torn = [row for row, values in read.items() if values["point"] != values["comma"]]
        proven = {next(iter(each)) for each in map(readings, neighbours) if len(each) == 1}
        mark = proven.pop() if len(proven) == 1 else likely
        if torn and mark is None:
            first, second = sorted(read[torn[0]].values())
            raise InputError(
                f"row {torn[0]}: {quoted(cells[torn[0]])} could be {first:g} or {second:g}; "
                "give --decimal point or --decimal comma"
            )
    mark = mark or max(fits, key=fits.__getitem__)
    for row, values in read.items():
        if mark not in values:
            how = f"with a decimal {mark}, as the others are" if values else "as a price"
            raise InputError(
                f"row {row}: cannot read {quoted(cells[row])} {how}; correct or remove the row"
            )
    return {row: values[mark] for row, values in read.items()}
