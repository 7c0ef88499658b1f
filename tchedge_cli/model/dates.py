"""Trading dates, in years of trading time from now. Every trading day is equally long."""

import math
from fractions import Fraction

import numpy as np

from tchedge_cli import limits
from tchedge_cli.errors import InputError
from tchedge_cli.model.arrays import Array

UNITS_PER_YEAR = {"d": 252, "w": 52, "m": 12, "y": 1}
DAY = 1 / UNITS_PER_YEAR["d"]
INSTANT = 1e-9  # the life of a leg that expires now
SAME_TIME = 1e-10  # times closer than this differ only by rounding


def units_per_year(day: float = DAY) -> dict[str, float]:
    """Return how many of each unit make a year, on a calendar whose trading day is that long."""
    days = round(1 / day)
    weeks = days / 7 if days == 365 else UNITS_PER_YEAR["w"]
    return {**UNITS_PER_YEAR, "d": days, "w": weeks}


def count_dates(interval: float, end: float) -> int:
    """Return how many multiples of `interval`, zero included, fall before `end`.

    >>> count_dates(1 / 49, 1.0)
    49
    """
    return max(1, math.ceil((end - SAME_TIME) / interval))


def check_date_count(count: int) -> None:
    """Refuse more trading dates than the limit."""
    if count > limits.DATES:
        raise InputError(
            f"{count:,} trading dates exceed the limit of {limits.DATES:,}; use a longer interval"
        )


def distinct_times(times: Array) -> Array:
    """Sort times, and keep one of each group that differs only by rounding."""
    ordered = np.sort(times)
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME_TIME]


def spell_time(years: float, day: float = DAY) -> str:
    """Spell a time as an experiment file would.

    >>> spell_time(5 / 252), spell_time(0.5), spell_time(0.001)
    ('5d', '6m', '0.001')
    """
    if years <= INSTANT:
        return "0"
    for unit in "ymwd":
        count = years * units_per_year(day)[unit]
        if round(count) >= 1 and abs(count - round(count)) < 1e-9:
            return f"{round(count)}{unit}"
    return f"{years:.6g}"


def spell_interval(years: float, day: float = DAY) -> str:
    """Spell a time in days or fractions of a day, unless it is plainer in another unit.

    >>> spell_interval(21 / 252), spell_interval(5 / 78 / 252), spell_interval(0.003)
    ('21d', '5/78d', '0.003')
    """
    days = Fraction(years / day).limit_denominator(100_000)
    otherwise = spell_time(years, day)
    is_plain = days.denominator == 1 or len(str(days)) < len(otherwise)
    if is_plain and math.isclose(days * day, years, rel_tol=1e-12):
        return f"{days}d"
    return otherwise
