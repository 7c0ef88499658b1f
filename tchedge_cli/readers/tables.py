"""The tables in a file, each with the role of every column, and the text round them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.grid import Grid, Row, cell_at
from tchedge_cli.readers.layouts.layout import Layer, Layout, Names, Role, as_list
from tchedge_cli.readers.layouts.library import layout_for
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.numbers import readings
from tchedge_cli.readers.titles import Titles, titles_by_row

_NAMING: set[Role] = {"symbol", "description", "strike"}  # a table needs one of these
_OF_TODAY: set[Role] = {"mark", "bid", "last", "value"}
_OF_BOTH_SIDES: set[Role] = {"strike", "expiry", "date", "underlying", "spot"}
# In a statement of many sections, each row begins with its section and one of these.
_HEADER = "Header"
_DATA = "Data"
_NO_DATA = ("Total", "SubTotal", "Notes")


@dataclass(eq=False)
class Table:
    """The rows under one row of headings."""

    number: int  # of that row
    headings: Row
    kind: Literal["read", "other", "unknown"]  # 'other' is known to hold something else
    places: dict[Role, int] = field(default_factory=dict)
    unread: list[int] = field(default_factory=list)  # the columns that the layout does not know
    remarks: list[int] = field(default_factory=list)  # those of free text
    rows: list[tuple[int, Row]] = field(default_factory=list)
    strays: list[tuple[int, Row]] = field(default_factory=list)  # rows that could not be placed
    constants: dict[Role, str] = field(default_factory=dict)  # what every row has
    titles: dict[int, Titles] = field(default_factory=dict)  # by row

    def heading(self, role: Role) -> str:
        return self.headings[self.places[role]].strip() if role in self.places else ""

    def name_of(self, place: int) -> str:
        """Return a column's heading, or 'column 3' if it has none."""
        return cell_at(self.headings, place) or f"column {place + 1}"

    def records(self) -> Iterator["Record"]:
        for number, row in self.rows:
            cells = {role: cell_at(row, place) for role, place in self.places.items()}
            filled = {role: text for role, text in self.constants.items() if not cells.get(role)}
            yield Record(number, cells | filled, self, row)


class Record(NamedTuple):
    """One row of a table that is read."""

    row: int
    cells: dict[Role, str]
    table: Table
    whole: Row

    def text(self, role: Role) -> str:
        """Return the cell in that role, which is empty if the table has no such column."""
        return self.cells.get(role, "")

    @property
    def label(self) -> str:
        """What `ignore` calls this row alone. With its name, it cannot mean another tomorrow."""
        return f"row {self.row} {self.name}".strip()

    @property
    def titles(self) -> Titles:
        return self.table.titles.get(self.row, Titles())

    @property
    def looks_like_option(self) -> bool:
        """Whether it has a strike, or a figure in its name. This needs no symbol to be read."""
        return bool(self.text("strike") or re.search(r"\d", self.name))

    def is_wanted(self, layout: Layout) -> bool:
        """Tell whether the row has what the user's `only` asks for."""
        wanted = layout.own.get("only", {})
        return all(letters(self.text(role)) == letters(text) for role, text in wanted.items())

    @property
    def name(self) -> str:
        return " ".join(
            (self.text("symbol") or self.text("description") or self.text("underlying")).split()
        )


class Tables(NamedTuple):
    """A file, as a layout divides it."""

    layout: Layout
    tables: list[Table]
    remarks: list[str]  # the lines outside any table: titles and footers

    @property
    def read(self) -> list[Table]:
        return [table for table in self.tables if table.kind == "read" and table.rows]

    def understood(self) -> str:
        """Say which layout was used, and which column plays each role."""
        roles = {role: table.heading(role) for table in self.read for role in table.places}
        found = ", ".join(f"{role} from {quoted(heading)}" for role, heading in roles.items())
        return f"Read as '{self.layout.name}': {found or 'no table'}."


def tables_in(grid: Grid, own: Layer, is_chain: bool = False) -> Tables:
    """Divide a file into tables. `own` is the user's layout."""
    wordy = [len(row) > 1 and not any(map(readings, row)) for row in grid.rows]
    layout = layout_for(
        (row for row, is_wordy in zip(grid.rows, wordy, strict=True) if is_wordy), own, is_chain
    )
    found = Tables(layout, [], [])
    are_headings = [
        cell_at(row, 1) == _HEADER or (is_wordy and _is_heading(row, layout))
        for row, is_wordy in zip(grid.rows, wordy, strict=True)
    ]
    lines = zip(
        grid.numbers, grid.rows, are_headings, titles_by_row(grid, are_headings), strict=True
    )
    for number, row, is_heading, titles in lines:
        if is_heading:
            found.tables.append(_table(number, row, layout, is_chain))
            continue
        table = found.tables[-1] if found.tables else None
        if table is None or len(row) < 3 or row[0] == "Statement":
            found.remarks.append(" ".join(row))
        if table is None:
            continue
        if cell_at(table.headings, 1) != _HEADER or tuple(row[:2]) == (table.headings[0], _DATA):
            if (
                table.kind == "read"
                and grid.can_shift
                and readings(cell_at(row, len(table.headings)))
            ):
                reason = (
                    "it has more cells than headings; put quotes round numbers that hold a comma"
                )
                raise InputError(reason, f"row {number}")
            table.rows.append((number, row))
            table.titles[number] = titles
        elif table.kind == "read" and cell_at(row, 1) not in _NO_DATA:
            table.strays.append((number, row))
    if is_chain and (middle := layout.setting("split_at")):
        found.tables[:] = [half for each in found.tables for half in _halves(each, middle, layout)]
    _check_named(found)
    return found


