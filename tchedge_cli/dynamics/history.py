"""Windows of a real history. They give the ledger the same ticks as simulated dynamics do."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.market import Market, Tick


def historical_ticks(
    prices: Array, starts: Indices, period: float, times: Array, market: Market, payout: float = 0.0
) -> Iterator[Tick]:
    """Yield the window from each row in `starts`, rescaled to begin at the spot.

    The history moves the random part of the price. `payout` is a dividend yield to take back out
    of prices that have dividends folded in.
    """
    scale = (market.spot - market.escrow(0.0)) / prices[starts]
    yield replace(Tick.at(0.0, np.full(len(starts), market.spot)), start_rows=starts)
    for time in map(float, times[1:]):
        rescaled = prices[starts + round(time / period)] * scale
        spot = rescaled * math.exp(-payout * market.years(time)) + market.escrow(time)
        yield replace(Tick.at(time, spot), start_rows=starts)
