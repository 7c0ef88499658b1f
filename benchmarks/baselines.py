"""What tchedge is measured against: the obvious numpy loop, and the least that any code must do."""

import numpy as np
from job import INTERVALS, ONE_WAY, PATHS, RISK_AVERSION, SPOT, VOLATILITY, YEARS
from scipy.special import ndtr
from scipy.stats import norm

DT = YEARS / INTERVALS


def plain_loop(band: bool) -> float:
    """The mean cost of hedging, by a time loop over all paths."""
    generator = np.random.default_rng(1)
    spot, held, cash = np.full(PATHS, SPOT), np.zeros(PATHS), np.zeros(PATHS)
    for step in range(INTERVALS):
        sd = VOLATILITY * np.sqrt(YEARS - step * DT)
        d1 = np.log(spot / SPOT) / sd + sd / 2
        target = norm.cdf(d1)
        if band:
            gamma = norm.pdf(d1) / (spot * sd)
            width = (1.5 * ONE_WAY * spot * gamma**2 / RISK_AVERSION) ** (1 / 3)
            target = np.clip(held, target - width, target + width)
        cash -= (target - held) * spot + ONE_WAY * np.abs(target - held) * spot
        held = target
        shocks = generator.standard_normal(PATHS)
        spot = spot * np.exp(VOLATILITY * np.sqrt(DT) * shocks - VOLATILITY**2 * DT / 2)
    return float(np.mean(np.maximum(spot - SPOT, 0) - cash - held * spot))


def floor(block: int) -> None:
    """One normal draw, one exp and one ndtr a path-step, in place and in cache."""
    generator = np.random.Generator(np.random.SFC64(1))
    draws, scratch = np.empty(block), np.empty(block)
    for _ in range(INTERVALS * PATHS // block):
        generator.standard_normal(out=draws)
        np.exp(draws, out=scratch)
        ndtr(draws, out=scratch)
