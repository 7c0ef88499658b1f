"""A table of text, ready for the terminal, Markdown or LaTeX."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rich.cells import cell_len

GAP = 2  # spaces between columns
PAGE_WIDTH = 85  # characters that fit across LaTeX's article class in small type
SHORT_HEADER = 9  # a header no wider than this never wraps
WIDEST_LABEL = 28  # labels wrap beyond this; numbers never do


class Line(NamedTuple):
    """One row of a sheet."""

    cells: list[str]
    quiet: bool = False  # supporting figures, dimmed in a terminal
    heading: str | None = None  # of a section that starts here


@dataclass(frozen=True)
class Sheet:
    """A header and rows of text, with a title and notes. Without a header it is only its notes."""

    header: list[str]
    lines: list[Line]
    labels: int = 1  # leading columns that name a line, repeated in every part
    title: str = ""
    notes: list[str] = field(default_factory=list)

    def respelt(self, spell: Callable[[str], str]) -> "Sheet":
        """Apply `spell` to all its text, which must happen before widths are measured."""
        lines = [
            Line(
                cells=[*map(spell, line.cells)],
                quiet=line.quiet,
                heading=line.heading and spell(line.heading),
            )
            for line in self.lines
        ]
        header = [*map(spell, self.header)]
        notes = [*map(spell, self.notes)]
        return replace(self, header=header, lines=lines, title=spell(self.title), notes=notes)

    def widths(self) -> list[int]:
        """Return the width of each column.

        A longer header wraps at spaces if its figures are narrower.
        """
        widths = []
        for index, name in enumerate(self.header):
            words = [name] if cell_len(name) <= SHORT_HEADER else name.split()
            header = min(max(map(cell_len, words)), WIDEST_LABEL)
            body = max((cell_len(line.cells[index]) for line in self.lines), default=0)
            widths.append(max(header, min(body, WIDEST_LABEL) if index < self.labels else body))
        return widths

    def width(self) -> int:
        return sum(each + GAP for each in self.widths()) - GAP

    def parts(self, width: int) -> Iterator["Sheet"]:
        """Yield the columns, shared evenly among as few sheets as fit in `width`."""
        widths = self.widths()
        room = width + GAP - sum(each + GAP for each in widths[: self.labels])
        groups = self._grouped(widths, room)
        # Narrow the room for as long as that needs no more sheets, which evens them out.
        while room > 0:
            tighter = self._grouped(widths, room - 1)
            if len(tighter) != len(groups):
                break
            groups = tighter
            room -= 1
        for group in groups:
            keep = [*range(self.labels), *group]
            lines = [line._replace(cells=[line.cells[i] for i in keep]) for line in self.lines]
            filled = [line for line in lines if not line.quiet or any(line.cells[self.labels :])]
            yield replace(self, header=[self.header[i] for i in keep], lines=filled)

    def _grouped(self, widths: list[int], room: int) -> list[list[int]]:
        """Split the columns of figures, in order, into groups that each fit in `room`."""
        groups: list[list[int]] = [[]]
        for index in range(self.labels, len(widths)):
            if groups[-1] and sum(widths[i] + GAP for i in [*groups[-1], index]) > room:
                groups.append([])
            groups[-1].append(index)
        return groups
