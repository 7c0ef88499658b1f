"""Numbered names, in which leland-3 and leland-iii are the same."""

from collections.abc import Collection
from decimal import Decimal

from tchedge_cli.errors import suggest

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")


def _arabic(name: str) -> str:
    """Return a name in lower case, with any closing Roman numeral in Arabic digits."""
    stem, _, numeral = name.lower().rpartition("-")
    return f"{stem}-{_ROMAN.index(numeral) + 1}" if numeral in _ROMAN else name.lower()


def listed_as(name: str, names: Collection[str]) -> str | None:
    """Return a name as it is listed, whether its numeral is Arabic or Roman.

    >>> listed_as("Leland-3", ["leland-ii", "leland-iii"])
    'leland-iii'
    """
    return next((each for each in names if _arabic(each) == _arabic(name)), None)


def suggest_name(name: str, names: Collection[str]) -> str:
    """Return the fix for a name that is not listed.

    Likeness of spelling says nothing about which number was meant.
    """
    stem, _, number = _arabic(name).rpartition("-")
    if not number.isdecimal():
        return suggest(name.lower(), names)
    series = [each for each in names if each.rpartition("-")[0] == stem]
    numbered = [each for each in names if _arabic(each).endswith(f"-{number}")]
    if series:
        return f"did you mean one of {', '.join(series)}?"
    hint = suggest(name.lower(), numbered)
    return hint if hint.endswith("?") else suggest(name.lower(), names)


def plainly(value: float, digits: int) -> str:
    """Spell a number to so many significant digits, without an exponent unless it is extreme.

    >>> plainly(8e-05, 3), plainly(23456.0, 2)
    ('0.00008', '23000')
    """
    rounded = f"{value:.{digits}g}"
    return format(Decimal(rounded), "f") if 1e-12 <= abs(value) < 1e15 else rounded
