"""Windows of a real history."""

import math
from collections.abc import Iterator

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.market import Market, Tick


def historical_paths(
    prices: Array, starts: Indices, period: float, times: Array, market: Market, payout: float = 0.0
) -> Iterator[Tick]:
    """Windows of a history, each rescaled to start at the spot. They move its random part.

    `payout` is a dividend yield to take back out of prices that have dividends folded in.
    """
    scale = (market.spot - market.escrow(0.0)) / prices[starts]
    yield Tick.at(0.0, np.full(len(starts), market.spot))
    for time in map(float, times[1:]):
        rescaled = prices[starts + round(time / period)] * scale
        yield Tick.at(time, rescaled * math.exp(-payout * market.years(time)) + market.escrow(time))
