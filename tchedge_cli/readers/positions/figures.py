"""A row's size and mark, checked against the file's own value for it."""

from typing import Literal, NamedTuple

from tchedge_cli.errors import quoted
from tchedge_cli.readers.doubts import Doubt
from tchedge_cli.readers.layouts.layout import Role
from tchedge_cli.readers.records import RowReader
from tchedge_cli.readers.tables import Record

# The sizes of listed contracts, one of which a value must fit if it is to settle a multiplier.
MULTIPLIERS = (1, 2, 5, 10, 20, 25, 50, 100, 125, 200, 250, 500, 1000, 5000, 10_000)
# How far a last trade may lie from the price that the value implies, and still be only stale.
_STALE_RATIO = 5
_STALE_CENTS = 0.10
_STALE_SHARE_PRICE = 0.03
_PENNY = 0.01  # of a pound, where prices are in pence and values are not


class RowPrice(NamedTuple):
    """A row's price, and how far rounding can have moved it."""

    amount: float
    rounding: float
    may_be_stale: bool  # it is not headed as a mark, so the file's value may be at another price


class Figures(NamedTuple):
    """An option's count of contracts, their size, and its mark for one unit."""

    quantity: float
    multiplier: float
    mark: float | None
    size_from: Literal["stated", "value", "default"]


class Sizing(NamedTuple):
    """What is known of the size of one underlying's contracts, before a row's value is read."""

    ticker: str
    stated: float | None  # by the user, the file or its layout
    usual: float | None  # which may be assumed
    guess: float  # which is only offered
    value_unit: float  # the value of a row whose figures multiply to 1
    could_be_converted: bool  # an unread column could hold a currency or a rate of exchange


def price_of(record: Record, reader: RowReader) -> RowPrice | None:
    """Return the mark, or else the middle of the bid and the ask, or else the last price.

    A bare 'Price' may be what was paid, so it counts only beside a cost or a value.
    """
    if (mark := reader.number(record, "mark")) is not None:
        return RowPrice(abs(mark), reader.half_unit(record, "mark"), False)
    bid = reader.number(record, "bid")
    ask = reader.number(record, "ask")
    if bid is not None and ask and abs(bid) <= abs(ask):
        return RowPrice((abs(bid) + abs(ask)) / 2, reader.half_unit(record, "ask"), True)
    role: Role = "last" if "last" in record.cells else "price"
    if (last := reader.number(record, role)) is None:
        return None
    if role == "price" and not {"cost", "value"} & set(record.cells):
        reader.warnings.append(
            "the position file's Price may be what was paid, so it is not used; if it is today's, "
            "add 'layout: {columns: {mark: Price}}'"
        )
        return None
    return RowPrice(abs(last), reader.half_unit(record, role), True)


def value_of(record: Record, reader: RowReader, unit: float) -> float:
    """Return the size of a row's value in the units of its price, or 0 if it cannot be compared."""
    theirs = record.text("value_currency").upper()
    if theirs and theirs != (record.text("currency").upper() or "USD"):
        return 0.0
    return abs(reader.number(record, "value") or 0.0) / unit


