"""Volatility that depends on the price: constant elasticity of variance (Cox, 1975).

The volatility at a price S is σ (S / S₀)^β. For a forward F, the number (F / S₀)^(−2β) / β² is then
a squared Bessel process, whose law is a noncentral chi-squared. That gives exact steps and
Schroder's (1989) closed form. With β < 0 the price can reach zero, and it stays there.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import chndtr, exprel, gammaincc, ndtr

from tchedge_cli.dynamics.base import Dynamics, Move
from tchedge_cli.dynamics.grid import NARROWEST_SD, GridStep, PriceGrid, three_place_move, tilted
from tchedge_cli.dynamics.lognormal import REACH, Lognormal
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff

_ZERO = 1e-12  # of S₀: it stands for a price of zero, whose log no formula could take
_FURTHEST = math.log(200)  # a grid's reach in log price; below it a share is as good as worthless
_NORMAL_FROM = 1e5  # the noncentrality from which Sankaran's normal form is good to 1e-8
_LARGEST_LEAK = 1e-4  # the share of the forward by which the mean price may fall short of it


@dataclass(frozen=True)
class DenseStep(GridStep):
    """A step whose law differs from price to price. The grid's two ends hold what reaches them."""

    chances: Array  # place x next place

    @property
    def reach(self) -> int:
        return 0

    def expected(self, later: Array) -> Array:
        return (self.chances @ later[0])[None]


@dataclass(frozen=True)
class Elastic(Dynamics):
    """Constant elasticity of variance. A path's state is its variance rate over that at S₀."""

    volatility: Curve  # at S₀
    elasticity: float  # β
    anchor: float  # S₀
    carry: float  # the growth of the forward over the spot, for a year of trading time

    @classmethod
    def in_market(
        cls, volatility: Curve, elasticity: float, market: Market, end: float
    ) -> "Elastic":
        """Return the dynamics with that volatility at today's price, and its forward at `end`."""
        anchor = market.spot - market.escrow(0.0, end)
        carry = math.log(market.growth(end)) / end
        return cls(volatility=volatility, elasticity=elasticity, anchor=anchor, carry=carry)

    def for_expiry(self, market: Market, expiry: float) -> "Elastic":
        later = market.escrow(0.0) - market.escrow(0.0, expiry)
        return replace(self, anchor=self.anchor + later) if later else self

    def _clock(self, start: float, end: float, growth: float) -> float:
        """Return the variance at S₀ of the forward for `end`, where prices grow at that rate."""
        rate = -2 * self.elasticity * growth
        return sum(
            variance
            * (stop - begin)
            * math.exp(rate * (end - stop))
            * exprel(rate * (stop - begin))
            for begin, stop, variance in self.volatility.squared().pieces(start, end)
        )

    def step(self, tick: Tick, end: float, drift: float, generator: np.random.Generator) -> Move:
        """Draw log returns from their exact law, as Makarov and Glew (2010) do."""
        beta = self.elasticity
        paths = len(tick.spot)
        clock = self._clock(tick.time, end, drift / (end - tick.time))
        if not clock:
            return np.full(paths, drift), tick.state
        log_price = tick.log_spot - math.log(self.anchor)
        start = np.exp(-2 * beta * (log_price + drift)) / (beta * beta * clock)
        if beta > 0:
            log_end = np.log(generator.noncentral_chisquare(2 + 1 / beta, start) / start)
            move = drift - log_end / (2 * beta)
        else:
            left = start - 2 * generator.standard_gamma(-1 / (2 * beta), paths)
            log_end = np.log(generator.noncentral_chisquare(2, np.maximum(left, 0.0)) / start)
            is_alive = (left > 0) & (log_price > math.log(2 * _ZERO))
            move = np.where(is_alive, drift - log_end / (2 * beta), -np.inf)
            move = np.maximum(move, math.log(_ZERO) - log_price)
        return move, np.exp(2 * beta * (log_price + move).clip(-_FURTHEST, _FURTHEST))

    def variance_at(self, tick: Tick) -> Any:
        return super().variance_at(tick) * (1.0 if tick.state is None else tick.state)

    def expected_payoff(self, payoff: Payoff, forward: float) -> float:
        if not (payoff.corners and self.diffusion(0.0, payoff.expiry)):
            return float(payoff.value(np.array([forward]))[0])
        strikes, bends, jumps = np.transpose(payoff.corners)
        above, weighted = self.chances_above(strikes, forward, payoff.expiry)
        line = payoff.cash + payoff.slope * forward
        return float(line + forward * (weighted @ bends) + above @ (jumps - bends * strikes))

    def chances_above(self, strikes: Array, forward: float, expiry: float) -> tuple[Array, Array]:
        """Return the chance of ending above each strike, plain and with paths weighted by price.

        These are the two terms of Schroder's formula, taken from the put's, so that parity holds.
        """
        beta = self.elasticity
        clock = self._clock(0.0, expiry, self.carry)
        here = (forward / self.anchor) ** (-2 * beta) / (beta * beta * clock)
        there = (strikes / self.anchor) ** (-2 * beta) / (beta * beta * clock)
        freedom = 1 / abs(beta)
        near = _chi_squared(here, freedom, there)
        far = _chi_squared(there, freedom + 2, here)
        return (near, 1 - far) if beta < 0 else (far, 1 - near)

    def check_is_fair(self, end: float) -> None:
        """Refuse an elasticity at which the mean price falls visibly short of the forward.

        That can happen only with β > 0.
        """
        if not self.elasticity > 0:
            return
        clock = self._clock(0.0, end, self.carry)
        if not clock:
            return
        leak = gammaincc(0.5 / self.elasticity, 0.5 / (self.elasticity**2 * clock))
        if leak > _LARGEST_LEAK:
            raise NotCovered(
                f"prices then explode, and their mean falls {leak:.2%} short of the forward; "
                "use a smaller one"
            )

    @property
    def is_local(self) -> bool:
        return True

    def local_volatility(self, time: float, forwards: Array, end: float) -> Array:
        log_price = np.log(forwards / self.anchor) - self.carry * (end - time)
        return self.volatility.at(time) * np.exp((self.elasticity * log_price).clip(-20, 20))

    def log_reach(self, price: float, sds: float) -> float:
        beta = self.elasticity
        moved = -beta * sds * (price / self.anchor) ** beta
        to_zero = -math.log(_ZERO) / 2  # a boundary this low costs a millionth of a value
        return min(abs(math.log1p(moved) / beta), to_zero) if moved > -1 else to_zero

    def check_model(self, end: float) -> None:
        if 0 in self.volatility.levels(end):
            raise NotCovered("needs a positive world.volatility; use black-scholes")

    def grid(self, forward: float, times: Array, fineness: float, cut: float) -> PriceGrid:
        spacing = Lognormal(self.volatility).grid(forward, times, fineness, cut).spacing
        sds = REACH * math.sqrt(self._clock(0.0, times[-1], self.carry))
        below = math.ceil(min(self.log_reach(forward, -sds), _FURTHEST) / spacing)
        above = math.ceil(min(self.log_reach(forward, sds), _FURTHEST) / spacing)
        axis = math.log(forward) + spacing * np.arange(-below, above + 1)
        return PriceGrid(times, axis, cut, more_below=below - above)

    def grid_step(self, grid: PriceGrid, start: float, end: float) -> DenseStep:
        clock = self._clock(start, end, self.carry)
        clock *= math.exp(-2 * self.elasticity * self.carry * (grid.times[-1] - end))
        # Steps whose variances agree within 0.2% share a matrix, and those errors cancel.
        rounded = math.exp(round(math.log(clock) * 250) / 250)
        return _dense_step(self, grid, rounded)


