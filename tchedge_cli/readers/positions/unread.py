"""The columns that a layout does not know, and whether they could overturn a default."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import isclose
from typing import Any, TypeVar

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import quoted
from tchedge_cli.readers.doubts import Doubt
from tchedge_cli.readers.grid import cell_at
from tchedge_cli.readers.layouts.layout import Meaning, spaced
from tchedge_cli.readers.numbers import readings
from tchedge_cli.readers.positions.figures import MULTIPLIERS
from tchedge_cli.readers.positions.sides import SIDES, is_negative, speaks_of, title_of
from tchedge_cli.readers.records import RowReader, is_empty
from tchedge_cli.readers.tables import Record, Table

_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")
_OF_EXCHANGE = re.compile(" (?:fx|rate|currency|ccy|curr) ")
_LETTER = re.compile(r"[^\W\d_]")
_SHORT_STOCK = re.compile(r"\bshort (?:stock|shares)\b|\(short\)", re.IGNORECASE)
_CURRENCY = re.compile("[A-Z]{3}")
_LEAST_LIKELY_SIZE = 10  # smaller figures are far more often something else
_SAME_VALUE = 0.01  # of itself, which allows for a mark that is rounded


Answer = TypeVar("Answer")


def _once_a_column(
    question: Callable[["Unread", int], Answer],
) -> Callable[["Unread", int], Answer]:
    """Keep the answer to a question about a whole column, which each of its rows will ask."""

    def ask(unread: "Unread", place: int) -> Answer:
        if (question, place) not in unread.answers:
            unread.answers[question, place] = question(unread, place)
        return unread.answers[question, place]

    return ask


@dataclass
class Unread:
    """The columns of one table that play no role."""

    table: Table
    reader: RowReader
    answers: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def _records(self) -> list[Record]:
        return [
            each for each in self.table.records() if readings(each.text("quantity").rstrip("-"))
        ]

    @cached_property
    def _places(self) -> list[int]:
        """The unknown columns that hold anything, and a `type` that has unknown words."""
        filled = [place for place in self.table.unread if self._cells(place, self._records)]
        types = {each.text("type") for each in self._records}
        if any(not (is_empty(each) or self.reader.layout.meanings(each)) for each in types):
            filled.append(self.table.places["type"])
        return filled

    @cached_property
    def _remarks(self) -> list[int]:
        """The columns of free text that hold any letters."""
        return [
            each
            for each in self.table.remarks
            if any(map(_LETTER.search, self._cells(each, self._records)))
        ]

    @cached_property
    def _has_signs(self) -> bool:
        """Whether the table shows that it writes a short with a minus."""
        is_split = "short" in self.table.places
        in_words = (
            each for each in self._records if "short" in self.reader.says(each, "side", "type")
        )
        return is_split or (
            any(map(is_negative, self._records)) and all(map(is_negative, in_words))
        )

    def names(self) -> list[str]:
        return [self.table.name_of(place) for place in self._places]

    def _cells(self, place: int, records: Sequence[Record]) -> list[str]:
        return [cell for each in records if not is_empty(cell := cell_at(each.whole, place))]

    def doubts(self, record: Record, is_option: bool) -> Iterator[Doubt]:
        """Yield a stop for each cell that could overturn what this row is taken to be."""
        layout = self.reader.layout
        is_signed = (
            is_negative(record)
            or bool(self.reader.says(record, "side", "type") & SIDES)
            or record.label in layout.shorts
            or record.text("quantity").startswith("+")
        )
        is_unsure = not (is_signed or self._has_signs)
        if is_unsure and (hint := self._hint_of_short(record, is_option)):
            doubt = Doubt(
                f"it has no sign, yet {hint}; give shorts a minus, or list it in layout.shorts"
            )
            yield doubt.settled_by(f"{record.label} is short", shorts=[record.label])
            return
        if is_unsure and self._has_sides and is_empty(record.text("side")):
            if is_option:
                yield Doubt("it has no side, and other rows have; fill it in")
            else:
                self.reader.warnings.append(f"row {record.row} has no side, and is taken as long")
        if is_option and not record.text("status") and (title := self._title_of_closed(record)):
            yield Doubt(
                f"it lies below {quoted(title)}, so it may be closed; add it to ignore, or put "
                "the title 'Open' above it"
            )
        for place in self._remarks:
            cell = cell_at(record.whole, place)
            if "closed" in self._words(cell):
                yield self._maybe_closed(place, cell, record)
        for place in self._places:
            cell = cell_at(record.whole, place)
            if is_empty(cell):
                continue
            words = self._words(cell)
            if "short" in words and not is_signed:
                yield self._doubt(place, cell, "that it is short", self._role_of_words(place))
            elif words & {"closed", "maybe_closed"}:
                yield self._maybe_closed(place, cell, record)
            elif self._is_second_quantity(place, record):
                yield self._doubt(place, cell, "that shares are held too", "shares")
            elif is_unsure and not layout.meanings(cell) and self._could_be_sides(place):
                what = "that it is short, as no quantity has a sign"
                yield self._doubt(place, cell, what, self._role_of_words(place))
            elif is_option and not record.text("status") and self._could_be_closing_dates(place):
                yield self._maybe_closed(place, cell, record)

    def _title_of_closed(self, record: Record) -> str | None:
        """Return a title that says closed, but is too long or too far above the row to settle it.

        One with figures in it is a broker's line about its prices.
        """
        plain = (each for each in record.titles if each and not re.search(r"\d", each))
        return next((each for each in plain if "closed" in self._words(each)), None)

    def _hint_of_short(self, record: Record, is_option: bool) -> str | None:
        """Return what suggests that a row is short: its cost, a text or a heading."""
        hints = {"short", "maybe_short"} if is_option else {"short"}
        for title in (title_of(record), record.titles.outer):
            words = self._words(title) | self.reader.layout.meanings(title)
            if words & hints and speaks_of(words, is_option):
                return f"it lies below {quoted(title)}"
        if not is_option:  # a fund's name may have 'short' in it, and a remark may be of the calls
            found = _SHORT_STOCK.search(" ".join(record.whole))
            return found and f"it says {quoted(found[0])}"
        if any(each < 0 for each in readings(record.text("cost")).values()):
            return "its cost is negative"
        texts = [record.text("description"), record.text("type")]
        for place in self.table.remarks:
            if not is_empty(cell := cell_at(record.whole, place)):
                texts += [cell, self.table.name_of(place)]
        for text in texts:
            if self._words(text) & hints:
                return f"it says {quoted(text)}"
        return None

    def _maybe_closed(self, place: int, cell: str, record: Record) -> Doubt:
        doubt = Doubt(
            f"{quoted(cell)} under {quoted(self.table.name_of(place))} may mean that it is closed; "
            "add the row to ignore, or else list that column in layout.unused"
        )
        return doubt.settled_by(f"{record.label} is closed", ignore=[record.label])

    def size_doubts(self, record: Record, size: float, gross: float | None) -> Iterator[Doubt]:
        """Yield a stop for each figure that could show another size than the usual one.

        `gross` is the row's quantity times its price.
        """
        for place in self._places:
            cell = cell_at(record.whole, place)
            figures = {abs(each) for each in readings(cell).values()}
            others = {each for each in MULTIPLIERS if each != size and each >= _LEAST_LIKELY_SIZE}
            if figures & others and self._has_only_sizes(place):
                yield self._doubt(place, cell, "that a contract has that size", "multiplier")
            elif gross and any(
                isclose(figure, gross * each, rel_tol=_SAME_VALUE)
                for figure in figures
                for each in (1, *others)
            ):
                yield self._doubt(place, cell, "a value at another size of contract", "value")

    def could_convert(self, record: Record) -> bool:
        """Tell whether an unread cell of this row could be a currency, or a rate of exchange."""
        names = (spaced(self.table.name_of(place)) for place in self._places)
        cells = (cell_at(record.whole, place) for place in self._places)
        return any(map(_OF_EXCHANGE.search, names)) or any(map(_CURRENCY.fullmatch, cells))

    @cached_property
    def _has_sides(self) -> bool:
        return any(self.reader.says(each, "side", "type") & SIDES for each in self._records)

    @_once_a_column
    def _has_only_sizes(self, place: int) -> bool:
        """Tell whether a column's figures are all sizes that contracts have."""
        if " price " in spaced(self.table.name_of(place)):
            return False
        cells = self._cells(place, self._records)
        return all(set(readings(cell).values()) & set(MULTIPLIERS) for cell in cells)

    def _words(self, cell: str) -> set[Meaning]:
        return self.reader.layout.words_in(cell) if _LETTER.search(cell) else set()

    @_once_a_column
    def _role_of_words(self, place: int) -> str | None:
        """Return 'side' for a column in which some cell is nothing but a side."""
        said = map(self.reader.layout.meanings, self._cells(place, self._records))
        return "side" if any(each & SIDES for each in said) else None

    @_once_a_column
    def _is_headed_as_quantity(self, place: int) -> bool:
        roles = self.reader.layout.heading(self.table.name_of(place)).roles
        return "quantity" in roles or "short" in roles

    def _is_second_quantity(self, place: int, record: Record) -> bool:
        """Tell whether a cell under a heading of quantities differs from the row's own."""
        if not self._is_headed_as_quantity(place):
            return False
        figures = set(readings(cell_at(record.whole, place)).values()) - {0}
        own = set(readings(record.text("quantity")).values())
        in_units = {100 * each for each in own if each < 0}
        return bool(figures) and not figures & (own | in_units)

    @_once_a_column
    def _could_be_sides(self, place: int) -> bool:
        """Tell whether a column holds words, signs or flags, as against amounts or dates."""
        cells = set(self._cells(place, self._records))
        return cells <= {"1", "-1", "+1", "0"} or not any(re.search(r"\d", each) for each in cells)

    @_once_a_column
    def _could_be_closing_dates(self, place: int) -> bool:
        """Tell whether some options have a date in that column, and others have none."""
        options = [each for each in self._records if each.looks_like_option]
        cells = self._cells(place, options)
        return len(cells) < len(options) and all(map(_DATE.match, cells))

    def _doubt(self, place: int, cell: str, what: str, role: str | None) -> Doubt:
        name = self.table.name_of(place)
        doubt = Doubt(
            f"{quoted(cell)} under {quoted(name)} is not read, and may mean {what}; give that "
            "column a role in layout.columns, or list it in layout.unused"
        )
        if role and role not in self.table.places:
            return doubt.settled_by(
                f"the column {quoted(name)} holds each row's {role}", columns={role: name}
            )
        return doubt.settled_by(
            f"the column {quoted(name)} does not matter, though it may mean {what}", unused=[name]
        )
