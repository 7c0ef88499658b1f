"""The underlying and the bank account."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve


@dataclass(frozen=True)
class Market:
    spot: float
    volatility: Curve
    rate: float = 0.0
    dividend_yield: float = 0.0
    drift: float = 0.0  # expected total return, dividends included

    @cached_property
    def variance(self) -> Curve:
        return self.volatility.map(lambda sigma: sigma * sigma)

    def discount(self, years: float) -> float:
        return math.exp(-self.rate * years)

    def growth(self, years: float) -> float:
        """The forward price over the spot."""
        return math.exp((self.rate - self.dividend_yield) * years)

    def shares_per_forward(self, years: float) -> float:
        """The shares that grow into one share, with their dividends reinvested."""
        return math.exp(-self.dividend_yield * years)


@dataclass(frozen=True)
class Tick:
    """The prices of a block of paths at one time. Nothing may write to its arrays."""

    time: float
    spot: Array
    log_spot: Array

    @classmethod
    def at(cls, time: float, spot: ArrayLike) -> "Tick":
        spots = np.atleast_1d(np.asarray(spot, dtype=float))
        return cls(time, spots, np.log(spots))
