"""Which title each row of a sheet lies under, such as 'Short puts' or 'Closed'."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tchedge_cli.readers.grid import Grid

_CLOSED_END = re.compile("closed.end", re.IGNORECASE)  # a kind of fund, and no state
_SUBTITLES = ("calls", "puts", "options")  # these divide a part, and do not end it
_LONGEST_CODE = 3  # a line with only so many letters is a ticker, even if it is also a side


class Titles(NamedTuple):
    """The titles above a row. Either may be empty."""

    own: str = ""  # the line that heads its part
    outer: str = ""  # one that may still hold, past a blank line, a subtotal or a subtitle

    def lapsed(self) -> "Titles":
        """Return the titles past a line that may or may not end the part."""
        return Titles(outer=self.own or self.outer)

    def under(self, line: str) -> "Titles":
        """Return the titles below a new one, which ends the others unless it is a subtitle."""
        own = _CLOSED_END.sub("", line).strip()
        if line.strip().lower() not in _SUBTITLES:
            return Titles(own)
        is_main = self.own and self.own.lower() not in _SUBTITLES
        return Titles(own, self.own if is_main else self.outer)


def titles_by_row(grid: Grid, are_headings: Sequence[bool]) -> Iterator[Titles]:
    """Yield the titles above each row. A row of headings keeps only one that is just above it."""
    titles = Titles()
    follows_title = False
    previous = 0
    for number, row, is_heading in zip(grid.numbers, grid.rows, are_headings, strict=True):
        follows_blank = number > previous + 1
        previous = number
        if follows_blank and not follows_title:
            titles = titles.lapsed()
        if is_heading:
            titles = titles if follows_title else Titles()
        else:
            follows_title = sum(map(bool, row)) == 1 and len(row[0]) > _LONGEST_CODE
            if follows_title:
                titles = titles.under(row[0])
            elif row[0].lower().startswith("subtotal"):
                titles = titles.lapsed()
            elif row[0].lower().startswith("total"):
                titles = Titles()
        yield titles