def _chi_squared(point: Any, freedom: float, noncentrality: Any) -> Array:
    """Return the distribution function of a noncentral chi-squared.

    It is Sankaran's normal approximation where the mean is large, and exact elsewhere.
    """
    point, centre = np.broadcast_arrays(point, noncentrality)
    mean = freedom + centre
    half_variance = freedom + 2 * centre
    power = 1 - 2 / 3 * mean * (freedom + 3 * centre) / half_variance**2
    spread = half_variance / mean**2
    bend = (power - 1) * (1 - 3 * power)
    shift = power * spread * (power - 1 - (2 - power) * bend * spread / 2)
    score = np.expm1(power * np.log(point / mean)) - shift
    chance = ndtr(score / (power * np.sqrt(2 * spread) * (1 + bend * spread / 2)))
    is_exact = mean < _NORMAL_FROM
    chance[is_exact] = chndtr(point[is_exact], freedom, centre[is_exact])
    return chance


@lru_cache(maxsize=2)
def _dense_step(world: Elastic, grid: PriceGrid, variance: float) -> DenseStep:
    """Take a step that is normal in ∫ dF / (F σ(F)), and reweight it to keep the price fair."""
    beta = world.elasticity
    log_price = grid.axis - math.log(world.anchor)
    place = -np.expm1(-beta * log_price) / (beta * math.sqrt(variance))
    scores = place - place[1:-1, None]
    cells = np.gradient(place)
    chances = np.exp(-(scores.clip(-40, 40) ** 2) / 2) * (np.abs(scores) <= grid.cut) * cells
    for edge, sign in ((0, 1), (-1, -1)):  # an end also takes all that would pass it
        score = sign * scores[:, edge] + cells[edge] / 2
        chances[:, edge] = math.sqrt(2 * math.pi) * ndtr(score) * (score >= -grid.cut)
    for row in np.flatnonzero(cells[1:-1] > 1 / NARROWEST_SD):
        local_variance = variance * math.exp(2 * beta * log_price[row + 1])
        chances[row] = 0.0
        chances[row, row : row + 3] = three_place_move(local_variance, grid.spacing)
    whole = np.eye(len(place))
    whole[1:-1] = tilted(chances, np.expm1(log_price - log_price[1:-1, None]), tolerance=1e-12)
    return DenseStep(whole)
