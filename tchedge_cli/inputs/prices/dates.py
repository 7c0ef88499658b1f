"""Dates in the usual spellings. One order of day, month and year must fit the whole column."""

import re
import statistics
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.inputs.prices.names import plain
from tchedge_cli.model.history import spell_date

DATE_ORDERS = ("dmy", "mdy", "ymd")

# How each month starts in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out"),
    *("nov", "dec dez dic"),
)
_MONTH_STARTS = {start: n for n, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_TIME = re.compile(
    r"(?:[\s,]+|t)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?"
    r"\s*(?:[a-z]{1,5})?\s*(?:[+-]\d\d?(?::?\d\d)?)?$",
    re.ASCII,
)
_OFFSET = re.compile(r"(?<=\d{4}-\d\d-\d\d)(?:z|[+-]\d\d:\d\d)$")
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)", re.ASCII)
_YEAR_MONTH = re.compile(r"(\d{4})[-/m](\d\d?)|(\d\d?)[-/](\d{4})", re.ASCII)
_SPREADSHEET_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)


class Spelling(NamedTuple):
    parts: tuple[str, str, str]
    order: str | None  # None where the cell alone does not tell
    time: timedelta
    dotted: bool = False

    def read(self, order: str) -> datetime | None:
        part = dict(zip(self.order or order, self.parts, strict=True))
        year = int(part["y"])
        if len(part["y"]) == 2:  # a history lies in the past
            year += 2000 if 2000 + year <= date.today().year else 1900
        try:
            day = datetime(year, int(part["m"]), int(part["d"]))
        except ValueError:
            return None
        return day + self.time if 1600 < year < 2260 else None


def spelling(cell: str) -> Spelling | None:
    """The date as written: an offset from UTC does not move a market's close to another day."""
    if not 5 < len(cell) < 60:
        return None
    text, time = _OFFSET.sub("", cell.lower() if cell.isascii() else plain(cell)), timedelta()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        time = timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()]
    text = re.sub("[年月]", "-", _FILLER.sub(" ", text)).strip(" ,日-")
    if found := _NUMERIC.fullmatch(text):
        order = "ymd" if len(found[1]) == 4 else None
        return Spelling((found[1], found[3], found[4]), order, time, dotted=found[2] == ".")
    if found := _COMPACT.fullmatch(text):
        return Spelling((found[1], found[2], found[3]), "ymd", time)
    if found := _YEAR_MONTH.fullmatch(text):
        return Spelling((found[1] or found[4], found[2] or found[3], "1"), "ymd", time)
    return _with_month_name(text, time)


def _with_month_name(text: str, time: timedelta) -> Spelling | None:
    names, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"[0-9]+", text)
    if len(names) != 1 or any(len(number) > 4 for number in numbers):
        return None
    if not (month := _MONTH_STARTS.get(names[0][:3]) or _MONTH_STARTS.get(names[0][:4])):
        return None
    if len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.append("1")
    if len(numbers) != 2:
        return None
    order = "ymd" if len(numbers[0]) == 4 else "dmy"
    return Spelling((numbers[0], str(month), numbers[1]), order, time)


def serial_date(cell: str) -> datetime | None:
    """A spreadsheet's day number, or Unix time in seconds or milliseconds."""
    if not re.fullmatch(r"[0-9]{5,13}(\.[0-9]{1,20})?", cell):
        return None
    if 10_000 <= (number := float(cell)) < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    seconds = number / 1000 if number > 1e11 else number
    return _UNIX_EPOCH + timedelta(seconds=round(seconds)) if 1e8 < seconds < 5e9 else None


def parse_dates(cells: Mapping[int, str], order: str | None = None) -> dict[int, datetime]:
    """Row number to date."""
    spelt = {row: spelling(cell) for row, cell in cells.items()}
    open_to_doubt = any(each and each.order is None for each in spelt.values())
    orders = (order,) if order else DATE_ORDERS if open_to_doubt else ("ymd",)
    attempts = {
        name: {row: it.read(name) if it else serial_date(cells[row]) for row, it in spelt.items()}
        for name in orders
    }
    read = {
        name: {row: moment for row, moment in attempt.items() if moment}
        for name, attempt in attempts.items()
    }
    if not (whole := [name for name in orders if len(read[name]) == len(cells)]):
        best = max(read.values(), key=len)
        row = next(row for row in cells if row not in best)
        raise InputError(
            f"row {row}: cannot read {quoted(cells[row])} as a date"
            + (f" in the order {order}" if order else "")
            + "; write it like 2024-01-31, or remove the row"
        )
    # 15/01/24 also reads as year 15, but then the rows lie years apart.
    whole = [name for name in whole if _typical_gap(read[name]) < 300] or whole
    if "dmy" in whole and all(it.dotted for it in spelt.values() if it and it.order is None):
        return read["dmy"]
    first, last = read[whole[0]], read[whole[-1]]
    if torn := [row for row in cells if first[row] != last[row]]:
        raise InputError(
            f"row {torn[0]}: {quoted(cells[torn[0]])} could be {spell_date(first[torn[0]])} or "
            f"{spell_date(last[torn[0]])}; give --date-order {' or '.join(whole)}"
        )
    return first


def _typical_gap(dates: Mapping[int, datetime]) -> float:
    return statistics.median([abs(b - a).days for a, b in pairwise(dates.values())] or [0])
