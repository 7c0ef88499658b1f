"""The dividends or the yield that give a market the forwards of its quotes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tchedge_cli.fitting.smiles import QuoteSurface
from tchedge_cli.model.arrays import Array

_SAME_FORWARD = 0.001  # of itself; a month's option at the money is then 0.4 of a point off
_SAME_FOR_THE_BOOK = 0.0002  # at its own expiries, where such an option is then under 1% off


class Payouts(NamedTuple):
    """Keys of `market`, and whether they give the forwards at the book's expiries."""

    keys: dict[str, Any]
    keeps_forwards: bool


def payouts_for(surface: QuoteSurface, book_expiries: Sequence[float]) -> Payouts:
    """Return the simplest keys that give the quotes' forwards.

    That is none, a yield, or cash dividends by each expiry. If none of those gives them all, it is
    the yield that gives the forward at the book's last expiry.
    """
    market = surface.market
    expiries = np.array([each.expiry for each in surface.smiles])
    years = np.array([market.years(each) for each in expiries])
    log_forwards = np.log([each.forward for each in surface.smiles])

    def at_the_book(gaps: Array) -> Array:
        return np.interp(book_expiries, np.append(0, expiries), np.append(0, gaps))

    def will_do(gaps: Array) -> bool:
        return (
            np.abs(gaps).max() < _SAME_FORWARD
            and np.abs(at_the_book(gaps)).max() < _SAME_FOR_THE_BOOK
        )

    misses = np.log([market.forward(each) for each in expiries]) - log_forwards
    if will_do(misses) or market.is_future:
        return Payouts({}, keeps_forwards=np.abs(misses).max() < _SAME_FORWARD)
    bare = replace(market, dividends=(), dividend_yield=0.0)
    gaps = np.log([bare.forward(each) for each in expiries]) - log_forwards
    no_dividends: dict[str, Any] = {"dividends": None} if market.dividends else {}
    rate = float(years @ gaps / (years @ years))
    if will_do(gaps - rate * years) and abs(rate) < 1:
        return Payouts(no_dividends | {"dividend_yield": round(rate, 5)}, keeps_forwards=True)

    needed = -market.spot * np.expm1(-gaps)  # the present value of the dividends by each expiry
    paid = np.maximum.accumulate(needed.clip(min=0))
    if will_do((paid - needed) / market.spot):
        amounts = (np.diff(paid, prepend=0.0) * np.exp(market.rate * years)).round(4).tolist()
        pairs = zip(surface.smiles, amounts, strict=True)
        dividends = [{"date": smile.name[:10], "amount": cash} for smile, cash in pairs if cash]
        no_yield = {"dividend_yield": 0} if market.dividend_yield else {}
        return Payouts(no_yield | {"dividends": dividends}, keeps_forwards=True)

    last = min(max(book_expiries), expiries[-1])
    rate = float(np.interp(last, np.append(0, expiries), np.append(0, gaps)) / market.years(last))
    if abs(rate) >= 1:
        return Payouts({}, keeps_forwards=False)
    keeps_forwards = np.abs(at_the_book(gaps - rate * years)).max() < _SAME_FORWARD
    return Payouts(no_dividends | {"dividend_yield": round(rate, 5)}, keeps_forwards)
