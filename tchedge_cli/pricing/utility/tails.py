"""How much of a lognormal programme's disutility comes from paths that hardly ever happen."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tchedge_cli.dynamics.grid import PriceGrid
from tchedge_cli.model.arrays import Array, Indices

# In standard deviations. Chance gives a step this far out once in two million, and a price at
# expiry once in 16,000.
_RARE_STEP, _RARE_PRICE = 5.0, 4.0
# Solving again with a wider cut shows that no band moves by 1% of the book while rare paths carry
# under 3% of the disutility of hedging. The floor is for each expiry, as their errors add up.
_HARMLESS_PART, _HARMLESS_FLOOR, _HARMLESS_CAP = 0.03, 5e-4, 0.02


class Tails:
    """The shares of the expected disutility, at each price, that are due to rare paths."""

    def __init__(self, grid: PriceGrid) -> None:
        self.grid, self.expiries = grid, 0
        self.of_steps, self.of_prices = np.zeros((2, len(grid.axis)))

    def expire(self, variance: float) -> None:
        """Count the prices that are rare at an expiry, by when `variance` has built up."""
        axis = self.grid.axis
        distances = np.abs(axis - axis[len(axis) // 2] + variance / 2)
        self.of_prices[distances > _RARE_PRICE * math.sqrt(variance)] = 1
        self.expiries += 1

    def step_back(self, later: Array, best: Indices, weights: Array, variance: float) -> None:
        """Go back a step at the best holding, weighting each move by its disutility."""
        reach, moves = len(weights) // 2, np.arange(len(weights))
        shares = later[np.arange(len(best))[:, None] + moves, best[:, None]] + np.log(weights)
        shares = np.exp(shares - shares.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        steps, prices = (
            sliding_window_view(np.pad(each, reach, "edge"), len(moves))
            for each in (self.of_steps, self.of_prices)
        )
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
        harmless, today = (
            np.clip(_HARMLESS_PART * stake, floor, _HARMLESS_CAP),
            len(self.of_steps) // 2,
        )
        return self.of_steps[today] > harmless, self.of_prices[today] > harmless
