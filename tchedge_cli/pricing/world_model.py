"""A book's value and minimum-variance hedge under Heston, jumps or both, on many paths.

Each is Black-Scholes at the expected variance, plus a correction that one FFT gives for every
strike. The hedge Cov(dV, dS) / Var(dS) multiplies the transform of `fourier.py` by

    [a v + ρ ξ v D + λ E (e^(aJ) − 1)(e^J − 1)] / [v + λ E (e^J − 1)²].
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.model.world import World
from tchedge_cli.pricing.black_scholes import BlackScholes, Life, expected_payoff
from tchedge_cli.pricing.fourier import log_transform, width
from tchedge_cli.pricing.interpolation import on_axis
from tchedge_cli.pricing.normal import normal_cdf

_STRETCHED = np.linspace(-7, 7, 351)  # asinh of the distance from a strike, in sd
_VOLATILITIES = np.log(np.geomspace(1 / 12, 6, 26))  # in logs, over the world's typical one
_JUMP_NODES = ((-math.sqrt(3), 1 / 6), (0.0, 2 / 3), (math.sqrt(3), 1 / 6))
_MOST_TABLES = 1024


@dataclass
class WorldModel:
    problem: Problem
    world: World
    _tables: dict[tuple[float, float, bool], Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        market, book = self.problem.market, self.problem.liability
        self.lives = BlackScholes(book.map(lambda leg: replace(leg, volatility=None)), market).lives
        heston, today = self.world.heston, self.world.variance_today(market)
        self.typical = max(today, heston.theta) if heston else today

    def variance(self, tick: Tick) -> Any:
        """Kept within the tables, whose ends no hedge tells from the truth."""
        if not self.world.heston:
            return self.world.variance_today(self.problem.market, tick.time)
        variance = (
            self.world.variance_today(self.problem.market)
            if tick.variance is None
            else tick.variance
        )
        return np.maximum(variance, self.typical * math.exp(2 * _VOLATILITIES[0]))

    def _sd(self, life: Life, time: float, variance: Any) -> Any:
        return self.world.diffusion(self.problem.market, time, life.payoff.expiry, variance) ** 0.5

    def value(self, tick: Tick) -> Array:
        value, variance = np.zeros_like(tick.spot), self.variance(tick)
        for life in self.lives(tick.time):
            risky, sd = life.risky(tick), self._sd(life, tick.time, variance)
            worth = expected_payoff(life.payoff, life.forward(risky), sd)
            for strike, bend, _ in life.payoff.corners:
                distance = (risky.log_spot + life.log_growth - math.log(strike)) / sd
                worth += (
                    bend * strike * self._correction(life, tick.time, False, distance, variance)
                )
            value += self.problem.market.discount(life.payoff.expiry, tick.time) * worth
        return value

    def hedge(self, tick: Tick) -> Array:
        hedge, variance = np.zeros_like(tick.spot), self.variance(tick)
        for life in self.lives(tick.time):
            risky, sd = life.risky(tick), self._sd(life, tick.time, variance)
            hedge += life.shares_per_forward * life.payoff.slope
            for strike, bend, _ in life.payoff.corners:
                distance = (risky.log_spot + life.log_growth - math.log(strike)) / sd
                correction = self._correction(life, tick.time, True, distance, variance)
                hedge += (
                    life.shares_per_forward * bend * (normal_cdf(distance + sd / 2) + correction)
                )
        return hedge

    def churn(self, tick: Tick, hedge: Array) -> Array:
        """√(d⟨Δ⟩/d⟨S⟩), which takes the place of gamma in a band round the hedge."""
        variance, heston, jumps = self.variance(tick), self.world.heston, self.world.jumps

        def moved(log_return: Any) -> Array:
            return self.hedge(
                replace(
                    tick, spot=tick.spot * np.exp(log_return), log_spot=tick.log_spot + log_return
                )
            )

        lives = self.lives(tick.time)
        bump = 0.1 * self._sd(lives[0], tick.time, variance) if lives else 1.0
        by_price = (moved(bump) - moved(-bump)) / (2 * bump)
        rate, total = by_price**2, variance
        if heston:
            by_variance = (self.hedge(replace(tick, variance=1.05 * variance)) - hedge) / (
                0.05 * variance
            )
            rate += heston.xi * by_variance * (2 * heston.rho * by_price + heston.xi * by_variance)
        rate *= variance
        for score, chance in _JUMP_NODES if jumps else ():
            assert jumps
            rate += jumps.intensity * chance * (moved(jumps.mean + score * jumps.sd) - hedge) ** 2
            total = variance + jumps.return_variance
        return np.sqrt(rate / total) / tick.spot

    def _correction(
        self, life: Life, time: float, of_hedge: bool, distance: Array, variance: Any
    ) -> Array:
        if (table := self._tables.get(key := (time, life.payoff.expiry, of_hedge))) is None:
            rows = self.typical * np.exp(2 * _VOLATILITIES) if self.world.heston else [variance]
            table = np.array([self._row(life, time, of_hedge, each) for each in rows])
            if len(self._tables) < _MOST_TABLES:
                self._tables[key] = table
        cell, part, _ = on_axis(np.arcsinh(distance), _STRETCHED)

        def along(first: Any) -> Array:
            below = table.take(first)
            return below + part * (table.take(first + 1) - below)

        if not self.world.heston:
            return along(cell)
        row, up, _ = on_axis(np.log(variance / self.typical) / 2, _VOLATILITIES)
        first = row * len(_STRETCHED) + cell
        return (1 - up) * along(first) + up * along(first + len(_STRETCHED))

    def _row(self, life: Life, time: float, of_hedge: bool, variance: float) -> Array:
        world, market, expiry = self.world, self.problem.market, life.payoff.expiry
        sd = self._sd(life, time, variance)
        span = width(world, life.years, sd)
        count = min(2 ** math.ceil(math.log2(10 * span / sd)), 2**15)
        power = 0.5 + 2j * math.pi / span * np.arange(count // 2 + 1)
        level, slope = log_transform(world, market, time, expiry, power)
        convexity = (power * power - power) / 2
        plain, true = np.exp(convexity * sd * sd), np.exp(level + slope * variance)
        if of_hedge:
            covariance, total = power * variance, variance
            if heston := world.heston:
                covariance = covariance + heston.rho * heston.xi * variance * slope
            if jumps := world.jumps:
                moments = jumps.moment(power + 1) - jumps.moment(power) - jumps.moment(1) + 1
                covariance, total = (
                    covariance + jumps.intensity * moments,
                    total + jumps.return_variance,
                )
            plain, true = plain * power, true * covariance / total
        gaps = np.fft.fftshift(np.fft.irfft((plain - true) / (-2 * convexity))) * count / span
        logs = (np.arange(count) - count // 2) * span / count
        gaps *= np.exp(logs.clip(-20, 20) * (-0.5 if of_hedge else 0.5))
        return np.interp(sd * np.sinh(_STRETCHED), logs, gaps, left=0.0, right=0.0)
