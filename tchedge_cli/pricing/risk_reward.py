"""The optimal interval and variance adjustment of the risk-reward paper, Theorem 3.1."""

import math
from typing import NamedTuple

ROOT_PI = math.sqrt(math.pi)


class Optimum(NamedTuple):
    interval: float  # τ*
    adjustment: float  # Λ: the variance is σ²(1 ± Λ)
    annual_ratio: float  # gain over risk for a horizon of one year


def market_maker(round_trip: float, volatility: float, annual_ratio: float) -> Optimum:
    """Criterion 1: the smallest Λ of eq. (10) that earns the ratio."""
    interval = round_trip / (ROOT_PI * annual_ratio * volatility)
    adjustment = 2 * math.sqrt(2 * annual_ratio * round_trip / (ROOT_PI * volatility))
    return Optimum(interval, adjustment, annual_ratio)


def price_taker(round_trip: float, volatility: float, adjustment: float) -> Optimum:
    """Criterion 2: the best ratio at a given Λ. The theorem prints σ for σ² in τ*."""
    interval = 8 / math.pi * (round_trip / (volatility * adjustment)) ** 2
    return Optimum(interval, adjustment, adjustment**2 * volatility * ROOT_PI / (8 * round_trip))
