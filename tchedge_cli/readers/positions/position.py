"""The position in one underlying, from the rows that belong to it."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, NotCovered, located, quoted
from tchedge_cli.readers.doubts import Doubt, first_of
from tchedge_cli.readers.layouts.layout import Role
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.positions.figures import Sizing, price_of, reconciled, share_price
from tchedge_cli.readers.positions.holdings import Holding
from tchedge_cli.readers.positions.sides import check_is_open, signed_quantity
from tchedge_cli.readers.positions.unread import Unread
from tchedge_cli.readers.records import RowReader, are_in_coins
from tchedge_cli.readers.tables import Table
from tchedge_cli.syntax.markets import (
    COINS,
    FOREIGN_INDICES,
    FUTURES,
    SHARES_A_CONTRACT,
    VOLATILITY_INDICES,
)
from tchedge_cli.syntax.symbols import Contract, future_root

_SAME_PRICE = 0.02  # two rows of one share may have been priced minutes apart, but no further
_MOST_COINS = 1000  # a larger size is more likely in dollars
_ON_COINS = ("coins", "dollars", "coin future")


@dataclass(frozen=True)
class Terms:
    """What the user says of one underlying's contracts."""

    hedges: Mapping[str, float] = field(default_factory=dict)  # its units in each instrument
    hedge_with: str | None = None
    future: bool | None = None
    multiplier: float | None = None
    value: float | None = None  # of a row whose figures multiply to 1

    def instrument_of(self, row: Holding) -> str | None:
        """Return the key of `hedges` that names a row, in full or by a future's root."""
        names = {row.record.name, f"row {row.record.row}"}
        if row.kind not in _ON_COINS:
            names.add(row.ticker)
        if row.kind == "future":
            names.add(future_root(row.ticker))
        known = {*map(letters, names)} - {""}
        is_future = row.kind != "shares"
        keys = (key for key in self.hedges if is_future or not key.startswith("/"))
        return next((key for key in keys if letters(key) in known), None)

    def units_of(self, row: Holding) -> float | None:
        return self.hedges.get(self.instrument_of(row) or "")


class Option(NamedTuple):
    """One row of options, negative if they are short."""

    contract: Contract  # with its multiplier
    quantity: float
    mark: float | None


@dataclass
class Position:
    """Options, and the units of the underlying that are held against them."""

    options: list[Option] = field(default_factory=list)
    held: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by instrument
    spot: float | None = None
    currency: str | None = None
    marks_are_coins: bool = False

    @property
    def shares(self) -> float:
        return sum(self.held.values())

    def described(self) -> str:
        """Spell the first few legs and the hedges, to check against the broker's screen."""
        legs = [
            f"{each.quantity:+g} x{each.contract.multiplier:g} {each.contract.type} "
            f"{each.contract.strike:g} {each.contract.expiry}"
            for each in self.options
        ]
        return f"{listed(legs)}; {self.shares:+.10g} unit(s) held"


