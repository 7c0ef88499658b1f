"""Path sources: each yields the prices of one block of paths, one date at a time."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.market import Market, Tick


def block_generator(seed: int, stream: int, block: int) -> np.random.Generator:
    """Seeded by index, so that no result depends on which worker runs the block."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, block))
    return np.random.Generator(np.random.SFC64(sequence))


def lognormal_paths(
    market: Market, times: Array, paths: int, generator: np.random.Generator
) -> Iterator[Tick]:
    """Exact steps of geometric Brownian motion."""
    yield (tick := Tick.at(0.0, np.full(paths, market.spot)))
    tick = tick.plus(-market.escrow(0.0))
    for start, end in pairwise(map(float, times)):
        variance = market.variance.integral(start, end)
        log_spot = generator.standard_normal(paths)
        log_spot *= math.sqrt(variance)
        log_spot += (market.drift - market.dividend_yield) * market.years(end, start) - variance / 2
        log_spot += tick.log_spot
        # With no variance, exp(log(spot)) could round a price across a digital's strike.
        spot = np.exp(log_spot) if variance else tick.spot * np.exp(log_spot - tick.log_spot)
        tick = Tick(end, spot, log_spot)
        yield tick.plus(market.escrow(end))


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
