"""Piecewise-linear payoffs, in the one form that every method reads."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array


class Corner(NamedTuple):
    """Adds `bend` x (S - strike) + `jump` at and above the strike."""

    strike: float
    bend: float = 0.0
    jump: float = 0.0


def _net(terms: Iterable[float]) -> float:
    """Return a sum in which legs that offset leave an exact zero, so that convexity is not lost."""
    terms = list(terms)
    total = sum(terms)
    return total if abs(total) > 1e-13 * sum(map(abs, terms)) else 0.0


@dataclass(frozen=True)
class Payoff:
    """`cash` + `slope` x S + the corners, paid at `expiry`."""

    expiry: float
    cash: float = 0.0
    slope: float = 0.0
    corners: tuple[Corner, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.cash or self.slope or self.corners)

    @classmethod
    def total(cls, expiry: float, parts: list["Payoff"]) -> "Payoff":
        """Return the sum of the payoffs, without the corners that cancel."""
        by_strike = defaultdict(list)
        for part in parts:
            for corner in part.corners:
                by_strike[corner.strike].append(corner)
        netted = (
            Corner(strike, _net(each.bend for each in group), _net(each.jump for each in group))
            for strike, group in sorted(by_strike.items())
        )
        return cls(
            expiry=expiry,
            cash=_net(part.cash for part in parts),
            slope=_net(part.slope for part in parts),
            corners=tuple(corner for corner in netted if corner.bend or corner.jump),
        )

    @cached_property
    def strikes(self) -> Array:
        return np.array([corner.strike for corner in self.corners], dtype=float)

    @cached_property
    def slopes(self) -> Array:
        """The slopes below the first strike, between strikes, and above the last."""
        return np.cumsum([self.slope, *(corner.bend for corner in self.corners)], dtype=float)

    @cached_property
    def _intercepts(self) -> Array:
        steps = (corner.jump - corner.bend * corner.strike for corner in self.corners)
        return np.cumsum([self.cash, *steps], dtype=float)

    def value(self, price: Array) -> Array:
        piece = np.searchsorted(self.strikes, price, side="right")
        return self._intercepts[piece] + self.slopes[piece] * price

    def value_from_below(self, price: Array) -> Array:
        piece = np.searchsorted(self.strikes, price, side="left")
        return self._intercepts[piece] + self.slopes[piece] * price

    def upper_value(self, price: Array) -> Array:
        """Return the larger one-sided value at a jump."""
        return np.maximum(self.value(price), self.value_from_below(price))

    def mean_slope(self, price: Array) -> Array:
        """Return the slope, and at a strike the mean of the two slopes: the limit of delta."""
        below = self.slopes[np.searchsorted(self.strikes, price, side="left")]
        above = self.slopes[np.searchsorted(self.strikes, price, side="right")]
        return (below + above) / 2

    def tangent(self, price: float) -> "Payoff":
        """Return the straight-line payoff that touches this one at `price`."""
        at = np.array([price])
        slope = float(self.mean_slope(at)[0])
        return Payoff(self.expiry, float(self.value(at)[0]) - slope * price, slope)

    def above(self, floor: float) -> "Payoff":
        """Return the same claim as a function of the price less `floor`, which it never reaches."""
        corners = (each._replace(strike=each.strike - floor) for each in self.corners)
        line = self.tangent(floor * (1 + 1e-6)) if floor else self
        kept = tuple(each for each in corners if each.strike > 1e-6 * floor)
        return Payoff(self.expiry, line.cash + line.slope * floor, line.slope, kept)

    def scaled(self, price_factor: float, money_factor: float) -> "Payoff":
        """Return the same claim with prices and money counted in other units."""
        per_price = money_factor / price_factor
        corners = tuple(
            Corner(strike * price_factor, bend * per_price, jump * money_factor)
            for strike, bend, jump in self.corners
        )
        return Payoff(self.expiry, self.cash * money_factor, self.slope * per_price, corners)
