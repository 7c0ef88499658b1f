"""Whether a row is open, and whether it is long or short. Each needs evidence."""

import re
from collections.abc import Set

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.doubts import Doubt
from tchedge_cli.readers.grid import cell_at
from tchedge_cli.readers.layouts.layout import Layout, Meaning, Role
from tchedge_cli.readers.records import RowReader, is_empty
from tchedge_cli.readers.tables import Record, Table

SIDES: set[Meaning] = {"long", "short"}
_LONGEST_TITLE = 4  # words; a longer line is a sentence, or names the account
_NEGATIVE = re.compile(r"[-(−].*\d|\d-")


def is_negative(record: Record) -> bool:
    return bool(_NEGATIVE.search(record.text("quantity")))


def find_side_column(table: Table, layout: Layout) -> str | None:
    """Give the role of `side` to a column that has nothing but sides, and return its heading.

    One that calls a negative quantity long is about something else, such as a holding period.
    """
    if "side" in table.places or "quantity" not in table.places:
        return None
    records = list(table.records())
    for place in (*table.unread, *table.remarks):
        cells = [(record, cell_at(record.whole, place)) for record in records]
        said = [
            (record, layout.meanings(cell) & SIDES) for record, cell in cells if not is_empty(cell)
        ]
        fits = (
            len(sides) == 1 and not (is_negative(record) and "long" in sides)
            for record, sides in said
        )
        if said and all(fits):
            table.places["side"] = place
            (table.unread if place in table.unread else table.remarks).remove(place)
            return table.name_of(place)
    return None


def under_their_titles(table: Table, layout: Layout) -> list[Record]:
    """Return a table's rows, each with the side or the state that its title speaks of.

    A row's own side ranks above a title's, and so do the signs of a part that has any.
    """
    records = list(table.records())
    signed = {title_of(each) for each in records if is_negative(each)}
    return [_under_its_title(each, layout, title_of(each) in signed) for each in records]


def title_of(record: Record) -> str:
    """Return the short line that heads a row's part of the table, if there is one."""
    title = record.titles.own
    return title if len(title.split()) <= _LONGEST_TITLE else ""


def speaks_of(title: Set[Meaning], is_option: bool) -> bool:
    """Tell whether a title's words can be about an option, or else about shares."""
    of_options = bool(title & {"call", "put", "option"})
    of_shares = "shares" in title
    if of_options == of_shares:  # it names neither, or both
        return True
    return of_options if is_option else of_shares


def _under_its_title(record: Record, layout: Layout, has_signs: bool) -> Record:
    if not (title := title_of(record)):
        return record
    said = layout.meanings(title) | layout.words_in(title)
    cells = dict(record.cells)
    is_signed = has_signs or cells.get("side") or record.text("quantity").startswith("+")
    if said & SIDES and not is_signed and speaks_of(said, record.looks_like_option):
        cells["side"] = title
    if said & {"closed", "maybe_closed"} and not cells.get("status"):
        cells["status"] = title
    return record._replace(cells=cells)


def unknown_word(record: Record, role: Role, guess: Meaning, choices: str) -> Doubt:
    """Return the stop for a word that the layout does not know."""
    word = record.text(role)
    heading = record.table.heading(role) or "a title"
    if is_empty(word):
        return Doubt(f"its {heading} is blank, and others' are not; fill it in")
    doubt = Doubt(
        f"{quoted(word)} under {heading} is no word for {choices}; list it under layout.words"
    )
    return doubt.settled_by(
        f"{quoted(word)} means {guess.replace('_', ' ')}", words={guess: [word]}
    )


def is_closed(record: Record, reader: RowReader) -> bool:
    return "closed" in reader.says(record, "status")


def check_is_open(record: Record, reader: RowReader) -> None:
    """Refuse a row whose status is a word that may mean that it is not held."""
    said = reader.says(record, "status")
    if "open" not in said and not is_empty(record.text("status")):
        words = reader.layout.words_in(record.text("status"))
        guess: Meaning = "closed" if words & {"closed", "maybe_closed"} else "open"
        raise unknown_word(record, "status", guess, "open or closed")


def signed_quantity(record: Record, reader: RowReader) -> float | None:
    """Return the quantity, negative if it is short."""
    quantity = reader.number(record, "quantity")
    if short := reader.number(record, "short"):
        return (quantity or 0.0) - abs(short)
    if not quantity:
        return quantity
    word = record.text("side")
    sides = reader.says(record, "side", "type") & SIDES
    if not is_empty(word) and not reader.says(record, "side") & SIDES:
        # Verkauf, vente, venta and write begin so too.
        is_short = quantity < 0 or word.lower().startswith(("s", "v", "w", "-"))
        raise unknown_word(record, "side", "short" if is_short else "long", "long or short")
    if len(sides) > 1 or (quantity < 0 and "long" in sides):
        raise InputError(
            f"the side {quoted(word or record.text('type'))} does not fit the quantity; make it "
            "long or short"
        )
    if not sides and quantity > 0 > (reader.number(record, "value") or 0):
        raise InputError("its quantity is positive and its value negative; give shorts a minus")
    is_short = "short" in sides or record.label in reader.layout.shorts
    return -abs(quantity) if is_short else quantity
