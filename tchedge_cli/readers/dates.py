"""Dates in the usual spellings. One order of day, month and year must fit the whole column.

Cells that differ only in their digits have one shape. Each shape is parsed once, and its digits
are then read from all its cells at a time.
"""

import re
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tchedge_cli.errors import InputError, option_name, quoted
from tchedge_cli.model.history import spell_date
from tchedge_cli.readers.names import plain

DATE_ORDERS = ("dmy", "mdy", "ymd", "ym")
Moments = NDArray[np.datetime64]
# A year, a month or a day: the span of its digits in a cell, or else its value.
Part = tuple[int, int] | int

# How each month starts in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTH_STARTS = {start: n for n, starts in enumerate(_MONTHS, 1) for start in starts.split()}
# A cell's shape is its text with every digit made 0, so in the patterns below 0 is any digit.
_ZEROS = str.maketrans("123456789", "000000000")
# A time of day at the end of a shape. Groups 1 to 3 are the hour, minute and second, or 4 to 6 if
# there are no colons; 7 is am or pm; 8 to 10 are the sign, hours and minutes of an offset from UTC.
_CLOCK = re.compile(
    r"(?:(?:[\s,_]+|t)(00?):(00)(?::(00)(?:[.,]0+)?)?|(?<=^0{8})[\st]?(00)(00)(00)?)\s*([ap]m)?"
    r"\s*(?:[a-z]{1,5})?\s*(?:([+-])(00?)(?::?(00))?)?\s*[\[(]?(?:[a-z_]+/[a-z_/]+)?[\])]?$"
)
# What a date may hold besides its year, month and day, such as a weekday or the "th" of "4th".
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=0)(?:st|nd|rd|th)\b|\b(?:de|of)\b|日"
    r"|(?<=0000-00-00)(?:z|[+-]00:00)$"
)
_NEVER = np.datetime64("NaT", "us")
_SECOND = np.timedelta64(1, "s")
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_EPOCH = np.datetime64(0, "us")


class Dates(NamedTuple):
    """A column of local times, with their offsets from UTC."""

    local: Moments  # as written: an offset from UTC does not move a close to another day
    offsets: NDArray[np.timedelta64]


@lru_cache(maxsize=4096)
def _day_parts(shape: str) -> dict[str, list[tuple[Part, ...]]]:
    """Return for each order the ways in which a shape may hold a year, a month and a day."""
    text = _FILLER.sub(lambda found: " " * len(found[0]), re.sub("[年月]", "-", shape))
    runs = [found.span() for found in re.finditer("0+", text)]
    bare = text.strip(" ,-")

    def always(*parts: Part) -> dict[str, list[tuple[Part, ...]]]:
        return {order: [parts] for order in DATE_ORDERS}

    def by_order(*parts: Part) -> dict[str, list[tuple[Part, ...]]]:
        return {
            order: [tuple(parts[order.index(letter)] for letter in "ymd")]
            for order in ("dmy", "mdy", "ymd")
        }

    starts_with_year = bool(runs) and runs[0][1] - runs[0][0] == 4
    if re.fullmatch(r"0{1,4}([-/. ]) ?00?\1 ?0{1,4}\.?", bare):
        return always(*runs) if starts_with_year else by_order(*runs)
    if text == "0" * 8:  # no date reads both with its year first and with it last
        year_first: list[tuple[Part, ...]] = [((0, 4), (4, 6), (6, 8))]
        year_last = by_order((0, 2), (2, 4), (4, 8))
        return {order: year_first + year_last.get(order, []) for order in DATE_ORDERS}
    if text == "0" * 6:
        return by_order((0, 2), (2, 4), (4, 6)) | {"ym": [((0, 4), (4, 6), 1)]}
    if re.fullmatch(r"0000[-/m]00?|00?[-/]0000", bare):
        year_digits, month_digits = runs if starts_with_year else reversed(runs)
        return always(year_digits, month_digits, 1)
    names = re.findall(r"[^\W\d]+", text)
    month = len(names) == 1 and (_MONTH_STARTS.get(names[0][:3]) or _MONTH_STARTS.get(names[0][:4]))
    if month and re.fullmatch(r"[a-z]+-00", bare):  # a spreadsheet's month and year
        return always(runs[0], month, 1)
    if not month or "0" * 5 in text or len(runs) > 2 or len(runs) + starts_with_year < 2:
        return {}
    if starts_with_year:
        return always(runs[0], month, runs[1] if runs[1:] else 1)
    ways = always(runs[1], month, runs[0])
    if "0000" not in text:  # a two-digit year may also come first
        ways["ymd"] = [(runs[0], month, runs[1])]
    return ways


