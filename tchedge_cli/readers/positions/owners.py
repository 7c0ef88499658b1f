"""Which underlying each row that is no option hedges, or might hedge."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.doubts import Doubt, first_of
from tchedge_cli.readers.grid import cell_at
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.positions.holdings import Holding
from tchedge_cli.readers.positions.position import Terms
from tchedge_cli.readers.records import as_ticker
from tchedge_cli.syntax.markets import (
    COINS,
    EUROPEAN_INDICES,
    FAMILIES,
    FOREIGN_INDICES,
    FUTURES,
    LEVELS,
)
from tchedge_cli.syntax.symbols import future_root, parse_symbol, underlying_of

_ANY_UNDERLYING = {"share", "shares", "stock", "stocks", "hedge"}  # names that are no ticker


def may_be_named(root: str, ticker: str) -> bool:
    """Tell whether an unreadable symbol with that root could be of this underlying."""
    return (
        not (root and ticker) or ticker in (root, root[:-1]) or ticker.rstrip("0123456789") == root
    )


def is_on_a_future(options: list[Holding]) -> bool:
    """Tell whether an underlying's options are on a future."""
    return any(each.contract and each.contract.is_future for each in options)


@dataclass
class Owners:
    """The options of each underlying, and the other rows that must be shared out among them."""

    books: dict[str, list[Holding]]  # each underlying's options
    rows: list[Holding]
    terms_of: Callable[[str], Terms]
    price_of: Callable[[Holding], float | None]

    def hedges_of(self, ticker: str) -> list[Holding]:
        """Return the rows that hedge it, or refuse over one that might."""
        self._check_named()
        if (wanted := self.terms_of(ticker).hedge_with) and any(
            underlying_of(wanted) == future_root(name)
            and wanted.startswith("/") == is_on_a_future(options)
            for name, options in self.books.items()
            if future_root(name) != future_root(ticker)
        ):
            raise InputError(
                f"underlyings.{ticker}.hedge_with: {wanted} hedges options of its own; use another"
            )
        found = []
        doubts = []
        for row, owners, suspects in self._others:
            if owners == [ticker]:
                found.append(row)
            elif ticker in owners:
                doubts.append(self._shared_hedge(row, owners))
            elif ticker in suspects:
                doubts.append(self._possible_hedge(row, ticker))
        if doubts:
            raise first_of(doubts)
        return found

    @cached_property
    def _others(self) -> list[tuple[Holding, list[str], list[str]]]:
        """Each row that is no option, with its owners, or else with those that it could have."""
        rows = (row for row in self.rows if row.kind not in ("option", "unreadable option"))
        owned = ((row, self._owners(row)) for row in rows)
        return [(row, owners, [] if owners else self._suspects(row)) for row, owners in owned]

    def unplaced(self) -> list[Holding]:
        """Return the rows that are not understood, and that stop no underlying."""
        idle = (row for row, owners, suspects in self._others if not (owners or suspects))
        return [row for row in idle if row.kind == "unknown"]

    def _check_named(self) -> None:
        """Refuse options that name no underlying, unless the file has nothing else that could."""
        for row in self.books.get("", ()):
            record = row.record
            if row.contract and record.name and not parse_symbol(record.name):
                doubt = Doubt(
                    "cannot tell its underlying; describe its symbol in layout.symbols", row.where
                )
                if start := re.match(r"[A-Z]{1,6}([^A-Z<{])", record.name.upper()):
                    template = "{ticker}" + ("{d}" if start[1].isdigit() else start[1]) + "{any}"
                    doubt.settled_by(
                        f"{quoted(record.name)} begins with its ticker", symbols=[template]
                    )
                elif record.name.isalpha():
                    doubt.settled_by(
                        f"{quoted(record.name)} is a ticker",
                        symbols=["{ticker}"],
                        share_symbols=["{ticker}"],
                    )
                raise doubt
            table = record.table
            if words := [
                place for place in table.unread if as_ticker(cell_at(record.whole, place))
            ]:
                name = table.name_of(words[0])
                doubt = Doubt(
                    f"it names no underlying, unless {quoted(name)} does; give that column a role "
                    "in layout.columns, or list it in layout.unused",
                    row.where,
                )
                raise doubt.settled_by(
                    f"the column {quoted(name)} holds the ticker", columns={"underlying": name}
                )
            if len(self.books) > 1:
                raise InputError("the option names no underlying; give it a symbol", row.where)

    def _shared_hedge(self, row: Holding, owners: list[str]) -> Doubt:
        fix = "list it under the hedges of just one in underlyings"
        doubt = Doubt(f"it could hedge each of {listed(owners)}; {fix}", row.where)
        if size := FUTURES.get(future_root(row.ticker)):
            claim = {owners[0]: {"hedges": {row.record.name: size}}}
            doubt.settled_by(f"{row.where} hedges {owners[0]}", underlyings=claim)
        return doubt

    def _possible_hedge(self, row: Holding, ticker: str) -> Doubt:
        name = row.record.name or f"row {row.record.row}"
        doubt = Doubt(
            f"it may be a hedge of {ticker or 'these options'}; if so, give its units in "
            f"underlyings.{ticker or 'TICKER'}.hedges, or else add 'row {row.record.row}' or its "
            "name to ignore",
            row.where,
        )
        if ticker and (units := self._likely_units(row, ticker)):
            claim = {ticker: {"hedges": {name: units}}}
            return doubt.settled_by(
                f"one {quoted(name)} is {units:g} unit(s) of {ticker}", underlyings=claim
            )
        # Its name could leave out options with it, if it is their ticker.
        ignored = row.record.label if row.ticker in self.books else name
        return doubt.settled_by(
            f"{row.where} is no hedge of {ticker or 'these options'}", ignore=[ignored]
        )

    def _likely_units(self, row: Holding, ticker: str) -> float | None:
        """Guess the units of the underlying in one of a row, from its root or from its price."""
        root = future_root(row.ticker) if row.kind == "future" else row.ticker
        if row.record.name.lower() in _ANY_UNDERLYING and len(self.books) == 1:
            return 1
        if root in LEVELS and future_root(ticker) in LEVELS:
            size = FUTURES[root] if row.kind == "future" else 1
            return round(size * LEVELS[root] / LEVELS[future_root(ticker)], 9)
        if row.kind == "future":
            is_of_family = any(
                root in each.futures and ticker in each.indices[:1] for each in FAMILIES
            )
            return FUTURES.get(root) if is_of_family or root == future_root(ticker) else None
        strikes = [each.contract.strike for each in self.books[ticker] if each.contract]
        price = self.price_of(row)
        is_at_its_price = price and strikes and min(strikes) / 2 < price < 2 * max(strikes)
        is_among_strikes = price and strikes and 0.9 * min(strikes) < price < 1.1 * max(strikes)
        if not (
            is_among_strikes or (is_at_its_price and ticker.lower() in letters(row.record.name))
        ):
            return None
        return (
            float(f"{1 / (price or 1):.6g}")
            if ticker in COINS and "USD" in row.record.name.upper()
            else 1
        )

    def _owners(self, row: Holding) -> list[str]:
        """Return the underlyings that a row is known to hedge, of which there should be one."""
        is_shares = row.kind in ("shares", "quote", "coins", "dollars", "coin future")
        if is_shares and row.ticker in self.books and not is_on_a_future(self.books[row.ticker]):
            return [row.ticker]
        if row.kind == "quote":
            return []
        if is_shares and not row.ticker and len(self.books) == 1:
            return list(self.books)
        claims = [name for name in self.books if self.terms_of(name).units_of(row)]
        same = [
            name
            for name, options in self.books.items()
            if row.kind == "future"
            and future_root(name) == future_root(row.ticker)
            and (is_on_a_future(options) or self.terms_of(name).future)
        ]
        # A future hedges its own options first, and a claim settles which month's.
        found = [name for name in same if name in claims] or same or claims
        return [row.ticker] if row.ticker in found else found

    def _suspects(self, row: Holding) -> list[str]:
        """Return the underlyings that a row without an owner could belong to."""
        root = future_root(row.ticker) if row.kind == "future" else row.ticker
        if row.kind in ("no delta", "quote"):
            return [row.ticker] if row.ticker and row.kind == "no delta" else []
        if "" in self.books:
            return [""]
        if row.record.name.lower() in _ANY_UNDERLYING:
            return list(self.books)
        text = f"{row.record.name} {row.record.text('description')}".upper()
        first, *words = re.findall(r"[A-Z]+", text) or [""]
        if named := [
            name
            for name in self.books
            if (root and root in (name, future_root(name)))
            or (row.kind == "shares" and name == as_ticker(row.record.text("underlying")))
            or (row.kind != "future" and (name == first or (len(name) > 2 and name in words)))
            or (
                (row.kind == "unknown" or name in COINS)
                and len(name) > 2
                and first.startswith(name)
            )
        ]:
            return named
        for family in FAMILIES:
            if root in (family.futures if row.kind == "future" else family.funds):
                has_no_shares = family.indices + family.futures
                closest = [name for name in self.books if future_root(name) in has_no_shares]
                funds = [name for name in self.books if name in family.funds]
                return closest or funds
        if row.kind == "future":
            return [] if root in FUTURES else [n for n in self.books if self._has_no_shares(n)]
        if row.ticker:
            return []
        # With nothing but a name, it could be the shares of whatever seems to have none.
        held = {each.ticker for each in self.rows if each.kind == "shares"}
        return [name for name in self.books if name not in held or not text.strip()]

    def _has_no_shares(self, ticker: str) -> bool:
        is_index = ticker in EUROPEAN_INDICES | FOREIGN_INDICES or not ticker.isalpha()
        return is_index or ticker in COINS or len(ticker) > 5 or is_on_a_future(self.books[ticker])
