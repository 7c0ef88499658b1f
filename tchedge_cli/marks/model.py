"""Marks by a world's own model.

A value or a hedge is Black-Scholes at the expected variance, plus a correction that one FFT gives
for every strike.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.affine import Affine
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.fourier import lewis_kernel, lognormal_transform
from tchedge_cli.marks.base import RemainingPayoff
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick
from tchedge_cli.model.payoff import Corner, Payoff
from tchedge_cli.numerics.black_scholes import expected_payoff, implied_sd
from tchedge_cli.numerics.interpolation import on_axis
from tchedge_cli.numerics.normal import normal_cdf

# The axes of a table of corrections: asinh of the distance from a strike in standard deviations,
# and the log of the volatility over its typical value. Beyond them no hedge can tell the truth.
_DISTANCES = np.linspace(-7, 7, 351)
_VOLATILITIES = np.log(np.geomspace(1 / 12, 6, 26))
_MOST_TABLES = 1024  # about 75 MB
_PRICE_BUMP = 0.1  # in standard deviations; a smaller one would feel the table's cells


@dataclass(frozen=True)
class WorldMarks(QuotedMarks):
    """Marks that are a world's own values. A subclass gives them after today."""

    world: Dynamics = field(kw_only=True)

    def today(self) -> float:
        return self.world.value(self.book, self.market)

    def variance_of(self, leg: Leg) -> Curve:
        (sd,) = self.implied_sds(np.array([leg.strike]), leg.expiry)
        return Curve((sd * sd / leg.expiry,))

    def implied_sds(self, strikes: Array, expiry: float) -> Array:
        """Return the sds at which Black-Scholes gives these calls their values in the world."""
        forward = self.market.forward(expiry)
        calls = (Payoff(expiry, corners=(Corner(strike, bend=1.0),)) for strike in strikes.tolist())
        world = self.world.for_expiry(self.market, expiry)
        values = np.array([world.expected_payoff(call, forward) for call in calls])
        time_values = values - np.maximum(forward - strikes, 0.0)
        return implied_sd(time_values, forward, strikes, math.sqrt(limits.TOTAL_VARIANCE))

    def shown_volatility(self) -> None:
        return None

    def described(self, method: str) -> str:
        return "the world's value, without costs"