def is_date(cell: str) -> bool:
    """Tell by its shape alone whether a cell is a date.

    Of bare numbers, only those like 20240131 are.
    """
    if cell.isdigit():
        return bool(re.fullmatch(r"(?:18|19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d", cell))
    shape = plain(cell[:80]).translate(_ZEROS)
    return bool(_day_parts(_CLOCK.sub("", shape))) and not re.fullmatch("-0+", shape)


def _read_shape(shape: str, cells: NDArray[Any]) -> tuple[dict[str, Moments], Any]:
    """Read cells of one shape under each order, with their offsets from UTC in seconds."""
    clock = _CLOCK.search(shape)
    ways = _day_parts(shape[: clock.start()] if clock else shape)
    if not ways:
        return {}, 0
    digits = cells.astype(f"U{len(shape)}").view(np.int32).reshape(len(cells), -1)

    def number(part: Part) -> Any:
        if isinstance(part, int):
            return part
        start, stop = part
        place_values = 10 ** np.arange(stop - start)[::-1]
        return (digits[:, start:stop] - ord("0")) @ place_values

    seconds: Any = 0
    offsets = 0
    if clock:
        first = 1 if clock[1] else 4
        hour, minute, second = (number(clock.span(first + index)) for index in range(3))
        is_valid = (hour <= 24) & (minute < 60) & (second <= 60)
        if clock[7]:
            hour = hour % 12 + (12 if clock[7] == "pm" else 0)
        seconds = np.where(is_valid, 3600 * hour + 60 * minute + second, -1)
        offsets = 3600 * number(clock.span(9)) + 60 * number(clock.span(10))
        offsets *= -1 if clock[8] == "-" else 1

    @lru_cache
    def moments(parts: tuple[Part, ...]) -> Moments:
        year, month, day = map(number, parts)
        if isinstance(parts[0], tuple) and parts[0][1] - parts[0][0] == 2:
            year = year + np.where(2000 + year <= date.today().year, 2000, 1900)  # in the past
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1)
        is_valid = (days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
        is_valid &= (year > 1600) & (year < 2260) & (seconds >= 0)
        return np.where(is_valid, days + seconds * _SECOND, _NEVER)

    return {order: np.fmin.reduce([*map(moments, each)]) for order, each in ways.items()}, offsets


def _counted(numbers: NDArray[np.float64], are_unix: bool) -> Moments:
    """Read a spreadsheet's day numbers, or Unix times in any unit from seconds to nanoseconds."""
    largest = np.fmax.reduce(np.abs(numbers), initial=0)
    if are_unix and (largest >= 1e8 or (largest >= 1e6 and not np.nansum(numbers % 60))):
        unit = next((unit for unit in (1, 1e3, 1e6) if largest < 5e9 * unit), 1e9)
        epoch = _UNIX_EPOCH
        seconds = numbers / unit
        is_valid = np.abs(numbers / unit) < 5e9
    else:
        epoch = _SPREADSHEET_EPOCH
        seconds = numbers * 86_400
        is_valid = (numbers >= 10_000) & (numbers < 80_000)
    whole = np.where(is_valid, seconds, 0).round().astype(np.int64)
    return np.where(is_valid, epoch + whole * _SECOND, _NEVER)


def _attempts(cells: pd.Series) -> tuple[dict[str, Moments], NDArray[np.timedelta64]]:
    """Return the column under each order, with NaT where that fails."""
    texts = cells.tolist()
    if cells.dtype.kind in "iuf":
        texts = [repr(number).removesuffix(".0") for number in texts]
    joined = plain("\0".join(texts))
    if re.search(r"(?:^|\0)\d{6}(?:\0|$)", joined[:20_000] + joined[-20_000:]):
        joined = re.sub(r"(?<![^\0])(?=\d{5}(?![^\0]))", "0", joined)  # a lost leading zero
    array = np.array(joined.split("\0"), dtype=object)
    codes, shapes = pd.factorize(np.array(joined.translate(_ZEROS).split("\0"), dtype=object))
    attempts: dict[str, Moments] = {order: np.full(len(array), _NEVER) for order in DATE_ORDERS}
    offsets = np.zeros(len(array), dtype=np.int64)
    numbers = np.full(len(array), np.nan)
    groups = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    for shape, rows in zip(shapes, groups, strict=True):
        if len(shape) < 80:
            read, offsets[rows] = _read_shape(shape, array[rows])
            for order, moments in read.items():
                attempts[order][rows] = moments
            if re.fullmatch(r"-?0+(?:\.0+)?(?:e\+00)?", shape):
                numbers[rows] = array[rows].astype(float)
    unread = np.isnat(list(attempts.values())).sum(axis=1).min()
    if unread and not np.isnan(numbers).all():
        counted = _counted(numbers, are_unix=2 * unread > len(array))
        for order, moments in attempts.items():
            attempts[order] = np.where(np.isnat(counted), moments, counted)
    return attempts, offsets * _SECOND


def share_of_dates(cells: pd.Series) -> float:
    """Return the share of the cells that would read as dates."""
    return max(1 - np.isnat(moments).mean() for moments in _attempts(cells)[0].values())


def possible_days(cell: str) -> dict[str, date]:
    """Return the day that a cell means under each order.

    It is taken to be near the present, so that a two-digit year may lie ahead.
    """
    attempts, _ = _attempts(pd.Series([cell], dtype=object))
    read = {order: moments[0].item() for order, moments in attempts.items()}
    days = {order: day.date() for order, day in read.items() if day and order != "ym"}
    days = {
        order: day if day.year > 1990 else day.replace(day.year + 100)
        for order, day in days.items()
    }
    if "dmy" in days and re.match(r"\d\d?\.", cell):
        return dict.fromkeys(days, days["dmy"])
    if len(set(days.values())) > 1 or len(days) < 3:
        # A two-digit year comes first only in six bare digits, such as 270115.
        is_year_first = len(cell) == 6 and cell.isdigit()
        return {order: day for order, day in days.items() if (order == "ymd") == is_year_first}
    return days


def parse_dates(cells: pd.Series, order: str | None = None) -> Dates:
    """Read a column of dates, whose index holds the rows' numbers."""
    if cells.dtype.kind == "M":
        local = cells.dt.tz_localize(None).to_numpy("datetime64[us]")
        attempts = dict.fromkeys(DATE_ORDERS, local)
        offsets = local - cells.to_numpy("datetime64[us]")
    else:
        attempts, offsets = _attempts(cells)
    attempts = {order: attempts[order]} if order else attempts
    whole = {name: each for name, each in attempts.items() if not np.isnat(each).any()}
    if not whole:
        row = min(map(np.isnat, attempts.values()), key=np.sum).argmax()
        raise InputError(
            f"row {cells.index[row]}: cannot read {quoted(cells.iloc[row])} as a date"
            + (f" in the order {order}" if order else "")
            + "; write it like 2024-01-31, or remove the row"
        )
    first, *others = whole.values()
    if any((other != first).any() for other in others):
        first = _settled(whole, cells)
    return Dates(first, offsets)


def _settled(readings: dict[str, Moments], cells: pd.Series) -> Moments:
    """Choose between orders that all fit the column but disagree, or else ask the user to."""
    # 15/01/24 also reads as year 15, but then the rows lie years apart.
    readings = {name: each for name, each in readings.items() if _is_dense(each)} or readings
    first, *others = readings.values()
    torn = np.flatnonzero(np.any([other != first for other in others], axis=0))
    if not len(torn):
        return first
    row = torn[0]
    # Dots, or the name of a month, put the day before the year.
    if "dmy" in readings and re.match(
        r"\D*\d+(\.|\W*[^\W\d])|[^\W\d]{3}\W*\d", str(cells.iloc[row])
    ):
        return readings["dmy"]
    one, *_, other = dict.fromkeys(spell_date(each[row].item()) for each in readings.values())
    raise InputError(
        f"row {cells.index[row]}: {quoted(cells.iloc[row])} could be {one} or {other}; "
        f"give {option_name('date_order')} {' or '.join(readings)}"
    )


def _is_dense(moments: Moments) -> bool:
    """Tell whether the dates typically lie less than 300 days apart."""
    gaps = np.diff(np.unique(moments))
    return not len(gaps) or bool(np.median(gaps / _SECOND) < 300 * 86_400)


def parse_clocks(cells: pd.Series) -> NDArray[np.timedelta64]:
    """Read times of day, such as 9:30, 09:30:00, 093000 or 0930."""
    texts = [str(cell).removesuffix(".0") for cell in cells.tolist()]
    width = 6 if max(map(len, texts)) > 4 else 4
    stamps = ["19700101 " + (text.zfill(width) if text.isdigit() else text) for text in texts]
    attempts, _ = _attempts(pd.Series(stamps, dtype=object))
    moments = attempts["ymd"]
    if np.isnat(moments).any():
        row = int(np.isnat(moments).argmax())
        raise InputError(
            f"row {cells.index[row]}: cannot read {quoted(texts[row])} as a time; write it as 09:30"
        )
    return moments - _UNIX_EPOCH
