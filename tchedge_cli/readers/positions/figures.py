"""A row's size and mark, checked against the file's own value for it."""

from typing import NamedTuple

from tchedge_cli.errors import InputError, log
from tchedge_cli.readers.positions.rows import RowReader
from tchedge_cli.readers.positions.tables import Record, Role

# The sizes of listed contracts, one of which a value must fit if it is to settle a multiplier.
_MULTIPLIERS = (1, 2, 5, 10, 20, 25, 50, 100, 125, 200, 250, 500, 1000, 5000, 10_000)
# How far a last trade may lie from the price that the value implies, and still be only stale.
_STALE_RATIO = 5
_STALE_CENTS = 0.10
_STALE_SHARE_PRICE = 0.03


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
    is_inferred: bool = False  # the multiplier comes from the value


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
        log.warning(
            "the position file's Price may be what was paid, so it is not used; if it is today's, "
            "add 'position_columns: {mark: Price}'"
        )
        return None
    return RowPrice(abs(last), reader.half_unit(record, role), True)


def reconciled(
    record: Record, reader: RowReader, stated: float | None, usual: float | None, key: str
) -> Figures:
    """Return figures whose product is the row's value, or refuse.

    `stated` is a multiplier that the file or the user gives, and `usual` one that may be assumed.
    `key` is where the user can give one.
    """
    if (quantity := reader.quantity(record)) is None:
        raise InputError("the option has no quantity; add it")
    price = price_of(record, reader)
    value = abs(reader.number(record, "value") or 0.0)
    multiplier = stated or usual
    fix = f"give {key}"
    if not (value and price and price.amount):
        if multiplier is None:
            raise InputError(f"nothing in the file shows the size of its contract; {fix}")
        mark = value / abs(quantity * multiplier) if value else price and price.amount
        return Figures(quantity, multiplier, mark)

    def fits(size: float) -> bool:
        slack = abs(quantity) * size * price.rounding + reader.half_unit(record, "value")
        # A price that is shown as 60 or 2.5 may have lost its zeros, and was not rounded so far.
        slack = min(slack, abs(quantity) * size * 0.005 + 0.5 + 0.01 * value)
        return abs(abs(quantity) * size * price.amount - value) <= slack + 1e-6 * value

    if multiplier and fits(multiplier):
        return Figures(quantity, multiplier, price.amount)
    if multiplier and fits(1) and (stated or quantity % multiplier == 0):  # it counts units
        return Figures(quantity / multiplier, multiplier, price.amount)
    sizes = [] if stated else [size for size in _MULTIPLIERS if fits(size)]
    implied = value / abs(quantity * multiplier) if multiplier else 0.0
    is_near = 1 / _STALE_RATIO < implied / price.amount < _STALE_RATIO
    is_stale = (
        price.may_be_stale and implied and (is_near or abs(implied - price.amount) <= _STALE_CENTS)
    )
    if multiplier and is_stale and not sizes:
        return Figures(quantity, multiplier, implied)
    if len(sizes) == 1 and not is_stale:
        return Figures(quantity, sizes[0], price.amount, is_inferred=True)
    raise InputError(
        f"its value implies {value / abs(quantity) / price.amount:.4g} units a contract"
        + (f", not {multiplier:g}" if multiplier else "")
        + ("; correct the row, or name its columns in position_columns" if stated else f"; {fix}")
    )


def share_price(record: Record, reader: RowReader, quantity: float) -> float | None:
    """Return the price of a row of shares, which its value must bear out."""
    price = price_of(record, reader)
    value = abs(reader.number(record, "value") or 0.0)
    implied = value / abs(quantity)
    if not (price and price.amount and value):
        return (price and price.amount) or implied or None
    gap = abs(implied - price.amount)
    if gap <= price.rounding + reader.half_unit(record, "value") / abs(quantity) + 1e-6 * implied:
        return price.amount
    if price.may_be_stale and gap <= _STALE_SHARE_PRICE * implied:
        return implied
    raise InputError(
        f"its value is not its quantity times its price, {price.amount:g}; correct the row, or "
        "name its columns in position_columns"
    )
