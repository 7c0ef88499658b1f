"""Which underlying each row that is no option hedges, or might hedge."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.positions.holdings import Holding
from tchedge_cli.readers.positions.position import Terms
from tchedge_cli.syntax.markets import EUROPEAN_INDICES, FAMILIES, FOREIGN_INDICES, FUTURES
from tchedge_cli.syntax.symbols import future_root, underlying_of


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

    def hedges_of(self, ticker: str) -> list[Holding]:
        """Return the rows that hedge it, or refuse over one that might."""
        if "" in self.books and len(self.books) > 1:
            raise InputError(
                f"{self.books[''][0].where}: the option names no underlying; give it a symbol"
            )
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
        for row in self.rows:
            if row.contract or row.kind == "unreadable option":
                continue
            owners = self._owners(row)
            if owners == [ticker]:
                found.append(row)
            elif ticker in owners:
                raise InputError(
                    f"{row.where}: it could hedge each of {listed(owners)}; list it under the "
                    "hedges of just one in underlyings"
                )
            elif not owners and ticker in self._suspects(row):
                name = quoted(" ".join(row.record.name.split()) or f"row {row.record.row}")
                raise InputError(
                    f"{row.where}: it may be a hedge of {ticker or 'these options'}; if so, give "
                    f"its units in underlyings.{ticker or 'TICKER'}.hedges"
                    + f", or else add {name} to ignore"
                )
        return found

    def _owners(self, row: Holding) -> list[str]:
        """Return the underlyings that a row is known to hedge, of which there should be one."""
        is_shares = row.kind in ("shares", "coin future")
        if is_shares and row.ticker in self.books and not is_on_a_future(self.books[row.ticker]):
            return [row.ticker]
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
        if "" in self.books:
            return [""]
        text = f"{row.record.name} {row.record.text('description')}".upper()
        first, *words = re.findall(r"[A-Z]+", text) or [""]
        if named := [
            name
            for name in self.books
            if (root and root in (name, future_root(name)))
            or (row.kind != "future" and (name == first or (len(name) > 2 and name in words)))
            or (row.kind == "unknown" and len(name) > 2 and first.startswith(name))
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
        if row.kind == "coin future" or row.ticker:
            return []
        # With nothing but a name, it could be the shares of whatever seems to have none.
        held = {each.ticker for each in self.rows if each.kind == "shares"}
        return [name for name in self.books if name not in held or not text.strip()]

    def _has_no_shares(self, ticker: str) -> bool:
        is_index = ticker in EUROPEAN_INDICES | FOREIGN_INDICES or not ticker.isalpha()
        return is_index or len(ticker) > 5 or is_on_a_future(self.books[ticker])
