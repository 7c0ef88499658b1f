"""An account, underlying by underlying. Advice is given only on what the file gives evidence for.

Each row goes to the underlying that it is known to belong to. A row that only might belong to one
stops that underlying, with a layout that settles it. No account number is ever kept.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.doubts import Doubt, first_of
from tchedge_cli.readers.grid import Grid, cell_at
from tchedge_cli.readers.guesses import guessed_columns
from tchedge_cli.readers.layouts.layout import Layer, Layout, Names, Role
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.numbers import readings
from tchedge_cli.readers.positions.figures import price_of
from tchedge_cli.readers.positions.holdings import Holding, holdings
from tchedge_cli.readers.positions.owners import Owners, is_on_a_future, may_be_named
from tchedge_cli.readers.positions.position import Position, PositionReader, Terms
from tchedge_cli.readers.positions.report_date import ReportDate, report_date
from tchedge_cli.readers.positions.sides import find_side_column, under_their_titles
from tchedge_cli.readers.positions.unread import Unread
from tchedge_cli.readers.records import RowReader, as_ticker
from tchedge_cli.readers.tables import Record, Table, Tables, tables_in, telling_headings
from tchedge_cli.syntax.markets import FOREIGN_INDICES, WEEKLY_ROOTS
from tchedge_cli.syntax.symbols import future_root, parse_symbol, underlying_of

_MOST_NAMED = 10  # rows in one warning


@dataclass(frozen=True)
class AccountKeys:
    """The keys with which a user settles what a file leaves open."""

    layout: Layer = field(default_factory=dict)
    ignore: Sequence[str] = ()
    terms: Mapping[str, Terms] = field(default_factory=dict)  # by ticker
    is_us_market: bool = True  # so that a plain option may be taken for 100 shares
    today: date = field(default_factory=date.today)  # near which a guessed expiry must lie

    def terms_of(self, ticker: str) -> Terms:
        """Return the keys for a ticker, or else for a future's root, over those of the layout."""
        root = future_root(ticker)
        given = self.terms.get(ticker) or self.terms.get(root) or Terms()
        in_layout = {
            underlying_of(name): each for name, each in self.layout.get("underlyings", {}).items()
        }
        under = in_layout.get(ticker) or in_layout.get(root) or {}
        return replace(
            given,
            hedges={**under.get("hedges", {}), **given.hedges},
            future=under.get("future") if given.future is None else given.future,
            multiplier=given.multiplier or under.get("multiplier"),
            value=under.get("value"),
        )

    @property
    def tickers(self) -> set[str]:
        """Those that have terms of their own."""
        return {*self.terms, *map(underlying_of, self.layout.get("underlyings", ()))}


class Statement(NamedTuple):
    """The position in each underlying that has options, or the reason why there is none."""

    positions: dict[str, Position | InputError]
    date: ReportDate
    understood: str  # which layout and columns were used
    warnings: list[str]


