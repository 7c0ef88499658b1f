"""Templates for the spelling of a symbol, such as '{ticker} {yy}{mm}{dd}{right}{strike}'.

A name in braces is a field. `<a|b>` is either of its parts, and `<a>` may be left out. All else
stands for itself, in any letter case.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from tchedge_cli.errors import suggest

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MONTH_CODES = "FGHJKMNQUVXZ"  # of futures
DELIVERY = rf"[{MONTH_CODES}]\d\d?"  # a future's month and year
USUAL_RIGHTS = ("CALL", "PUT", "C", "P")
LONGEST_SYMBOL = 120
_MOST_FREE_FIELDS = 3  # the time to match grows as the symbol's length to this power

_FIELDS = {
    "ticker": r"[A-Z][A-Z0-9./&]{0,11}?",
    "coin": r"[A-Z]{2,6}?",
    "future": rf"\w{{1,6}}?{DELIVERY}",
    "right": "",  # the words that the layout has for a call and a put
    "strike": r"\$?(?:\d{1,3}(?:,\d{3})+|\d+)(?:[.D]\d+)?",
    "comma_strike": r"(?:\d{1,3}(?:\.\d{3})+|\d+)(?:,\d+)?",
    "occ_strike": r"\d{8}",
    "thousandths": r"\d+",
    "hundredths": r"\d+",
    "strike_digits": r"\d{6}",
    "places": "[A-E]",  # the decimals among `strike_digits`, from one to five
    "yyyy": r"\d{4}",
    "yy": r"\d\d",
    "year": r"'?(?:\d{4}|\d\d)",
    "mm": r"\d\d",
    "m": r"\d\d?",
    "mon": rf"(?:{'|'.join(MONTHS)})[A-Z]*?",
    "month_code": f"[{MONTH_CODES}]",
    "month_digit": "[1-9OND]",
    "month_right": "[A-X]",  # A to L are a call's months, and M to X a put's
    "dd": r"\d\d",
    "d": r"\d\d?",
    "multiplier": r"\d+",
    "session": "AM|PM",
    "series": r"\([A-Z ]+\)",  # such as (Weeklys), which settle at the close
    "country": "[A-Z]{2}",
    "word": r"\w+",
    "any": ".*",
}
# Slashed dates are month first, as at the brokers that use them.
_DATES = (
    "{d}< |-|>{mon}< |-|>{year}",
    "{mon}< >{d}<, |,| >{year}",
    "{mon}< >{d}'{yy}",
    "{m}/{d}/{year}",
    "{yyyy}<->{mm}<->{dd}",
)
_DATE = f"<{'|'.join(_DATES)}>"
_TOKEN = re.compile(r"\{\w*\}|.")


def fields_in(
    text: str, templates: Iterable[str], rights: Sequence[str] = USUAL_RIGHTS
) -> dict[str, str] | None:
    """Return the fields of the first template that the text fits.

    >>> fields_in("acme  15jan27", ["{ticker} <{d}>{mon}{yy}"])
    {'ticker': 'ACME', 'd': '15', 'mon': 'JAN', 'yy': '27'}
    """
    text = " ".join(text[:LONGEST_SYMBOL].upper().split())
    for template in templates:
        if found := compiled(template, tuple(rights)).fullmatch(text):
            parts = zip(_names(found.re), found.groups(), strict=True)
            return {name: part for name, part in parts if part is not None}
    return None


@lru_cache(maxsize=256)
def _names(pattern: re.Pattern[str]) -> list[str]:
    """Return the field of each group, whose own name has a number too, since fields may repeat."""
    return [name.rpartition("_")[0] for name in pattern.groupindex]


@lru_cache(maxsize=256)
def compiled(template: str, rights: tuple[str, ...] = USUAL_RIGHTS) -> re.Pattern[str]:
    """Return a template's pattern, or raise ValueError with what is wrong with it."""
    if len(re.findall(r"\{(?:any|word)\}", template)) > _MOST_FREE_FIELDS:
        raise ValueError(f"it has over {_MOST_FREE_FIELDS} of {{any}} and {{word}}; use fewer")
    known = _FIELDS | {"right": "|".join(map(re.escape, sorted(rights, key=len, reverse=True)))}
    pattern = ""
    has_choices: list[bool] = []  # for each `<` that is open
    for number, token in enumerate(_TOKEN.findall(template.replace("{date}", _DATE))):
        if token == "<":
            has_choices.append(False)
            pattern += "(?:"
        elif token == "|" and has_choices:
            has_choices[-1] = True
            pattern += "|"
        elif token == ">" and has_choices:
            pattern += ")" if has_choices.pop() else ")?"
        elif len(token) == 1:
            pattern += re.escape(token.upper())
        elif (name := token[1:-1].lower()) in known:
            pattern += f"(?P<{name}_{number}>{known[name]})"
        else:
            raise ValueError(f"{token} is no field; {suggest(name, [*known, 'date'])}")
    if has_choices:
        raise ValueError("a < is not closed; add its >")
    return re.compile(pattern, re.ASCII)
