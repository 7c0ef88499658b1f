"""The position in one underlying, from the rows that belong to it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, NotCovered
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.positions.figures import price_of, reconciled, share_price
from tchedge_cli.readers.positions.holdings import Holding
from tchedge_cli.readers.positions.rows import RowReader
from tchedge_cli.syntax.markets import (
    FOREIGN_INDICES,
    FUTURES,
    SHARES_A_CONTRACT,
    VOLATILITY_INDICES,
)
from tchedge_cli.syntax.symbols import Contract, future_root

_SAME_PRICE = 0.02  # two rows of one share may have been priced minutes apart, but no further
_LARGEST_IN_COINS = 1.5  # no option is worth much over one coin, and few are worth under $1.50


@dataclass(frozen=True)
class Terms:
    """What the user says of one underlying's contracts."""

    hedges: Mapping[str, float] = field(default_factory=dict)  # its units in each instrument
    hedge_with: str | None = None
    future: bool | None = None
    multiplier: float | None = None

    def instrument_of(self, row: Holding) -> str | None:
        """Return the key of `hedges` that names a row, in full or by a future's root."""
        names = {row.record.name, row.ticker if row.kind != "coin future" else ""}
        names |= {future_root(row.ticker)} if row.kind == "future" else set()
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


@contextmanager
def _blamed(row: Holding) -> Iterator[None]:
    try:
        yield
    except InputError as refusal:
        raise InputError(f"{refusal.reason}, or add it to ignore", row.where) from None


def position_of(
    ticker: str,
    options: list[Holding],
    hedges: list[Holding],
    reader: RowReader,
    terms: Terms,
    is_us_market: bool,
) -> Position:
    """Return the position, or refuse over the first row that does not add up."""
    if future_root(ticker) in VOLATILITY_INDICES:
        raise NotCovered(
            f"options on {ticker} are not covered, since each expiry follows a future of its own; "
            f"add {ticker} to ignore"
        )
    if len(options) > limits.LEGS:
        raise InputError(
            f"{len(options):,} options are past the limit of {limits.LEGS:,}; use fewer"
        )
    position = Position(currency=_one_currency(options + hedges))
    has_shares = any(row.kind == "shares" and row.ticker == ticker for row in hedges)
    is_plain = is_us_market and position.currency in (None, "USD")
    inferred = []
    for row in options:
        with _blamed(row):
            option, is_inferred = _option(ticker, row, reader, terms, is_plain, has_shares)
            position.options.append(option)
            position.spot = reader.number(row.record, "spot") or position.spot
        inferred += [row] * is_inferred
    if inferred and len({each.contract.multiplier for each in position.options}) > 1:
        with _blamed(inferred[0]):
            raise InputError(
                "its value implies another size of contract than the others'; correct it"
            )
    _check_repeats(options + hedges, reader)
    for row in hedges:
        with _blamed(row):
            _add_hedge(position, row, ticker, options, reader, terms)
    position.marks_are_coins = ticker in ("BTC", "ETH") and all(
        each.contract.is_crypto
        and (each.mark or 0) < _LARGEST_IN_COINS
        and re.fullmatch(r"\w{3}-\d+[A-Z]{3}\d+-\d+-[CP]", row.record.name.upper())
        for each, row in zip(position.options, options, strict=True)
    )
    return position


def _check_repeats(rows: list[Holding], reader: RowReader) -> None:
    """Refuse several rows of one instrument, unless they can be lots of one moment."""
    groups: dict[object, list[Holding]] = defaultdict(list)
    for row in rows:
        groups[row.contract or row.record.name].append(row)
    for first, *others in (group for group in groups.values() if len(group) > 1):
        with _blamed(first):
            sizes = [reader.quantity(row.record) or 0.0 for row in (first, *others)]
            prices = (price_of(row.record, reader) for row in (first, *others))
            marks = [price.amount for price in prices if price] or [0.0]
        if first.contract and max(marks) - min(marks) > _SAME_PRICE * max(marks) + 0.01:
            fault = "it is listed again at another price, as if on another day"
        elif len(sizes) > 2 and sum(sizes) / 2 in (sizes[0], sizes[-1]):
            fault = "one of its rows is the sum of the others, and may be their total"
        else:
            continue
        numbers = listed(str(row.record.row) for row in (first, *others))
        raise InputError(
            f"{fault}; of rows {numbers}, add those that do not count to ignore, as 'row "
            f"{first.record.row}', or merge them into one",
            first.where,
        )


