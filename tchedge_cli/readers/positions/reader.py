"""An account, underlying by underlying. Advice is given only on what adds up.

Each row goes to the underlying that it is known to belong to. A row that only might belong to one
stops that underlying, with the key that settles it. No account number is ever kept.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log
from tchedge_cli.readers.grid import read_grid
from tchedge_cli.readers.names import letters
from tchedge_cli.readers.positions.holdings import Holding, holdings
from tchedge_cli.readers.positions.owners import Owners, is_on_a_future, may_be_named
from tchedge_cli.readers.positions.position import Position, Terms, position_of
from tchedge_cli.readers.positions.report_date import ReportDate, report_date
from tchedge_cli.readers.positions.rows import RowReader
from tchedge_cli.readers.positions.tables import split
from tchedge_cli.syntax.markets import WEEKLY_ROOTS
from tchedge_cli.syntax.symbols import future_root
from tchedge_cli.syntax.text import read_bytes


@dataclass(frozen=True)
class AccountKeys:
    """The keys with which a user settles what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    terms: Mapping[str, Terms] = field(default_factory=dict)  # by ticker
    is_us_market: bool = True  # so that a plain option may be taken for 100 shares

    def terms_of(self, ticker: str) -> Terms:
        """Return the user's keys for a ticker, or else for the root of a future."""
        return self.terms.get(ticker) or self.terms.get(future_root(ticker)) or Terms()

    def ignores(self, holding: Holding) -> bool:
        record = holding.record
        contract = holding.contract
        names = {record.text("symbol"), record.text("description"), f"row {record.row}"}
        names |= {f"{record.name}:{record.text('currency')}"}
        if contract:
            names.add(contract.root or holding.ticker)
        elif holding.kind == "future":
            names |= {holding.ticker, future_root(holding.ticker)}
        elif holding.kind == "unreadable option":
            names.add(holding.ticker)
        return not {*map(letters, names)}.isdisjoint(filter(None, map(letters, self.ignore)))


class Statement(NamedTuple):
    """The position in each underlying that has options, or the reason why there is none."""

    positions: dict[str, Position | InputError]
    date: ReportDate


def load_statement(path: str | Path, keys: AccountKeys, sheet: str | None = None) -> Statement:
    """Read a position file. Only a fault of the whole file is raised."""
    with located(str(path)):
        grid = read_grid(read_bytes(path, limits.POSITION_FILE_BYTES), sheet)
        if len(grid.rows) > limits.POSITION_ROWS:
            raise InputError(
                f"its {len(grid.rows):,} rows are past the limit of {limits.POSITION_ROWS:,}; "
                "export only the open positions"
            )
        sections = split(grid, keys.columns)
        reader = RowReader.of(sections.records, grid.likely_mark)
        rows = [each for each in holdings(sections.records, reader) if not keys.ignores(each)]
        if not (books := _books(rows, keys)):
            raise InputError(
                "it holds no options; export the positions of an account that has some"
            )
        when = report_date(sections)
    if len({each.record.text("account") for each in rows} - {""}) > 1:
        log.warning("the position file has several accounts, which are added up")
    owners = Owners(books, rows, keys.terms_of)
    positions: dict[str, Position | InputError] = {}
    for ticker, options in books.items():
        try:
            with located(str(path)):
                terms = keys.terms_of(ticker)
                is_us = keys.is_us_market
                hedges = owners.hedges_of(ticker)
                positions[ticker] = position_of(ticker, options, hedges, reader, terms, is_us)
        except InputError as refusal:
            positions[ticker] = refusal
    return Statement(positions, when)


def _books(rows: list[Holding], keys: AccountKeys) -> dict[str, list[Holding]]:
    """Group the options by underlying. Those on two months of a future have two underlyings."""
    books: dict[str, list[Holding]] = defaultdict(list)
    for each in rows:
        if each.contract:
            root = each.contract.root
            ticker = each.ticker
            if root in keys.terms and root not in WEEKLY_ROOTS:
                ticker = root
            elif not each.contract.is_future and re.fullmatch(r"[A-Z]{1,5}\d", ticker):
                ticker = ticker[:-1]  # an adjusted series
            books[ticker].append(each)
    months = [name for name, book in books.items() if is_on_a_future(book)]
    for name in months:
        root = future_root(name)
        if root not in books and [*map(future_root, months)].count(root) == 1:
            books[root] = books.pop(name)
    if list(books) == [""] and len(held := {e.ticker for e in rows if e.kind == "shares"}) == 1:
        books = defaultdict(list, {held.pop(): books[""]})
    for each in rows:
        if each.kind == "unreadable option":
            known = [name for name in books if may_be_named(each.ticker, name)]
            for name in known or [each.ticker]:
                books[name].append(each)
    return dict(books)