def reconciled(record: Record, reader: RowReader, quantity: float, sizing: Sizing) -> Figures:
    """Return figures whose product is the row's value, or refuse."""
    price = price_of(record, reader)
    value = value_of(record, reader, sizing.value_unit)
    size = sizing.stated or sizing.usual
    counts = reader.layout.setting("units", "quantity")
    if size and counts == "units":
        quantity /= size
    if not (value and price and price.amount):
        if size is None:
            raise _unknown_size(
                "nothing in the file shows the size of its contract", sizing, sizing.guess
            )
        if "lot" in record.cells and counts is None and size > 1 and quantity % size == 0:
            doubt = Doubt(
                f"its quantity may count lots of {size:g}, or units; say which in "
                "layout.units.quantity"
            )
            raise doubt.settled_by(
                "quantities count units, and not lots", units={"quantity": "units"}
            )
        mark = value / abs(quantity * size) if value else price and price.amount
        return Figures(quantity, size, mark, "stated" if sizing.stated else "default")

    def fits(units: float) -> bool:
        held = abs(quantity) * units
        slack = held * price.rounding + reader.half_unit(record, "value") / sizing.value_unit
        # A price that is shown as 60 or 2.5 may have lost its zeros, and was not rounded so far.
        slack = min(slack, held * 0.005 + 0.5 + 0.01 * value)
        return abs(held * price.amount - value) <= slack + 1e-6 * value

    if size and fits(size):
        return Figures(quantity, size, price.amount, "stated")
    if size and fits(1) and counts is None and (sizing.stated or quantity % size == 0):
        reader.warnings.append(
            "the position file's values show that it counts options in units, and not in "
            "contracts; "
            "'layout: {units: {quantity: units}}' says so"
        )
        return Figures(quantity / size, size, price.amount, "stated")
    sizes = [] if sizing.stated else [each for each in MULTIPLIERS if fits(each)]
    implied = value / abs(quantity * size) if size else 0.0
    is_near = 1 / _STALE_RATIO < implied / price.amount < _STALE_RATIO
    is_stale = (
        price.may_be_stale and implied and (is_near or abs(implied - price.amount) <= _STALE_CENTS)
    )
    if size and is_stale and not sizes and not sizing.could_be_converted:
        _note_stale(record, reader, price.amount, implied)
        return Figures(quantity, size, implied, "stated")
    if len(sizes) == 1 and not is_stale:
        return Figures(quantity, sizes[0], price.amount, "value")
    reason = f"its value implies {value / abs(quantity) / price.amount:.4g} units a contract"
    if size is None:
        raise _unknown_size(reason, sizing, sizing.guess)
    fix = "correct the row" if sizing.stated else f"correct it, or give {_size_key(sizing)}"
    raise _disagreement(
        f"{reason}, not {size:g}; {fix}", record, sizing, is_in_pence=fits(size * _PENNY)
    )


def share_price(record: Record, reader: RowReader, quantity: float, sizing: Sizing) -> float | None:
    """Return the price of a row of shares, which its value must bear out."""
    price = price_of(record, reader)
    value = value_of(record, reader, sizing.value_unit)
    implied = value / abs(quantity)
    if not (price and price.amount and value):
        return (price and price.amount) or implied or None
    gap = abs(implied - price.amount)
    rounding = reader.half_unit(record, "value") / sizing.value_unit / abs(quantity)
    if gap <= price.rounding + rounding + 1e-6 * implied:
        return price.amount
    if price.may_be_stale and gap <= _STALE_SHARE_PRICE * implied and not sizing.could_be_converted:
        _note_stale(record, reader, price.amount, implied)
        return implied
    reason = f"its value is not its quantity times its price, {price.amount:g}; correct the row"
    if size := next(
        (each for each in MULTIPLIERS[1:] if abs(implied / price.amount / each - 1) < 1e-3), None
    ):
        claim = {sizing.ticker: {"hedges": {record.name: size}}}
        raise Doubt(reason).settled_by(
            f"one {quoted(record.name)} is {size} units", underlyings=claim
        )
    is_in_pence = abs(implied / (_PENNY * price.amount) - 1) < _STALE_SHARE_PRICE
    raise _disagreement(reason, record, sizing, is_in_pence)


def _note_stale(record: Record, reader: RowReader, price: float, implied: float) -> None:
    if not reader.layout.is_set("has_stale_prices"):
        reader.warnings.append(
            f"row {record.row}: its price of {price:g} does not give its value, so it is taken to "
            f"be stale, and {implied:.6g} is used; 'layout: {{has_stale_prices: true}}' says so"
        )


def _size_key(sizing: Sizing) -> str:
    return f"underlyings.{sizing.ticker or 'TICKER'}.multiplier"


def _unknown_size(reason: str, sizing: Sizing, guess: float) -> Doubt:
    doubt = Doubt(f"{reason}; give {_size_key(sizing)}")
    assumption = f"one contract of {sizing.ticker or 'these'} is on {guess:g} unit(s), a guess"
    if not sizing.ticker:
        return doubt.settled_by(assumption, units={"multiplier": guess})
    return doubt.settled_by(assumption, underlyings={sizing.ticker: {"multiplier": guess}})


def _disagreement(reason: str, record: Record, sizing: Sizing, is_in_pence: bool) -> Doubt:
    """Return the stop for a value that the row's other figures do not give."""
    if is_in_pence and sizing.ticker:
        assumption = (
            f"the prices of {sizing.ticker} are in hundredths of the money that its values are in"
        )
        return Doubt(reason).settled_by(assumption, underlyings={sizing.ticker: {"value": _PENNY}})
    heading = record.table.heading("value")
    assumption = f"the quantities and prices are right, and {quoted(heading)} is something else"
    return Doubt(reason).settled_by(assumption, unused=[heading])