def _one_currency(rows: list[Holding]) -> str | None:
    named = [
        (row, row.record.text("currency").upper()) for row in rows if row.record.text("currency")
    ]
    for row, currency in named:
        if currency != named[0][1]:
            raise InputError(
                f"it is in {currency} and the options are in {named[0][1]}, so it may be another "
                f"listing; add '{row.record.name}:{currency}' to ignore",
                row.where,
            )
    return named[0][1] if named else None


def _option(
    ticker: str, row: Holding, reader: RowReader, terms: Terms, is_plain: bool, has_shares: bool
) -> tuple[Option, bool]:
    """Return the option, and whether its multiplier had to be inferred from its value."""
    if (contract := row.contract) is None:
        raise InputError(row.fault)
    root = contract.root or row.ticker
    key = f"underlyings.{ticker or 'TICKER'}.multiplier"
    is_future = contract.is_future if terms.future is None else terms.future
    if (
        not is_future
        and re.fullmatch(r"[A-Z]{1,5}\d", root)
        and not (root == ticker and terms.multiplier)
    ):
        raise InputError(
            f"{root} is an adjusted series, which need not deliver 100 shares; give "
            f"underlyings.{root} its own multiplier and market.spot"
        )
    # ES is a share as well as a future, and only the size of the contract may tell which.
    may_be_future = ticker in FUTURES and not (
        contract.is_occ or has_shares or terms.future is False
    )
    is_plain &= bool(re.fullmatch("[A-Z]{0,5}", ticker)) and ticker not in FOREIGN_INDICES
    usual = 1.0 if contract.is_crypto else None
    if is_plain and not (usual or is_future or may_be_future):
        usual = SHARES_A_CONTRACT
    stated = terms.multiplier or contract.multiplier or (usual if contract.is_crypto else None)
    if terms.multiplier and contract.multiplier not in (None, terms.multiplier) and root != ticker:
        raise InputError(f"its multiplier is {contract.multiplier:g}; correct {key}")
    quantity, multiplier, mark, is_inferred = reconciled(row.record, reader, stated, usual, key)
    is_future |= may_be_future and multiplier == FUTURES[ticker]
    underlying = (is_future and contract.underlying) or ticker  # a future's keeps its month
    contract = contract._replace(underlying=underlying, multiplier=multiplier, is_future=is_future)
    return Option(contract, quantity, mark), is_inferred


def _add_hedge(
    position: Position,
    row: Holding,
    ticker: str,
    options: list[Holding],
    reader: RowReader,
    terms: Terms,
) -> None:
    record = row.record
    quantity = reader.quantity(row.record) or 0.0
    instrument = terms.instrument_of(row)
    units = terms.units_of(row)
    stated = reader.number(record, "multiplier")
    price = price_of(record, reader)
    fix = f"give its units in underlyings.{ticker}.hedges"
    if row.kind == "coin future":
        units = units or _coins_in_one(row, reader, price and price.amount, fix)
        position.spot = position.spot or (price and price.amount)
    elif row.kind == "future":
        sizes = {each.contract.multiplier for each in position.options}
        if not (units := units or stated or (sizes.pop() if len(sizes) == 1 else None)):
            raise InputError(f"nothing in the file shows the size of its contract; {fix}")
        if row.ticker in {each.ticker for each in options} or (
            not position.spot and all(each.ticker == future_root(row.ticker) for each in options)
        ):
            position.spot = price.amount if price else position.spot
    elif instrument is None or row.ticker == ticker:
        spot = share_price(record, reader, quantity)
        units = 1.0
        if spot and position.spot and abs(spot / position.spot - 1) > _SAME_PRICE:
            raise InputError(
                f"its price is {spot:g} where another row has {position.spot:g}, so it may be "
                "another listing; correct it"
            )
        position.spot = spot or position.spot
    assert units is not None
    position.held[instrument or record.name] += quantity * units


def _coins_in_one(row: Holding, reader: RowReader, price: float | None, fix: str) -> float:
    """Return the coins in one unit of a coin future's size.

    A perpetual without a stablecoin in its name is inverse: its size is in dollars.
    """
    name = row.record.name.upper()
    if coins := reader.number(row.record, "coins"):
        return abs(coins / (reader.quantity(row.record) or 1.0))
    if "USD" in name:
        return 1.0
    if name.endswith("-PERPETUAL") and price:
        return 1 / price
    raise InputError(f"its size may be in coins or in dollars; {fix}")
