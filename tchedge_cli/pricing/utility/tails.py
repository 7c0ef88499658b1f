"""How much of a lognormal programme's disutility comes from paths that hardly ever happen."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tchedge_cli.dynamics.grid import PriceGrid
from tchedge_cli.model.arrays import Array, Indices

_RARE_STEP = 5.0  # standard deviations; chance gives a step this far out once in two million
_RARE_PRICE = 4.0  # standard deviations; chance gives such a price at expiry once in 16,000
# Solving again with a wider cut shows that no band moves by 1% of the book while rare paths carry
# under 3% of the disutility of hedging.
_HARMLESS_PART = 0.03
_HARMLESS_FLOOR = 5e-4  # the least limit on their share; it is for each expiry, as errors add up
_HARMLESS_CAP = 0.02  # the greatest limit on their share


class Tails:
    """The shares of the expected disutility, at each price, that are due to rare paths."""

    def __init__(self, grid: PriceGrid) -> None:
        self.grid = grid
        self.expiries = 0
        self.of_steps, self.of_prices = np.zeros((2, len(grid.axis)))

    def expire(self, variance: float) -> None:
        """Count the prices that are rare at an expiry, by when `variance` has built up."""
        axis = self.grid.axis
        distances = np.abs(axis - axis[len(axis) // 2] + variance / 2)
        self.of_prices[distances > _RARE_PRICE * math.sqrt(variance)] = 1
        self.expiries += 1

    def step_back(self, later: Array, best: Indices, weights: Array, variance: float) -> None:
        """Go back a step at the best holding, weighting each move by its disutility."""
        reach = len(weights) // 2
        moves = np.arange(len(weights))
        shares = later[np.arange(len(best))[:, None] + moves, best[:, None]] + np.log(weights)
        shares = np.exp(shares - shares.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        steps = sliding_window_view(np.pad(self.of_steps, reach, "edge"), len(moves))
        prices = sliding_window_view(np.pad(self.of_prices, reach, "edge"), len(moves))
        is_rare = np.abs(moves - reach) * self.grid.spacing > _RARE_STEP * math.sqrt(variance)
        self.of_steps = (shares * np.where(is_rare & (reach > 1), 1.0, steps)).sum(axis=1)
        self.of_prices = (shares * prices).sum(axis=1)

    def are_harmful(self, stake: float) -> tuple[bool, bool]:
        """Tell whether rare steps, and whether rare prices, carry too much of today's disutility.

        A step is rare beyond 5 standard deviations, and a price at expiry beyond 4. The limit is a
        share of `stake`, which is γ times the cost of hedging: where that is small, the rule will
        give up much to shrink even a small share.
        """
        floor = _HARMLESS_FLOOR * math.sqrt(self.expiries or 1)
        harmless = np.clip(_HARMLESS_PART * stake, floor, _HARMLESS_CAP)
        today = len(self.of_steps) // 2
        return self.of_steps[today] > harmless, self.of_prices[today] > harmless
