"""Numbers, times and keys as people spell them."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache

from tchedge_cli.errors import quoted
from tchedge_cli.model.dates import DAY, units_per_year

_DECIMAL = r"(?:\d{1,40}(?:\.\d{0,60})?|\.\d{1,60})(?:e[+-]?\d{1,3})?"
_QUANTITY = re.compile(rf"([+-]?{_DECIMAL})(?:\s*/\s*({_DECIMAL}))?\s*([a-z%]*)", re.ASCII)
_NUMBER_UNITS = {"": 1, "%": 100, "bp": 10_000, "bps": 10_000}
_TIME_WORDS = {"d": "day", "w": "week", "m": "month", "y": "year"}
_NUMBER_FORMS = "a number such as 0.005, 5e-3, 0.5%, 50bp or 1/200"
_TIME_FORMS = "years, or a time such as 1d, 1w, 6m, 1y or 1/49"


def _exact(value: object, units: Mapping[str, int | Fraction], forms: str) -> Fraction:
    """Read a number exactly, so that every spelling of it gives the same float."""
    if value is None or isinstance(value, list | tuple | dict):
        raise ValueError(f"needs one value; write {forms}")
    text = " ".join(str(value).split()).lower().replace("\N{MINUS SIGN}", "-")
    if re.search(r"\d,\d", text):
        raise ValueError(
            f"{quoted(value)} has a comma; use a decimal point and no thousands separator"
        )
    found = _QUANTITY.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", text))
    if not found or found[3] not in units:
        raise ValueError(f"cannot read {quoted(value)}; write {forms}")
    numerator, denominator, unit = found.groups()
    divisor = Fraction(denominator or 1) * units[unit]
    if divisor == 0:
        raise ValueError(f"{quoted(value)} divides by zero; write {forms}")
    number = Fraction(numerator) / divisor
    if number and not 1e-30 <= abs(number) <= 1e30:
        raise ValueError(f"{quoted(value)} is out of range; keep its size between 1e-30 and 1e30")
    return number


def parse_number(value: object) -> float:
    """Read a number, which may be a fraction, or in percent or basis points.

    >>> parse_number("50bp") == parse_number("1/200") == parse_number("0.5%") == 0.005
    True
    """
    return float(_exact(value, _NUMBER_UNITS, _NUMBER_FORMS))


def parse_time(value: object, day: float = DAY) -> float:
    """Return years, on a calendar whose trading day is that long.

    >>> parse_time("6m"), parse_time("13w")
    (0.5, 0.25)
    """
    return float(_exact(value, _time_units(day), _TIME_FORMS))


@cache
def _time_units(day: float) -> Mapping[str, int | Fraction]:
    """Return how many of each unit of time make a year, under each of its spellings."""
    per_year = {
        unit: Fraction(count).limit_denominator(7) for unit, count in units_per_year(day).items()
    }
    words = _TIME_WORDS.items()
    return _NUMBER_UNITS | {
        each: per_year[unit] for unit, word in words for each in (unit, word, word + "s")
    }


def parse_whole(value: object) -> int:
    """Read a whole number."""
    number = _exact(value, {"": 1}, "a whole number such as 100000 or 1e5")
    if number.denominator != 1:
        raise ValueError(f"{quoted(value)} is not a whole number; round it")
    return int(number)


def normal_key(key: str) -> str:
    """Return a key in lower case, with underscores for its spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", key.strip().lower())