def read_statement(grid: Grid, keys: AccountKeys) -> Statement:
    """Read a position file. Only a fault of the whole file is raised, and nothing is logged."""
    if len(grid.rows) > limits.POSITION_ROWS:
        raise InputError(
            f"its {len(grid.rows):,} rows are past the limit of {limits.POSITION_ROWS:,}; export "
            "only the open positions"
        )
    file = tables_in(grid, keys.layout)
    layout = file.layout
    if not file.read:
        raise _no_table(file, grid)
    sides = [find_side_column(table, layout) for table in file.read]
    records = [
        _with_shares_as_quantity(each)
        for table in file.read
        for each in under_their_titles(table, layout)
        if each.is_wanted(layout)
    ]
    when = report_date(records, file.remarks)
    reader = RowReader.of(records, layout, grid.likely_mark, min(when.days, default=keys.today))
    ignored = Names([*keys.ignore, *layout.listed("ignore")])
    found = list(holdings(records, reader))
    rows = found
    if keys.ignore or layout.listed("ignore"):
        rows = [each for each in found if not any(name in ignored for name in _names_of(each))]
    books = _books(rows, keys, layout)
    unread = {table: Unread(table, reader) for table in file.read}
    strays = _stray_doubts(file, books, ignored)
    left_out = Names(layout.listed("leave_out"))
    owners = Owners(books, rows, keys.terms_of, lambda row: _price(row, reader))

    # Beside a ticker that no US exchange has, the other options need not be of 100 either.
    is_abroad = any(
        name in FOREIGN_INDICES or (len(name) > 5 and name.isalpha())
        for name, book in books.items()
        if book[0].contract
    )
    positions: dict[str, Position | InputError] = {}
    for ticker in (each for each in {**books, **strays} if not each or each not in left_out):
        try:
            if ticker in strays:
                raise first_of(strays[ticker])
            positions[ticker] = PositionReader(
                ticker=ticker,
                options=books[ticker],
                hedges=owners.hedges_of(ticker),
                reader=reader,
                unread=unread,
                terms=keys.terms_of(ticker),
                is_us_market=keys.is_us_market
                and (not is_abroad or _have_occ_symbols(books[ticker])),
            ).position()
        except InputError as refusal:
            positions[ticker] = refusal
    if not positions:
        raise _no_options(unread.values())

    warnings = [
        f"the position file's column {quoted(name)} says long and short, and is taken for the side"
        for name in sides
        if name
    ]
    if names := [name for each in unread.values() for name in each.names()]:
        spelt = ", ".join(map(quoted, dict.fromkeys(names)))
        warnings.append(
            f"the position file's column(s) {spelt} are not read; give each a role in "
            "layout.columns, or list it in layout.unused"
        )
    if len({each.record.text("account") for each in rows if each.kind != "no delta"} - {""}) > 1:
        warnings.append("the position file has several accounts, which are added up")
    if unplaced := [row.where for row in owners.unplaced()]:
        more = ", and others" if len(unplaced) > _MOST_NAMED else ""
        spelt = ", ".join(unplaced[:_MOST_NAMED]) + more
        warnings.append(f"not understood, and taken for no hedge: {spelt}; ignore can list them")
    known = {letters(name) for each in found if keys.ignore for name in _names_of(each)}
    if idle := [
        name for name in keys.ignore if letters(name) not in known and not name.startswith("row ")
    ]:
        warnings.append(f"no row of the position file is named {listed(idle)}, which ignore lists")
    return Statement(positions, when, file.understood(), [*warnings, *reader.warnings])


def _with_shares_as_quantity(record: Record) -> Record:
    """Let a row that has shares in a column of their own, and no contracts, be a row of shares."""
    if not record.text("shares") or any(readings(record.text("quantity")).values()):
        return record
    return record._replace(cells=record.cells | {"quantity": record.text("shares"), "shares": ""})


def _have_occ_symbols(options: Sequence[Holding]) -> bool:
    return all(each.contract.is_occ for each in options if each.contract)


def _price(row: Holding, reader: RowReader) -> float | None:
    with suppress(InputError):
        if price := price_of(row.record, reader):
            return price.amount
    return None


def _names_of(holding: Holding) -> Iterator[str]:
    """Yield the names by which `ignore` can leave a row out."""
    record = holding.record
    yield from filter(None, (record.text("symbol"), record.text("description")))
    yield f"row {record.row}"
    yield record.label
    yield f"{record.name}:{record.text('currency')}"
    if holding.contract:
        yield holding.contract.root or holding.ticker
    elif holding.kind in ("future", "unreadable option"):
        yield from (holding.ticker, future_root(holding.ticker))


def _books(rows: list[Holding], keys: AccountKeys, layout: Layout) -> dict[str, list[Holding]]:
    """Group the options by underlying. Those on two months of a future have two underlyings."""
    books: dict[str, list[Holding]] = defaultdict(list)
    with_terms = keys.tickers - WEEKLY_ROOTS.keys()
    for each in rows:
        if each.contract:
            ticker = each.ticker
            if each.contract.root in with_terms:
                ticker = each.contract.root
            elif not each.contract.is_future and re.fullmatch(r"[A-Z]{1,5}\d", ticker):
                ticker = ticker[:-1]  # an adjusted series
            books[ticker].append(each)
    months = [name for name, book in books.items() if is_on_a_future(book)]
    for name in months:
        root = future_root(name)
        if root not in books and [*map(future_root, months)].count(root) == 1:
            books[root] = books.pop(name)
    # A sheet of one book need not repeat its ticker, which its one row of shares then gives.
    held = {each.ticker for each in rows if each.kind == "shares"}
    if list(books) == [""] and len(held) == 1 and not layout.is_set("has_groups"):
        names = (each.record.name for each in books[""])
        if all(parse_symbol(name) or not name for name in names):
            books = defaultdict(list, {held.pop(): books[""]})
    for each in rows:
        if each.kind == "unreadable option":
            known = [name for name in books if may_be_named(each.ticker, name)]
            for name in known or [each.ticker]:
                books[name].append(each)
    return dict(books)


