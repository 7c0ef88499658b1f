"""Option symbols as exchanges and brokers spell them."""

import calendar
import re
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

from dateutil.easter import easter

from tchedge_cli.resources import LAYOUTS, bundled_yaml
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
from tchedge_cli.syntax.templates import DELIVERY, MONTH_CODES, MONTHS, fields_in

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
_ORDINALS = ("first", "second", "third", "fourth", "last")
MONTHLY_RULES = [f"{nth} {day}" for nth in _ORDINALS for day in _WEEKDAYS]
_DIVISORS = {"strike": 1, "occ_strike": 1000, "thousandths": 1000, "hundredths": 100}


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
        if not (delivery := re.search(rf"(?<=\w){DELIVERY}$", self.underlying)):
            return None  # both series end on this day, and only the future's month tells them apart
        is_together = MONTH_CODES[self.expiry.month - 1] == delivery[0][0]
        return CME_WITH_THE_FUTURE if is_together else CME_BEFORE_THE_FUTURE

    @property
    def _is_monthly(self) -> bool:
        """The monthly series expires on the third Friday, or on its eve if that is a holiday."""
        friday = self.expiry + timedelta(days=(4 - self.expiry.weekday()) % 7)
        return 15 <= friday.day <= 21 and (friday - self.expiry).days <= self._is_early

    @property
    def _is_early(self) -> bool:
        """Whether the next day is Good Friday or Juneteenth, which can be third Fridays."""
        holiday = self.expiry + timedelta(days=1)
        is_juneteenth = holiday.month == 6 and holiday.day in (18, 19) and holiday.year > 2021
        return is_juneteenth or holiday == easter(holiday.year) - timedelta(days=2)


@lru_cache(maxsize=4096)
def underlying_of(root: str) -> str:
    """Return a root in capitals and without punctuation, and a weekly root's own index."""
    bare = re.sub(r"[\W_]", "", root.upper())
    return WEEKLY_ROOTS.get(bare, bare)


@lru_cache(maxsize=4096)
def future_root(symbol: str) -> str:
    """Return a future's symbol without its month and year.

    >>> future_root("/MESH27"), future_root("ESM7"), future_root("/ES")
    ('MES', 'ES', 'ES')
    """
    return re.sub(rf"(?<=\w){DELIVERY}$", "", underlying_of(symbol.partition(":")[0]))


@cache
def usual_spellings() -> list[str]:
    """Return the templates of the symbols that mean the same in any file."""
    return bundled_yaml(LAYOUTS / "symbols" / "spellings.yaml")


@lru_cache(maxsize=4096)
def parse_symbol(symbol: str) -> Contract | None:
    """Read an option's symbol in any of the usual spellings.

    >>> parse_symbol("SPY   270115C00690000")[:3], parse_symbol("100 15 JAN 27 690.5 PUT")[1:3]
    (('SPY', 'call', 690.0), ('put', 690.5))
    """
    fields = fields_in(symbol, usual_spellings()) if re.search(r"\d\d", symbol) else None
    if fields is None:
        return None
    right = "call" if fields.get("right", "").startswith("C") else "put"
    return contract_of(fields, right, strike=None, expiry=None)


def contract_of(
    fields: Mapping[str, str],
    right: str | None,
    strike: float | None,
    expiry: date | None,
    monthly: str | None = None,
    today: date | None = None,
) -> Contract | None:
    """Return the option that a template's fields describe, or None if they fall short of one.

    `strike` and `expiry` serve where the fields have none. `monthly`, such as 'third friday', gives
    the day of a symbol that has only a month. One without a year is the next such day from `today`.
    """
    if code := fields.get("month_right"):
        right = "call" if code <= "L" else "put"
    strike = _strike(fields) or strike
    try:
        expiry = _expiry(fields, expiry, monthly, today)
    except ValueError:
        return None
    if not (right and strike and expiry):
        return None
    root = fields.get("ticker") or fields.get("coin") or fields.get("future") or ""
    return Contract(
        underlying=underlying_of(root),
        type=right,
        strike=strike,
        expiry=expiry,
        multiplier=float(fields["multiplier"]) if "multiplier" in fields else None,
        is_crypto="coin" in fields,
        is_future="future" in fields,
        root=re.sub(r"\W", "", root),
        session=fields.get("session") or ("PM" if "series" in fields else ""),
        is_occ="occ_strike" in fields,
    )


def _strike(fields: Mapping[str, str]) -> float | None:
    if "places" in fields and "strike_digits" in fields:
        return int(fields["strike_digits"]) / 10 ** (1 + "ABCDE".index(fields["places"]))
    if text := fields.get("comma_strike"):
        return float(text.replace(".", "").replace(",", "."))
    for name, divisor in _DIVISORS.items():
        if text := fields.get(name):
            return float(text.lstrip("$").replace(",", "").replace("D", ".")) / divisor
    return None


def _expiry(
    fields: Mapping[str, str], otherwise: date | None, monthly: str | None, today: date | None
) -> date | None:
    year_text = (fields.get("yyyy") or fields.get("yy") or fields.get("year") or "").lstrip("'")
    month = _month(fields)
    day = fields.get("dd") or fields.get("d")
    if month and day and today and not (year_text or otherwise):
        is_past = (month, int(day)) < (today.month, today.day)
        return date(today.year + is_past, month, int(day))
    if not (year_text and month):
        return otherwise
    year = int(year_text) + (2000 if len(year_text) == 2 else 0)
    if day:
        return date(year, month, int(day))
    if otherwise or not monthly:
        return otherwise
    nth, weekday = monthly.split()
    weeks = calendar.monthcalendar(year, month)
    column = _WEEKDAYS.index(weekday)
    days = [week[column] for week in weeks if week[column]]
    return date(year, month, days[-1 if nth == "last" else _ORDINALS.index(nth)])


def _month(fields: Mapping[str, str]) -> int | None:
    if "mon" in fields:
        return 1 + MONTHS.index(fields["mon"][:3])
    if "month_code" in fields:
        return 1 + MONTH_CODES.index(fields["month_code"])
    if "month_digit" in fields:
        return 1 + "123456789OND".index(fields["month_digit"])
    if "month_right" in fields:
        return 1 + (ord(fields["month_right"]) - ord("A")) % 12
    digits = fields.get("mm") or fields.get("m")
    return int(digits) if digits else None
