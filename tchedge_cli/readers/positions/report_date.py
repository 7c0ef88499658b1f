"""When a position file's marks were taken: never the day of a trade, or of printing."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, time
from typing import NamedTuple

from tchedge_cli.readers.doubts import Doubt
from tchedge_cli.readers.records import column_days
from tchedge_cli.readers.tables import Record
from tchedge_cli.syntax.moments import parse_clock

_DATE = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|[A-Z][a-z]{2,8}\.?[ -]\d\d?[ ,-]+\d{4}"
    r"|\d\d?[ -][A-Z][a-z]{2,8}[ -]\d{4}"
)
_CLOCK = re.compile(
    r"(\d\d?:\d\d(?::\d\d)?(?: ?[AP]\.?M\b\.?)?)(?: ?([A-Z]{2,4})\b)?", re.IGNORECASE
)
_OF_MARKS = re.compile(
    r"as.?(?:of|at)|period|through|position|statement|valu|report", re.IGNORECASE
)
_OF_PRINTING = re.compile("generat|print|download|export|creat|run (?:on|at|date)", re.IGNORECASE)
_OF_OTHER_THINGS = re.compile(r"trade|opened|expir|login|\b(?:call|put)\b", re.IGNORECASE)
_ZONES = {
    **dict.fromkeys(("ET", "EST", "EDT"), "America/New_York"),
    **dict.fromkeys(("CT", "CST", "CDT"), "America/Chicago"),
    **dict.fromkeys(("PT", "PST", "PDT"), "America/Los_Angeles"),
    **dict.fromkeys(("CET", "CEST"), "Europe/Berlin"),
    **dict.fromkeys(("UTC", "GMT"), "UTC"),
}


class ReportDate(NamedTuple):
    """The day of a file's marks, with their time and its zone if the file gives them."""

    days: frozenset[date] = frozenset()  # more than one if it reads in two ways
    time_of_day: time | None = None
    zone: str | None = None


def report_date(records: Sequence[Record], remarks: Sequence[str]) -> ReportDate:
    """Return the date of the marks, from a column or else from a title or a footer.

    Live prices are those of the moment of printing, so that serves if no other date is written.
    """
    _check_is_one_snapshot(records)
    cells = {each.text("date") for each in records if re.search(r"\d", each.text("date"))}
    if read := {frozenset(days) for days in column_days(cells).values() if days}:
        if len(read) > 1:
            latest = max(
                cells, key=lambda cell: max(column_days([cell]).get(cell, ()), default=date.min)
            )
            doubt = Doubt("it holds the positions of several dates; pick one with layout.only")
            raise doubt.settled_by(f"only the rows of {latest} count", only={"date": latest})
        return ReportDate(read.pop())
    are_closes = any("clos" in each.table.heading("last").lower() for each in records)
    ranked: list[tuple[int, str, str]] = []
    for line in remarks:
        ends = [0, *(found.end() for found in _DATE.finditer(line))]
        for found, start in zip(_DATE.finditer(line), ends, strict=False):
            label = line[start : found.start()]
            is_printing = bool(_OF_PRINTING.search(label))
            if not (_OF_OTHER_THINGS.search(label) or (is_printing and are_closes)):
                rank = 0 if is_printing else 2 if _OF_MARKS.search(line) else 1
                ranked.append((rank, found[0], line if len(ends) == 2 else ""))
    if not ranked:
        return ReportDate()
    _, spelt, line = max(reversed(ranked), key=lambda each: each[0])  # a period's last day
    days = frozenset(column_days([spelt]).get(spelt, ()))
    if clock := _CLOCK.search(line):
        with suppress(ValueError):
            zone = _ZONES.get((clock[2] or "").upper())
            return ReportDate(days, parse_clock(clock[1].replace(".", "")), zone)
    return ReportDate(days)


def _check_is_one_snapshot(records: Sequence[Record]) -> None:
    """Refuse a sheet whose parts are headed as the positions of different days."""
    titles = {each.titles.own for each in records}
    of_marks = (t for t in titles if _OF_MARKS.search(t) and not _OF_OTHER_THINGS.search(t))
    days = sorted({found[0] for found in map(_DATE.search, of_marks) if found})
    if len(days) > 1:
        raise Doubt(f"it holds the positions of {' and '.join(days)}; save the latest alone")