def _is_heading(row: Row, layout: Layout) -> bool:
    """Tell whether a row without numbers has two known headings, of which one has a role."""
    headings = [layout.heading(cell) for cell in row if cell]
    return sum(each.is_known for each in headings) > 1 and any(each.roles for each in headings)


def _table(number: int, headings: Row, layout: Layout, is_chain: bool) -> Table:
    is_section = cell_at(headings, 1) == _HEADER
    table = Table(number, headings, "unknown", constants=_constants(layout))
    _place_columns(table, range(2 if is_section else 0, len(headings)), layout)
    roles = {*table.places, *table.constants}
    if is_chain:
        table.kind = "read" if roles & _NAMING else "unknown"
    elif is_section:
        is_of_positions = headings[0] in Names(layout.listed("sections"))
        if not is_of_positions:
            table.kind = "other"
        elif "quantity" in roles and roles & _NAMING:
            table.kind = "read"
    elif _lists_other_things(table, layout):
        table.kind = "other"
    elif "quantity" in roles and roles & _NAMING:
        table.kind = "read"
    return table


def _constants(layout: Layout) -> dict[Role, str]:
    return {
        role: text
        for layer in layout.layers[::-1]
        for role, text in (layer.get("every_row") or {}).items()
    }


def _place_columns(table: Table, places: Sequence[int], layout: Layout) -> None:
    """Give each role its best column. A second column of quantities or sides is left unread."""
    known = {place: layout.heading(table.name_of(place)) for place in places}
    ranked = sorted(
        (rank, place, role) for place, each in known.items() for role, rank in each.roles.items()
    )
    for _, place, role in ranked:
        table.places.setdefault(role, place)
    for place, heading in known.items():
        if heading.is_remark:
            table.remarks.append(place)
        elif place not in table.places.values():
            could_matter = heading.roles.keys() & {"quantity", "short", "side", "status"}
            if could_matter or not heading.is_known:
                table.unread.append(place)


def _lists_other_things(table: Table, layout: Layout) -> bool:
    """Tell whether the headings are those of trades, orders or the like.

    The user overrules that by naming the table's quantity, or by calling those headings unused.
    """
    own = layout.own
    if table.heading("quantity") in Names((own.get("columns") or {}).get("quantity")):
        return False
    return bool(telling_headings(table, layout))


def telling_headings(table: Table, layout: Layout) -> list[str]:
    """Return the headings which show that a table is not one of positions."""
    unused = Names(layout.own.get("unused"))
    names = {letters(each): each.strip() for each in table.headings if each not in unused}
    signs = [as_list(each) for each in layout.listed("other_tables")]
    if not table.places.keys() & _OF_TODAY:
        signs += [[each] for each in layout.listed("trade_dates")]
    shown = (sign for sign in signs if all(letters(each) in names for each in sign))
    return [names[letters(each)] for sign in shown for each in sign]


def _halves(table: Table, middle: str, layout: Layout) -> list[Table]:
    """Split a table that has the calls to the left of a heading, and the puts from there on."""
    names = list(map(letters, table.headings))
    if letters(middle) not in names:
        return [table]
    cut = names.index(letters(middle))
    halves = []
    for right, places in (("call", range(cut)), ("put", range(cut, len(names)))):
        half = Table(
            table.number,
            table.headings,
            table.kind,
            rows=table.rows,
            constants=table.constants | {"right": right},
        )
        _place_columns(half, places, layout)
        shared = {role: place for role, place in table.places.items() if role in _OF_BOTH_SIDES}
        half.places = shared | half.places
        halves.append(half)
    return halves


def _check_named(found: Tables) -> None:
    """Refuse a column that the user has named, if no table that is read has it."""
    own = found.layout.own
    for role, names in (own.get("columns") or {}).items():
        wanted = Names(names)
        holders = [
            table for table in found.tables if any(each in wanted for each in table.headings)
        ]
        if any(table.kind == "read" for table in holders) or not found.read:
            continue
        seen = listed(each for table in found.read for each in table.headings if each)
        raise InputError(
            f"no table that is read has the heading {quoted(as_list(names)[0])} for its {role}; "
            f"use one of {seen}"
        )