@dataclass
class PositionReader:
    """Reads the rows of one underlying. It goes on after a doubt, so as to find them all."""

    ticker: str
    options: Sequence[Holding]
    hedges: Sequence[Holding]
    reader: RowReader
    unread: Mapping[Table, Unread]
    terms: Terms
    is_us_market: bool
    _position: Position = field(default_factory=Position)

    def position(self) -> Position:
        """Return the position, or refuse over the first row that does not add up."""
        if future_root(self.ticker) in VOLATILITY_INDICES:
            raise NotCovered(
                f"options on {self.ticker} are not covered, since each expiry follows a future of "
                f"its own; add {self.ticker} to ignore"
            )
        if len(self.options) > limits.LEGS:
            raise InputError(
                f"{len(self.options):,} options are past the limit of {limits.LEGS:,}; use fewer"
            )
        position = self._position
        rows = [*self.options, *(row for row in self.hedges if row.kind != "quote")]
        position.currency = _one_currency(rows)
        self._for_each(rows, self._check_row)
        self._check_one_size(self._for_each(self.options, self._add_option))
        _check_repeats(rows, self.reader)
        self._for_each(sorted(self.hedges, key=lambda row: row.kind == "quote"), self._add_hedge)
        self._add_shares_beside_options()
        pairs = zip(self.options, position.options, strict=True)
        marks = [(row.record, option.contract, option.mark or 0.0) for row, option in pairs]
        position.marks_are_coins = are_in_coins(marks, self.reader.layout)
        return position

    def _for_each(self, rows: Sequence[Holding], step: Callable[[Holding], Any]) -> list[Any]:
        """Take a step for each row, and then refuse if any failed."""
        results = []
        doubts = []
        for row in rows:
            try:
                results.append(step(row))
            except InputError as refusal:
                doubts.append(refusal.at(row.where))
        if doubts:
            raise first_of(doubts)
        return results

    def _check_row(self, row: Holding) -> None:
        if row.fault:
            raise row.fault
        check_is_open(row.record, self.reader)
        if doubts := list(self.unread[row.record.table].doubts(row.record, row.kind == "option")):
            raise first_of(doubts)

    def _sizing(
        self, row: Holding, stated: float | None = None, usual: float | None = None
    ) -> Sizing:
        return Sizing(
            ticker=self.ticker,
            stated=stated,
            usual=usual,
            guess=FUTURES.get(future_root(self.ticker), 1),
            value_unit=self.terms.value or self.reader.layout.factor("value") or 1.0,
            could_be_converted=self.unread[row.record.table].could_convert(row.record),
        )

    def _add_option(self, row: Holding) -> str:
        """Add an option, and return what its size rests on."""
        assert row.contract is not None
        contract = row.contract
        record = row.record
        is_future = contract.is_future if self.terms.future is None else self.terms.future
        self._check_not_adjusted(contract.root or row.ticker, is_future)
        # ES is a share as well as a future, and only the size of the contract may tell which.
        has_shares = any(
            each.kind == "shares" and each.ticker == self.ticker for each in self.hedges
        )
        is_on_shares = contract.is_occ or has_shares or self.terms.future is False
        may_be_future = self.ticker in FUTURES and not is_on_shares
        usual = None if is_future or may_be_future else self._usual_size(contract)
        if not (quantity := signed_quantity(record, self.reader)):
            raise InputError("the option has no quantity; add it")
        figures = reconciled(
            record, self.reader, quantity, self._sizing(row, self._stated_size(row), usual)
        )
        if figures.size_from == "default":
            gross = figures.mark and abs(quantity) * figures.mark
            if doubts := list(
                self.unread[record.table].size_doubts(record, figures.multiplier, gross)
            ):
                raise first_of(doubts)
        is_future |= may_be_future and figures.multiplier == FUTURES[self.ticker]
        is_share_spelt_as_coin = (
            self.ticker not in COINS and figures.multiplier == SHARES_A_CONTRACT
        )
        contract = contract._replace(
            underlying=(is_future and contract.underlying) or self.ticker,  # a future's has a month
            multiplier=figures.multiplier,
            is_future=is_future,
            is_crypto=contract.is_crypto and not is_share_spelt_as_coin,
        )
        self._position.options.append(Option(contract, figures.quantity, figures.mark))
        self._position.spot = self.reader.number(record, "spot") or self._position.spot
        return figures.size_from

    def _check_not_adjusted(self, root: str, is_future: bool) -> None:
        has_own_terms = root == self.ticker and self.terms.multiplier
        if not (is_future or has_own_terms) and re.fullmatch(r"[A-Z]{1,5}\d", root):
            doubt = Doubt(
                f"{root} is an adjusted series, which need not deliver 100 shares; give "
                f"underlyings.{root} its own multiplier and market.spot, or add it to ignore"
            )
            raise doubt.settled_by(f"the options on {root} are left unhedged", ignore=[root])

    def _stated_size(self, row: Holding) -> float | None:
        """Return the size of a contract that the user, the row or the layout gives."""
        assert row.contract is not None
        record = row.record
        given = self.terms.multiplier
        role: Role = "multiplier" if "multiplier" in record.cells else "lot"
        in_file = self.reader.number(record, role) or row.contract.multiplier
        if (
            given
            and in_file not in (None, given)
            and (row.contract.root or row.ticker) != self.ticker
        ):
            raise InputError(
                f"its multiplier is {in_file:g}; correct underlyings.{self.ticker}.multiplier"
            )
        is_on_a_coin = row.contract.is_crypto and (
            self.ticker in COINS or "USD" in record.name.upper()
        )
        return (
            given
            or in_file
            or self.reader.layout.factor("multiplier")
            or (1.0 if is_on_a_coin else None)
        )

    def _usual_size(self, contract: Contract) -> float | None:
        """Return 100 for what can only be an option on a US share or index."""
        is_us = self.is_us_market and self._position.currency in (None, "USD")
        is_plain = re.fullmatch("[A-Z]{0,5}", self.ticker) and self.ticker not in FOREIGN_INDICES
        may_be_coin = contract.is_crypto or (self.ticker in COINS and not contract.is_occ)
        return SHARES_A_CONTRACT if is_us and is_plain and not may_be_coin else None

    def _check_one_size(self, sources: Sequence[str]) -> None:
        """Refuse a size that the file does not state, if the options do not all have it."""
        if len({each.contract.multiplier for each in self._position.options}) == 1:
            return
        for source, what in (("value", "its value implies"), ("default", "by default it has")):
            if source in sources:
                reason = f"{what} another size of contract than the others'; correct it"
                raise InputError(reason, self.options[sources.index(source)].where)

    def _add_hedge(self, row: Holding) -> None:
        position = self._position
        record = row.record
        price = price_of(record, self.reader)
        amount = price.amount if price else None
        if row.kind == "quote":
            position.spot = position.spot or amount
            return
        if not (quantity := signed_quantity(record, self.reader)):
            raise InputError("it has a value, and no quantity; add that")
        instrument = self.terms.instrument_of(row)
        units = self.terms.units_of(row)
        if row.kind in _ON_COINS:
            units = units or self._coins_in_one(row, quantity, amount)
            position.spot = position.spot or amount
        elif row.kind == "future":
            units = units or self._size_of_future(row)
            is_their_own = _one_digit(row.ticker) in {
                _one_digit(each.ticker) for each in self.options
            }
            is_of_their_root = all(each.ticker == future_root(row.ticker) for each in self.options)
            if is_their_own or (is_of_their_root and not position.spot):
                position.spot = amount or position.spot
        elif instrument is None or (row.ticker == self.ticker and units == 1):
            units = 1.0
            self._take_spot(row, share_price(record, self.reader, quantity, self._sizing(row)))
        assert units is not None
        position.held[instrument or record.name] += quantity * units

    def _take_spot(self, row: Holding, spot: float | None) -> None:
        known = self._position.spot
        if spot and known and abs(spot / known - 1) > _SAME_PRICE:
            doubt = Doubt(
                f"its price is {spot:g} where another row has {known:g}, so it may be another "
                "listing; correct it, or add it to ignore"
            )
            raise doubt.settled_by(f"{row.where} is no hedge", ignore=[row.record.label])
        self._position.spot = spot or known

    def _size_of_future(self, row: Holding) -> float:
        sizes = {each.contract.multiplier for each in self._position.options}
        if size := self.reader.number(row.record, "multiplier") or (
            len(sizes) == 1 and sizes.pop()
        ):
            return size
        guess = FUTURES.get(future_root(row.ticker), 1)
        raise self._units_needed(row, "nothing in the file shows the size of its contract", guess)

    def _coins_in_one(self, row: Holding, quantity: float, price: float | None) -> float:
        """Return the coins in one unit of a coin future's size."""
        if coins := self.reader.number(row.record, "coins"):
            return abs(coins / quantity)
        if row.kind == "coins":
            return 1.0
        if row.kind == "dollars" and price:
            return 1 / price
        guess = 1 / price if price and abs(quantity) > _MOST_COINS else 1
        raise self._units_needed(row, "its size may be in coins or in dollars", guess)

    def _units_needed(self, row: Holding, reason: str, guess: float) -> Doubt:
        name = row.record.name
        doubt = Doubt(f"{reason}; give its units in underlyings.{self.ticker}.hedges")
        assumption = f"one {quoted(name)} is {guess:g} unit(s) of {self.ticker}"
        return doubt.settled_by(assumption, underlyings={self.ticker: {"hedges": {name: guess}}})

    def _add_shares_beside_options(self) -> None:
        """Count the shares that options' rows have in a column of their own."""
        counts = self._for_each(self.options, lambda row: self.reader.number(row.record, "shares"))
        held = [count for count in counts if count]
        if len(held) > len(set(held)):
            raise InputError(
                "several of its options have the same shares beside them, which may be one "
                "holding; give the shares a row of their own"
            )
        if held:
            self._position.held["shares"] += sum(held)


