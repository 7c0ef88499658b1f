"""What a trade costs."""

from dataclasses import dataclass

import numpy as np

from tchedge_cli.model.arrays import Array

COMPONENTS = ("round_trip", "per_share", "per_trade", "impact", "minimum")


@dataclass(frozen=True)
class Costs:
    round_trip: float = 0.0
    per_share: float = 0.0
    per_trade: float = 0.0
    impact: float = 0.0
    minimum: float = 0.0
    entry: bool = True
    exit: bool = True

    @property
    def one_way(self) -> float:
        return self.round_trip / 2

    @property
    def components(self) -> list[str]:
        """The names of the charges that are not zero."""
        return [name for name in COMPONENTS if getattr(self, name)]

    def per_unit(self, spot: Array) -> Array:
        """The part of the cost that is linear in shares, for one share."""
        cost = spot * self.one_way
        if self.per_share:
            cost += self.per_share
        return cost

    def charge(self, shares: Array, spot: Array, dust: float = 0.0) -> Array:
        """The cost of trading `shares` >= 0. No fee is due on `dust` shares or fewer."""
        cost = self.per_unit(spot)
        if self.impact:
            cost += self.impact * spot * shares
        cost *= shares
        if self.per_trade or self.minimum:
            cost += self.per_trade
            np.maximum(cost, self.minimum, out=cost)
            cost *= shares > dust
        return cost
