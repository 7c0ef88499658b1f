"""One expiry's forward from put-call parity, and its American quotes as European ones."""

import math
from collections.abc import Sequence

import numpy as np

from tchedge_cli.marks.implied import HIGHEST
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Market
from tchedge_cli.numerics.black_scholes import implied_sd
from tchedge_cli.numerics.early_exercise import AmericanOption, premiums
from tchedge_cli.readers.chain import ChainQuote

_PARITY_STRIKES = 5  # the nearest the money, whose quotes are tightest and least American
_SOLVED_STRIKES = 8  # beside those, for the premium, which is small and smooth between them
_SETTLED = 5e-4  # of the forward; a round that moves it less would be followed by a tenth of that
_ROUNDS = 3  # the premium and the forward depend on each other, and each round gains a digit


def _nearest_gaps(quotes: Sequence[ChainQuote]) -> dict[float, float]:
    """Return the call's price less the put's, at the strikes where they are closest."""
    calls, puts = (
        {q.contract.strike: q.price for q in quotes if q.price and q.contract.type == right}
        for right in ("call", "put")
    )
    gaps = {strike: calls[strike] - puts[strike] for strike in calls.keys() & puts.keys()}
    nearest = sorted(gaps, key=lambda strike: abs(gaps[strike]))[:_PARITY_STRIKES]
    return {strike: gaps[strike] for strike in nearest}


def parity_forward(quotes: Sequence[ChainQuote], discount: float) -> float | None:
    """Return the forward that put-call parity implies, or None if no strike has both prices."""
    forwards = [strike + gap / discount for strike, gap in _nearest_gaps(quotes).items()]
    return float(np.median(forwards)) if forwards else None


def as_european(quotes: list[ChainQuote], market: Market, expiry: float) -> list[ChainQuote]:
    """Return American quotes less the premium of early exercise.

    That premium is taken at the dividend yield which gives the forward, so it is too small for a
    call that is about to be exercised for a cash dividend.
    """
    discount = market.discount(expiry)
    years = market.years(expiry)
    european = quotes
    earlier = 0.0
    for _ in range(_ROUNDS):
        forward = parity_forward(european, discount) or market.forward(expiry)
        if math.isclose(forward, earlier, rel_tol=_SETTLED):
            break
        earlier = forward
        prices = {
            each.contract.strike: each.price
            for each in european
            if each.price and (each.contract.type == "call") == (each.contract.strike >= forward)
        }
        if not prices or forward <= 0:
            return european
        listed = sorted(prices)
        spread = np.take(listed, np.linspace(0, len(listed) - 1, _SOLVED_STRIKES).astype(int))
        strikes = np.array(
            sorted({*spread.tolist(), *(_nearest_gaps(european).keys() & prices.keys())})
        )
        time_values = np.array([prices[strike] for strike in strikes]) / discount
        sds = implied_sd(time_values, forward, strikes, HIGHEST * years**0.5)
        payout = market.rate - math.log(forward / market.spot) / years
        options = [
            AmericanOption(sign, strike, years, sd, market.spot, market.rate, payout, dividends=())
            for sign in (1, -1)
            for strike, sd in zip(strikes.tolist(), sds.tolist(), strict=True)
        ]
        of_calls, of_puts = premiums(options).reshape(2, -1)
        european = _less(quotes, strikes, {"call": of_calls, "put": of_puts})
    return european


def _less(quotes: list[ChainQuote], strikes: Array, solved: dict[str, Array]) -> list[ChainQuote]:
    """Take a premium off each price. Between solved strikes, its logarithm is a line."""
    all_strikes = [each.contract.strike for each in quotes]
    between = {
        right: np.exp(np.interp(all_strikes, strikes, np.log(np.maximum(each, 1e-300)))).tolist()
        for right, each in solved.items()
    }
    return [
        each._replace(price=max(each.price - between[each.contract.type][n], each.price / 2))
        if each.price
        else each
        for n, each in enumerate(quotes)
    ]
