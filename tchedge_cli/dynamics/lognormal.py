"""Geometric Brownian motion, whose volatility may change with time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tchedge_cli.dynamics.affine import Affine, Extent, HalfStep, normal_reach
from tchedge_cli.dynamics.base import Move
from tchedge_cli.dynamics.grid import (
    NARROWEST_SD,
    GridStep,
    PriceGrid,
    normal_kernels,
    three_place_move,
)
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import expected_payoff
from tchedge_cli.numerics.expectation import convolved, log_mean_exp

REACH = 6.0  # standard deviations: a price gets further once in a billion lives
_CELLS_IN_LIFE = 24  # the fewest cells of a grid in a standard deviation of the whole life
_CELLS_IN_STEP = 1.25  # the fewest in a standard deviation of one step


@dataclass(frozen=True)
class LognormalStep(GridStep):
    """One move in price. It takes the expectation of values of any steepness."""

    weights: Array  # the chances of moving by each number of places

    @property
    def reach(self) -> int:
        return len(self.weights) // 2

    def expected(self, later: Array) -> Array:
        return convolved(later, self.weights[None])

    def log_mean_exp(self, later: Array) -> Array:
        return log_mean_exp(later[0], self.weights)[None]


@dataclass(frozen=True)
class Lognormal(Affine):
    """The Black-Scholes world. Its steps are exact, however long."""

    volatility: Curve

    def step(self, tick: Tick, end: float, drift: float, generator: np.random.Generator) -> Move:
        variance = self.diffusion(tick.time, end)
        move = generator.standard_normal(len(tick.spot))
        move *= math.sqrt(variance)
        move += drift - variance / 2
        return move, None

    def log_transform(self, start: float, end: float, power: Any) -> tuple[Any, Any]:
        return (power * power - power) / 2 * self.diffusion(start, end), 0.0

    def covariance(self, power: Any, variance: float, slope: Any) -> tuple[Any, float]:
        return power * variance, variance

    def variation(
        self, hedge: Callable[[Any, Any], Array], variance: Any, by_price: Array
    ) -> tuple[Array, Any]:
        return by_price**2 * variance, variance

    def extent(self, end: float, step: float, fineness: float, cut: float) -> Extent:
        reach = normal_reach(self.diffusion(0.0, end), cut)
        return Extent(volatilities=np.zeros(1), tilt=0.0, reach=reach)

    def half_step(self, grid: PriceGrid, start: float, end: float) -> HalfStep:
        half = np.array([self.diffusion(start, end) / 2])
        return HalfStep(
            variances=half,
            kernels=normal_kernels(grid, np.zeros(1), half),
            transition=np.ones((1, 1)),
        )

    def expected_payoff(self, payoff: Payoff, forward: float) -> float:
        return expected_payoff(payoff, np.array([forward]), self.reference_sd(payoff.expiry))[0]

    def grid(self, forward: float, times: Array, fineness: float, cut: float) -> PriceGrid:
        sd = self.reference_sd(times[-1])
        spacing = sd / max(_CELLS_IN_LIFE, _CELLS_IN_STEP * math.sqrt(len(times) - 1)) / fineness
        half = math.ceil((REACH * sd + sd * sd / 2) / spacing)
        axis = math.log(forward) + spacing * np.arange(-half, half + 1)
        return PriceGrid(times, axis, cut)

    def grid_step(self, grid: PriceGrid, start: float, end: float) -> LognormalStep:
        variance = self.diffusion(start, end)
        spacing = grid.spacing
        sd = math.sqrt(variance)
        if sd < NARROWEST_SD * spacing:
            return LognormalStep(three_place_move(math.expm1(variance), spacing))
        reach = math.ceil((grid.cut * sd + variance / 2) / spacing)
        moves = spacing * np.arange(-reach, reach + 1)
        weights = np.exp(-((moves + variance / 2) ** 2) / (2 * variance))
        return LognormalStep(weights / weights.sum())
