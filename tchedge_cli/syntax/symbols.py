"""Option symbols as exchanges and brokers spell them."""

import re
from datetime import date
from typing import NamedTuple

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ROOT = r"(?P<root>[A-Z][A-Z0-9./]{0,7}?)"
_STRIKE = r"\$?(?P<strike>\d[\d,]*(?:\.\d+)?)"
_RIGHT = r"(?P<right>CALL|PUT|C|P)"
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]*"
_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_DATES = (
    rf"(?P<day>\d\d?)[ -]?{_NAME}[ -]?{_YEAR}",
    rf"{_NAME} ?(?P<day>\d\d?)(?:, ?| |(?=')){_YEAR}",
    r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4}|\d\d)",
    r"(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)",
)
# A multiplier and a series, as in '100 (Weeklys)', may stand before the date.
_LEAD = rf"(?:{_ROOT}(?: US)?[ -])?(?:(?P<multiplier>\d+) )?(?:\([A-Z ]+\) )?"
_TAIL = r"(?: (?:EQUITY|INDEX|\[AM\]|\[PM\]))?"
_PATTERNS = (
    rf"(?:.*\[|O:|[-.])?{_ROOT} ?(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d){_RIGHT}{_STRIKE}"
    r"(?: (?P<multiplier>\d+))?\]?",
    rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_RIGHT}{_STRIKE}",
    *(rf"{_LEAD}{day}[ -]{_STRIKE}[ -]?{_RIGHT}{_TAIL}" for day in _DATES),
    *(rf"{_LEAD}{day} {_RIGHT} ?{_STRIKE}{_TAIL}" for day in _DATES),
    *(rf"{_ROOT} {_STRIKE} ?{_RIGHT} {day}" for day in _DATES),
)
_SAME_UNDERLYING = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
_EUROPEAN = {"SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "VIX", "DJX", "XEO"}
SHARES_A_CONTRACT = 100.0


class Contract(NamedTuple):
    underlying: str  # empty if the symbol leaves it out
    type: str
    strike: float
    expiry: date
    multiplier: float | None = None  # if the symbol says
    is_crypto: bool = False
    settles_at_open: bool = False

    @property
    def usual_multiplier(self) -> float:
        return self.multiplier or (1.0 if self.is_crypto else SHARES_A_CONTRACT)

    @property
    def is_american(self) -> bool:
        return not (self.is_crypto or self.underlying in _EUROPEAN)


def underlying_of(root: str) -> str:
    bare = re.sub(r"[\W_]", "", root.upper())
    return _SAME_UNDERLYING.get(bare, bare)


def parse_symbol(symbol: str) -> Contract | None:
    """Slashed dates are month first, as at the brokers that use them.

    >>> parse_symbol("SPY   270115C00690000")[:3], parse_symbol("100 15 JAN 27 690.5 PUT")[1:3]
    (('SPY', 'call', 690.0), ('put', 690.5))
    """
    text = " ".join(symbol[:120].upper().split())
    matches = (re.fullmatch(pattern, text, re.ASCII) for pattern in _PATTERNS)
    if (found := next(filter(None, matches), None)) is None:
        return None
    part = found.groupdict()
    month = _MONTHS.index(part["month"]) + 1 if part["month"] in _MONTHS else int(part["month"])
    if not re.fullmatch(r"(?:\d+|\d{1,3}(?:,\d{3})+)(?:\.\d+)?", part["strike"]):
        return None
    strike = float(part["strike"].replace(",", ""))
    if found.re.pattern == _PATTERNS[0] and re.fullmatch(r"\d{8}", part["strike"]):
        strike /= 1000  # the OCC's eight digits
    try:
        expiry = date(int(part["year"]) + 2000 * (len(part["year"]) == 2), month, int(part["day"]))
    except ValueError:
        return None
    return Contract(
        underlying_of(part["root"] or ""),
        "call" if part["right"][0] == "C" else "put",
        strike,
        expiry,
        float(part["multiplier"]) if part.get("multiplier") else None,
        is_crypto=bool(re.fullmatch(r"[A-Z]+-\w+-[\d.]+-[CP]", text)),
        settles_at_open="[AM]" in text
        or (part["root"] in _SAME_UNDERLYING.values() and found.re.pattern == _PATTERNS[0]),
    )