@dataclass(frozen=True)
class ModelMarks(WorldMarks):
    """A world's values at its true variance. Delta is their slope in the price alone."""

    world: Affine = field(kw_only=True)

    @cached_property
    def _tables(self) -> dict[tuple[float, float, bool], Array]:
        return {}

    def _variance(self, tick: Tick) -> Any:
        """Return the world's variance on each path, no lower than the tables reach."""
        variance = self.world.variance_at(tick)
        typical = self.world.typical_variance
        if typical is None:
            return variance
        return np.maximum(variance, typical * math.exp(2 * _VOLATILITIES[0]))

    def _sd(self, life: RemainingPayoff, time: float, variance: Any) -> Any:
        return self.world.diffusion(time, life.payoff.expiry, variance) ** 0.5

    def _value(self, tick: Tick) -> Array:
        value = np.zeros_like(tick.spot)
        variance = self._variance(tick)
        for life, risky in self._each(tick):
            sd = self._sd(life, tick.time, variance)
            worth = expected_payoff(life.payoff, life.forward(risky), sd)
            for strike, bend, _ in life.payoff.corners:
                distance = (risky.log_spot + life.log_growth - math.log(strike)) / sd
                correction = self._correction(
                    life, tick.time, of_hedge=False, distance=distance, variance=variance
                )
                worth += bend * strike * correction
            value += self.market.discount(life.payoff.expiry, tick.time) * worth
        return value

    def _delta(self, tick: Tick) -> Array:
        """Return the hedge, and keep it for `gamma`, which will want it again."""
        if id(self) not in tick.shared:
            tick.shared[id(self)] = self._hedge(tick)
        return tick.shared[id(self)]

    def _hedge(self, tick: Tick) -> Array:
        hedge = np.zeros_like(tick.spot)
        variance = self._variance(tick)
        for life, risky in self._each(tick):
            sd = self._sd(life, tick.time, variance)
            shares = life.shares_per_forward
            hedge += shares * life.payoff.slope
            for strike, bend, _ in life.payoff.corners:
                distance = (risky.log_spot + life.log_growth - math.log(strike)) / sd
                correction = self._correction(
                    life, tick.time, of_hedge=True, distance=distance, variance=variance
                )
                hedge += shares * bend * (normal_cdf(distance + sd / 2) + correction)
        return hedge

    def _gamma(self, tick: Tick) -> Array:
        """Return √(d⟨Δ⟩/d⟨S⟩): how fast the hedge Δ moves for a move in the price S."""
        variance = self._variance(tick)
        lives = self.lives(tick)

        def change(log_return: Any, variance: Any) -> Array:
            spot = tick.spot * np.exp(log_return)
            log_spot = tick.log_spot + log_return
            moved = replace(tick, spot=spot, log_spot=log_spot, state=variance)
            return self._hedge(moved) - self._delta(tick)

        bump = _PRICE_BUMP * self._sd(lives[0], tick.time, variance) if lives else 1.0
        by_price = (change(bump, variance) - change(-bump, variance)) / (2 * bump)
        of_hedge, of_price = self.world.variation(change, variance, by_price)
        return np.sqrt(of_hedge / of_price) / tick.spot

    def _correction(
        self, life: RemainingPayoff, time: float, of_hedge: bool, distance: Array, variance: Any
    ) -> Array:
        """Read what the world adds to the Black-Scholes value or delta of one call."""
        typical = self.world.typical_variance
        key = (time, life.payoff.expiry, of_hedge)
        table = self._tables.get(key)
        if table is None:
            rows = [variance] if typical is None else typical * np.exp(2 * _VOLATILITIES)
            table = np.array([self._row(life, time, of_hedge, each) for each in rows])
            if len(self._tables) < _MOST_TABLES:
                self._tables[key] = table
        cell, part, _ = on_axis(np.arcsinh(distance), _DISTANCES)

        def along(first: Any) -> Array:
            """Interpolate in distance, from the entry at the flat index `first` to the next."""
            below = table.take(first)
            return below + part * (table.take(first + 1) - below)

        if typical is None:
            return along(cell)
        row, up, _ = on_axis(np.log(variance / typical) / 2, _VOLATILITIES)
        first = row * len(_DISTANCES) + cell
        return (1 - up) * along(first) + up * along(first + len(_DISTANCES))

    def _hedge_weight(self, power: Any, variance: float, slope: Any) -> Any:
        """Return the factor that turns the transform of a value into that of its hedge."""
        return power

    def _row(self, life: RemainingPayoff, time: float, of_hedge: bool, variance: float) -> Array:
        """Compute the correction at every distance: the integral of `fourier.py`, by FFT."""
        world = self.world
        expiry = life.payoff.expiry
        sd = self._sd(life, time, variance)
        span = world.width(expiry - time, sd)
        count = min(2 ** math.ceil(math.log2(10 * span / sd)), 2**15)
        power = 0.5 + 2j * math.pi / span * np.arange(count // 2 + 1)
        level, slope = world.log_transform(time, expiry, power)
        plain = lognormal_transform(power, sd)
        true = np.exp(level + slope * variance)
        if of_hedge:
            plain = plain * power
            true = true * self._hedge_weight(power, variance, slope)
        inverted = np.fft.irfft((plain - true) * lewis_kernel(power))
        gaps = np.fft.fftshift(inverted) * count / span
        logs = (np.arange(count) - count // 2) * span / count
        gaps *= np.exp(logs.clip(-20, 20) * (-0.5 if of_hedge else 0.5))
        return np.interp(sd * np.sinh(_DISTANCES), logs, gaps, left=0.0, right=0.0)


@dataclass(frozen=True)
class MinimumVarianceMarks(ModelMarks):
    """The same values V, whose delta is the hedge with least variance: Cov(dV, dS) / Var(dS)."""

    def _hedge_weight(self, power: Any, variance: float, slope: Any) -> Any:
        covariance, total = self.world.covariance(power, variance, slope)
        return covariance / total
