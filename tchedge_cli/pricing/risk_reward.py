"""The best trading rule and variance adjustment of the risk-reward paper.

For a round-trip cost k, a volatility σ and a ratio a of gain to risk over a year, the variance must
be raised by the share Λ. Trading every τ needs Λ = a √(2τ) + k √(2/(πτ)) / σ, which is eq. (10) and
leads to Theorem 3.1. Trading after each relative move b needs Λ = a √(2/3) b / σ + k / b. The paper
says only that the best b grows as √k, and that derivation is ours.
"""

import math
from typing import NamedTuple

ROOT_PI = math.sqrt(math.pi)


class Optimum(NamedTuple):
    """How often to trade, and what that adds to the variance."""

    interval: float  # τ*, or by moves the mean time between trades
    adjustment: float  # Λ: the variance is σ²(1 ± Λ)
    annual_ratio: float  # gain over risk for a horizon of one year
    move: float | None = None  # b*, if it trades on moves


def price_taker(
    round_trip: float, volatility: float, adjustment: float, by_move: bool = False
) -> Optimum:
    """Return the best ratio at a given Λ: criterion 2. The theorem prints σ for σ² in τ*."""
    if by_move:
        move = 2 * round_trip / adjustment
        ratio = adjustment**2 * volatility * math.sqrt(1.5) / (4 * round_trip)
        return Optimum(
            interval=(move / volatility) ** 2, adjustment=adjustment, annual_ratio=ratio, move=move
        )
    interval = 8 / math.pi * (round_trip / (volatility * adjustment)) ** 2
    ratio = adjustment**2 * volatility * ROOT_PI / (8 * round_trip)
    return Optimum(interval=interval, adjustment=adjustment, annual_ratio=ratio)


def market_maker(
    round_trip: float, volatility: float, annual_ratio: float, by_move: bool = False
) -> Optimum:
    """Return the smallest Λ that earns the ratio: criterion 1."""
    if by_move:
        move = math.sqrt(round_trip * volatility * math.sqrt(1.5) / annual_ratio)
        return Optimum(
            interval=(move / volatility) ** 2,
            adjustment=2 * round_trip / move,
            annual_ratio=annual_ratio,
            move=move,
        )
    interval = round_trip / (ROOT_PI * annual_ratio * volatility)
    adjustment = 2 * math.sqrt(2 * annual_ratio * round_trip / (ROOT_PI * volatility))
    return Optimum(interval=interval, adjustment=adjustment, annual_ratio=annual_ratio)
