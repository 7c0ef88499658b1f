"""Dates and times of day in an experiment file."""

import re
from datetime import date, datetime, time, tzinfo
from typing import Annotated

from pydantic import BeforeValidator

from tchedge_cli.errors import quoted
from tchedge_cli.model.dates import DAY, spell_time
from tchedge_cli.syntax.fields import between
from tchedge_cli.syntax.quantities import parse_time

_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t]+(.*))?", re.ASCII)
_OFFSET = re.compile(r"(.*:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)", re.ASCII)


def parse_clock(value: object) -> time:
    """Read a time of day, such as 16:00 or 4:00 pm."""
    found = re.fullmatch(
        r"(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?([ap]m)?", str(value).strip().lower()
    )
    if not found or int(found[1]) > (12 if found[3] else 23) or int(found[2]) > 59:
        raise ValueError(
            f"cannot read {quoted(value)} as a time of day; write it like 16:00, with no zone"
        )
    hour = int(found[1])
    if found[3]:
        hour = hour % 12 + (12 if found[3] == "pm" else 0)
    return time(hour, int(found[2]))


def parse_moment(value: object) -> tuple[date, time | None]:
    """Read a date and any time of day. 'today' and 'now' are on this machine's clock."""
    text = " ".join(str(value).lower().split())
    text = f"{datetime.now():%Y-%m-%d %H:%M}" if text == "now" else text
    found = _DATE.fullmatch(re.sub("^today", str(date.today()), text))
    try:
        day = date(*map(int, found.groups()[:3])) if found else None
    except ValueError:
        day = None
    if not found or day is None or not 1900 < day.year < 2200:
        raise ValueError(f"cannot read {quoted(value)} as a date; write it like 2027-01-15")
    # A datetime that Python made from a date has these zeros.
    return day, None if found[4] in (None, "00:00:00") else parse_clock(found[4])


def needs_zone(value: object) -> bool:
    """Tell whether a date depends on whose clock reads it: `now`, `today`, or with an offset."""
    text = " ".join(str(value).lower().split())
    return text.startswith(("now", "today")) or bool(_OFFSET.fullmatch(text))


def in_zone(value: object, zone: tzinfo | None) -> str:
    """Return a date for which `needs_zone` holds, as that zone's clocks show it.

    Without a zone, `now` is this machine's, and a time with an offset stays as it is written.

    >>> from datetime import UTC
    >>> in_zone("2026-12-18T17:00+01:00", UTC)
    '2026-12-18 16:00'
    """
    text = " ".join(str(value).lower().split())
    now = datetime.now(zone)
    text = f"{now:%Y-%m-%d %H:%M}" if text == "now" else re.sub("^today", str(now.date()), text)
    found = _OFFSET.fullmatch(text)
    if not found:
        return _moment(text)
    day, clock = parse_moment(found[1])
    offset = datetime.fromisoformat("2000-01-01T00:00" + ("Z" if found[2].isalpha() else found[2]))
    moment = datetime.combine(day, clock or time(), offset.tzinfo)
    if zone:
        moment = moment.astimezone(zone)
    return f"{moment:%Y-%m-%d %H:%M}"


def spell_when(when: float | date, day: float = DAY) -> str:
    """Spell a date, or a time as an experiment file would."""
    return str(when) if isinstance(when, date) else spell_time(when, day)


def is_date(value: object) -> bool:
    """Tell a date, well or badly written, from a time such as 3m."""
    return bool(re.match(r"\s*(\d+[-/.]\w+[-/.]\d+|today)", str(value), re.IGNORECASE))


def _moment(value: object) -> str:
    """Return a date and any time of day in the standard spelling."""
    day, clock = parse_moment(value)
    return f"{day} {clock:%H:%M}" if clock else str(day)


def time_or_date(earliest: float) -> BeforeValidator:
    """Check a date, or a time of at least `earliest` years."""

    def check(value: object) -> float | date:
        if not is_date(value):
            return between(earliest, 100, parse_time).func(value)  # type: ignore[call-arg]
        day, clock = parse_moment(value)
        if clock:
            raise ValueError(
                f"{quoted(value)} has a time of day; give only the date, and expiry_time"
            )
        return day

    return BeforeValidator(check)


Moment = Annotated[str, BeforeValidator(_moment)]
Clock = Annotated[str, BeforeValidator(lambda value: f"{parse_clock(value):%H:%M}")]
