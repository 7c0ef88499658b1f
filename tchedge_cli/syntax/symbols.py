"""Option symbols as exchanges and brokers spell them."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from dateutil.easter import easter

from tchedge_cli.syntax.markets import (
    CME_BEFORE_THE_FUTURE,
    CME_EQUITY_INDICES,
    CME_WITH_THE_FUTURE,
    EUROPEAN_INDICES,
    FOREIGN_INDICES,
    SETTLED_AT_THE_OPEN,
    SHARES_A_CONTRACT,
    WEEKLY_ROOTS,
)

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
_SHORT_DATE = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_MONTH_CODES = "FGHJKMNQUVXZ"
_DELIVERY = rf"[{_MONTH_CODES}]\d\d?"  # a future's month and year
_COIN = r"(?P<root>[A-Z]{2,6})(?:_USD[CT])?"
_COINS = tuple(
    rf"{_COIN}-{day}-(?P<strike>[\d.D]+)-(?P<right>[CP])(?:-USD[CT])?"
    for day in (_DATES[0], _SHORT_DATE)
)
_ON_A_FUTURE = rf"\./(?P<root>\w+?{_DELIVERY}) ?\w+ ?{_SHORT_DATE}{_RIGHT}{_STRIKE}"
# One letter gives the month and the right, and another the strike's decimals.
_LETTERED = _ROOT + r"#(?P<code>[A-X])(?P<day>\d\d)(?P<year>\d\d)(?P<places>[A-E])(?P<strike>\d{6})"
_TAIL = r"(?: (?:EQUITY|INDEX|\[AM\]|\[PM\]))?"
_PATTERNS = (
    rf"(?:.*\[|O:|[-.])?{_ROOT} ?(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d){_RIGHT}{_STRIKE}"
    r"(?: (?P<multiplier>\d+))?\]?",
    rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_RIGHT}{_STRIKE}",
    rf"{_ROOT} {_SHORT_DATE} {_STRIKE}{_RIGHT}",
    *(rf"{_LEAD}{day}[ -]{_STRIKE}[ -]?{_RIGHT}{_TAIL}" for day in _DATES),
    *(rf"{_LEAD}{day} {_RIGHT} ?{_STRIKE}{_TAIL}" for day in _DATES),
    *(rf"{_ROOT} {_STRIKE} ?{_RIGHT} {day}" for day in _DATES),
)
_EVERY = [re.compile(each, re.ASCII) for each in (*_COINS, _ON_A_FUTURE, _LETTERED, *_PATTERNS)]


class Contract(NamedTuple):
    """An option, as far as its symbol describes it."""

    underlying: str  # empty if the symbol leaves it out
    type: str
    strike: float
    expiry: date
    multiplier: float | None = None  # if the symbol says
    is_crypto: bool = False
    is_future: bool = False  # it is an option on one
    root: str = ""  # as written, which tells a weekly or an adjusted series from the usual one
    session: str = ""  # AM or PM, if the symbol says when it settles
    is_occ: bool = False  # the symbol has the form that only US share and index options have

    @property
    def usual_multiplier(self) -> float:
        return self.multiplier or (1.0 if self.is_crypto else SHARES_A_CONTRACT)

    @property
    def is_american(self) -> bool:
        """Options on futures have no carry to exercise for, and are taken as European."""
        is_index = self.underlying in EUROPEAN_INDICES | FOREIGN_INDICES
        return not (self.is_crypto or self.is_future or is_index)

    @property
    def settles_at_open(self) -> bool:
        is_usual = (self.root or self.underlying) in SETTLED_AT_THE_OPEN and self._is_monthly
        return self.session == "AM" or (is_usual and not self.session)

    @property
    def expiry_time(self) -> str | None:
        """The time of day at which an option on a future ends, where that is known."""
        if not (self.is_future and future_root(self.underlying) in CME_EQUITY_INDICES):
            return None
        if self.expiry.month % 3 or not self._is_monthly:
            return CME_BEFORE_THE_FUTURE
        if not (delivery := re.search(rf"(?<=\w){_DELIVERY}$", self.underlying)):
            return None  # both series end on this day, and only the future's month tells them apart
        is_together = _MONTH_CODES[self.expiry.month - 1] == delivery[0][0]
        return CME_WITH_THE_FUTURE if is_together else CME_BEFORE_THE_FUTURE

    @property
    def _is_monthly(self) -> bool:
        """The monthly series expires on the third Friday, or on its eve if that is a holiday."""
        friday = self.expiry + timedelta(days=(4 - self.expiry.weekday()) % 7)
        return 15 <= friday.day <= 21 and (friday - self.expiry).days <= self._is_early

    @property
    def _is_early(self) -> bool:
        """Whether the next day is Good Friday or Juneteenth, the holidays that can fall on a third
        Friday.
        """
        holiday = self.expiry + timedelta(days=1)
        is_juneteenth = holiday.month == 6 and holiday.day in (18, 19) and holiday.year > 2021
        return is_juneteenth or holiday == easter(holiday.year) - timedelta(days=2)


def underlying_of(root: str) -> str:
    """Return a root in capitals and without punctuation, and a weekly root's own index."""
    bare = re.sub(r"[\W_]", "", root.upper())
    return WEEKLY_ROOTS.get(bare, bare)


def future_root(symbol: str) -> str:
    """Return a future's symbol without its month and year.

    >>> future_root("/MESH27"), future_root("ESM7"), future_root("/ES")
    ('MES', 'ES', 'ES')
    """
    return re.sub(rf"(?<=\w){_DELIVERY}$", "", underlying_of(symbol.partition(":")[0]))


def parse_symbol(symbol: str) -> Contract | None:
    """Read an option's symbol. Slashed dates are month first, as at the brokers that use them.

    >>> parse_symbol("SPY   270115C00690000")[:3], parse_symbol("100 15 JAN 27 690.5 PUT")[1:3]
    (('SPY', 'call', 690.0), ('put', 690.5))
    """
    text = " ".join(symbol[:120].upper().split())
    if (found := next(filter(None, (each.fullmatch(text) for each in _EVERY)), None)) is None:
        return None
    part = found.groupdict()
    pattern = found.re.pattern
    if not re.fullmatch(r"(?:\d+|\d{1,3}(?:,\d{3})+)(?:[.D]\d+)?", part["strike"]):
        return None
    strike = float(part["strike"].replace(",", "").replace("D", "."))
    if is_occ := pattern == _PATTERNS[0] and bool(re.fullmatch(r"\d{8}", part["strike"])):
        strike /= 1000
    if pattern == _LETTERED:
        is_put, month = divmod(ord(part["code"]) - ord("A"), 12)
        part |= {"month": _MONTHS[month], "right": "CP"[is_put]}
        strike /= 10 ** (1 + ord(part["places"]) - ord("A"))
    month = _MONTHS.index(part["month"]) + 1 if part["month"] in _MONTHS else int(part["month"])
    try:
        expiry = date(int(part["year"]) + 2000 * (len(part["year"]) == 2), month, int(part["day"]))
    except ValueError:
        return None
    return Contract(
        underlying_of(root := part["root"] or ""),
        "call" if part["right"][0] == "C" else "put",
        strike,
        expiry,
        float(part["multiplier"]) if part.get("multiplier") else None,
        is_crypto=pattern in _COINS,
        is_future=pattern == _ON_A_FUTURE,
        root=re.sub(r"\W", "", root),
        session="AM" if "[AM]" in text else "PM" * bool(re.search(r"\[PM\]|\([A-Z ]+\)", text)),
        is_occ=is_occ,
    )