def _one_digit(future: str) -> str:
    """Return a future's symbol with only the last digit of its year, as ESH7 for ESH27."""
    return re.sub(r"\d(?=\d$)", "", future)


def _check_repeats(rows: Sequence[Holding], reader: RowReader) -> None:
    """Refuse several rows of one instrument, unless they can be lots of one moment."""
    groups: dict[object, list[Holding]] = defaultdict(list)
    for row in rows:
        groups[row.contract or row.record.name].append(row)
    for group in (each for each in groups.values() if len(each) > 1):
        first = group[0]
        with located(first.where):
            sizes = [signed_quantity(row.record, reader) or 0.0 for row in group]
            prices = (price_of(row.record, reader) for row in group)
            marks = [price.amount for price in prices if price] or [0.0]
        if first.contract and max(marks) - min(marks) > _SAME_PRICE * max(marks) + 0.01:
            fault = "it is listed again at another price, as if on another day"
            extra = group[:-1]
        elif len(sizes) > 2 and sum(sizes) / 2 in (sizes[0], sizes[-1]):
            fault = "one of its rows is the sum of the others, and may be their total"
            extra = [first if sum(sizes) / 2 == sizes[0] else group[-1]]
        else:
            continue
        numbers = listed(str(row.record.row) for row in group)
        ignored = [row.record.label for row in extra]
        fix = f"add those that do not count to ignore, as '{ignored[0]}', or merge them into one"
        doubt = Doubt(f"{fault}; of rows {numbers}, {fix}", first.where)
        raise doubt.settled_by(
            f"{listed(ignored)} only repeat(s) {quoted(first.record.name)}", ignore=ignored
        )


def _one_currency(rows: Sequence[Holding]) -> str | None:
    named = [row for row in rows if row.record.text("currency")]
    first = named[0].record.text("currency").upper() if named else None
    for row in named:
        if (currency := row.record.text("currency").upper()) != first:
            listing = f"{row.record.name}:{currency}"
            reason = (
                f"it is in {currency} and the options are in {first}, so it may be another listing"
            )
            doubt = Doubt(f"{reason}; add '{listing}' to ignore", row.where)
            raise doubt.settled_by(
                f"{listing} is another listing, and is left out", ignore=[listing]
            )
    return first
