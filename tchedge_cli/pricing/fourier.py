"""Values in a world, by Lewis's Fourier integral.

With x = log(F/K) and a = 1/2 + iu, a call is F − (K/π) ∫ Re[exp(ax) φ(a)] / (u² + 1/4) du, where
φ(a) = E (F_T/F)^a. Only the difference from Black-Scholes is integrated. That has no pole near the
real line, so the trapezoid rule converges geometrically.
"""

import math
from typing import Any

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Market
from tchedge_cli.model.world import Resample, World
from tchedge_cli.pricing.black_scholes import NEGLIGIBLE_SD, expected_payoff

_MOST_NODES = 2**18
_SMOOTHING = 0.005  # of a resampled law's sd, since a finite sample's transform never fades


def log_transform(
    world: World, market: Market, start: float, end: float, power: Any
) -> tuple[Any, Any]:
    """C and D in log φ = C + D v. Heston's are in the form that crosses no branch cut."""
    years, convexity = market.years(end, start), (power * power - power) / 2
    if world.heston:
        kappa, theta, xi, rho = world.heston
        pull = kappa - rho * xi * power
        root = np.sqrt(pull * pull - 2 * xi * xi * convexity)
        limit = 2 * convexity / (pull + root)
        ratio, faded = xi * xi * limit / (pull + root), np.exp(-root * years)
        level = (
            kappa * theta * (limit * years - 2 / xi**2 * np.log((1 - ratio * faded) / (1 - ratio)))
        )
        slope = limit * (1 - faded) / (1 - ratio * faded)
    else:
        level, slope = convexity * world.diffusion(market, start, end), 0.0
    if jumps := world.jumps:
        level = level + jumps.intensity * years * (
            jumps.moment(power) - 1 - power * (jumps.moment(1) - 1)
        )
    return level, slope


def width(world: World, years: float, sd: float) -> float:
    """A range of log prices outside which the world and Black-Scholes agree."""
    return min(100 * sd, 60 + 10 * sd) + (2 * world.jumps.reach(years, 6) if world.jumps else 0.0)


def _resampled_transform(history: Resample, end: float, power: Any) -> Any:
    blocks, rows = divmod(round(end / history.period), history.block)
    whole, part = history.sums(history.block), history.sums(rows)
    chunks = np.array_split(power, len(power) // 200 + 1)
    whole, part = (
        np.concatenate([np.exp(np.outer(c, sums)).mean(axis=1) for c in chunks])
        for sums in (whole, part)
    )
    return whole**blocks * part


def world_value(book: Book, market: Market, world: World) -> float:
    """Without costs, and with the world's own law for the price's moves."""
    total = 0.0
    for payoff in book.payoffs:
        forward = market.forward(payoff.expiry)
        if history := world.resample:
            sd = float(history.returns.std()) * math.sqrt(round(payoff.expiry / history.period))
        else:
            sd = math.sqrt(world.diffusion(market, 0.0, payoff.expiry))
        if world.jumps:
            sd = max(sd, 1e-4)
        value = expected_payoff(payoff, np.array([forward]), sd)[0]
        if payoff.corners and sd > NEGLIGIBLE_SD and not world.is_lognormal:
            strikes, bends, jumps = np.transpose(payoff.corners)
            logs = np.log(forward / strikes)
            power, weights = _gaps(world, market, payoff.expiry, sd, np.abs(logs).max())
            for log, strike, bend, jump in zip(logs, strikes, bends, jumps, strict=True):
                value += (np.exp(power * log) * (bend * strike - jump * (1 - power)) @ weights).real
        total += market.discount(payoff.expiry) * value
    return total


def _gaps(
    world: World, market: Market, end: float, sd: float, furthest: float
) -> tuple[Any, Array]:
    """The powers a, and at each the weighted gap between the two transforms."""
    step = (
        2
        * math.pi
        / (furthest + width(world, market.years(end), sd) / (5 if world.resample else 1))
    )
    count = math.ceil(10 / sd / step)
    while True:
        power = 0.5 + 1j * step * (np.arange(min(count, _MOST_NODES)) + 0.5)
        convexity = (power * power - power) / 2
        if world.resample:
            transform = _resampled_transform(world.resample, end, power)
            transform *= np.exp(convexity * (_SMOOTHING * sd) ** 2)
        else:
            level, slope = log_transform(world, market, 0.0, end, power)
            transform = np.exp(level + slope * world.variance_today(market))
        if (
            np.abs(transform[-20:]).max() < (1e-4 if world.resample else 1e-10)
            or count >= _MOST_NODES
        ):
            return power, (np.exp(convexity * sd * sd) - transform) * step / (
                -2 * math.pi * convexity
            )
        count *= 4