def _stray_doubts(
    file: Tables, books: Mapping[str, object], ignored: Names
) -> dict[str, list[Doubt]]:
    """Return by ticker the stops for rows that name it, and lie in no table that is understood."""
    doubts: dict[str, list[Doubt]] = defaultdict(list)
    for table in file.tables:
        is_unknown = table.kind == "unknown"
        for number, row in table.rows if is_unknown else table.strays:
            if f"row {number}" in ignored or not any(map(readings, row)):
                continue
            options = filter(None, map(parse_symbol, row))
            named = [each.underlying for each in options] or [
                t for t in map(as_ticker, row) if t and t in books
            ]
            for ticker in named[:1]:
                doubts[ticker].append(_stray(number, table, is_unknown))
    return doubts


def _stray(number: int, table: Table, is_unknown: bool) -> Doubt:
    if not is_unknown:
        doubt = Doubt("it is not marked as data of its section; correct it", f"row {number}")
        return doubt.settled_by(f"row {number} is no position", ignore=[f"row {number}"])
    lacks: Role = "quantity" if "quantity" not in table.places else "symbol"
    doubt = Doubt(
        f"its table, from row {table.number}, has no known heading for a {lacks}; name it in "
        "layout.columns, or list the table in layout.other_tables",
        f"row {number}",
    )
    guess = guessed_columns([table.headings, *(row for _, row in table.rows)]).get(lacks)
    if guess and table.headings.index(guess) in table.unread:
        return doubt.settled_by(
            f"the column {quoted(guess)} holds the {lacks}", columns={lacks: [guess]}
        )
    headings = [each for each in table.headings if each.strip()]
    return doubt.settled_by(
        f"the table from row {table.number} holds no positions", other_tables=[headings]
    )


def _no_table(file: Tables, grid: Grid) -> Doubt:
    """Return the refusal of a file in which no table of positions is found."""
    whole = [each for each in file.tables if each.rows and {"quantity"} < each.places.keys()]
    for table in whole:
        if cell_at(table.headings, 1) == "Header" and not telling_headings(table, file.layout):
            section = table.headings[0]
            doubt = Doubt(
                "none of its sections is known to hold open positions; name one in layout.sections"
            )
            return doubt.settled_by(f"the section {quoted(section)} holds them", sections=[section])
    for table in whole:
        if telling := telling_headings(table, file.layout):
            doubt = Doubt(
                f"it lists trades or orders, to judge by {listed(telling)}, and has no table of "
                "positions; export the open positions, or list that heading in layout.unused"
            )
            if all(each in Names(file.layout.listed("trade_dates")) for each in telling):
                doubt.settled_by("each row is an open position, and no trade", unused=telling)
            return doubt
    doubt = Doubt(
        "it has no table of positions; it needs headings for a quantity, and for a symbol or the "
        "right, strike and expiry, which layout.columns or position_columns can name"
    )
    if len(guesses := guessed_columns(grid.rows)) == 2:
        spelt = " and ".join(f"{quoted(name)} holds the {role}" for role, name in guesses.items())
        doubt.settled_by(spelt, columns=guesses)
    return doubt


def _no_options(unread: Iterable[Unread]) -> InputError:
    if names := [name for each in unread for name in each.names()]:
        return InputError(
            f"no option is found in it, and {listed(names)} are not read; name the symbol, or the "
            "right, strike and expiry, in layout.columns"
        )
    return InputError("it holds no options; export the positions of an account that has some")
