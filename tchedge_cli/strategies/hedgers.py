"""Trading rules as they run on one block of paths."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.market import Tick


class Band(NamedTuple):
    """Holdings below `lower` go to `buy_to`, and those above `upper` go to `sell_to`."""

    lower: Array
    buy_to: Array
    sell_to: Array
    upper: Array

    @classmethod
    def around(cls, centre: Array, edge: Array | float, rebalance: Array | float) -> "Band":
        """Return a band of half-width `edge`, whose trades end `rebalance` from its centre."""
        lower = centre - edge
        upper = centre + edge
        if rebalance is edge:
            return cls(lower, lower, upper, upper)
        return cls(lower, centre - rebalance, centre + rebalance, upper)

    def in_lots(self, costs: Costs) -> "Band":
        """Return the band as it acts on holdings of whole lots."""
        if not costs.lot:
            return self
        buy_to = costs.in_lots(self.buy_to)
        sell_to = costs.in_lots(self.sell_to)
        lower = np.ceil(self.lower / costs.lot)
        upper = np.floor(self.upper / costs.lot)
        return Band(
            lower=np.minimum(costs.lot * lower, buy_to),
            buy_to=buy_to,
            sell_to=sell_to,
            upper=np.maximum(costs.lot * upper, sell_to),
        )

    def apply(self, held: Array) -> Array:
        """Return the holding after any trade that the band calls for."""
        if self.buy_to is self.lower and self.sell_to is self.upper:
            clipped = np.maximum(held, self.lower)
            return np.minimum(clipped, self.upper, out=clipped)
        sold = np.where(held > self.upper, self.sell_to, held)
        return np.where(held < self.lower, self.buy_to, sold)


class Hedger(ABC):
    """A trading rule on one block of paths. It may remember what it has seen."""

    knows_its_band = True  # whether `advise` is right for any holding
    trades_today = True

    @abstractmethod
    def rebalance(self, tick: Tick, held: Array) -> Array:
        """Return the next holding, in shares.

        It is called once a date, in order, and must not change `held`.
        """

    def enter_free(self, tick: Tick) -> Array:
        """Return the first holding, where the first trade costs nothing."""
        return self.rebalance(tick, np.zeros_like(tick.spot))

    def advise(self, tick: Tick, held: Array) -> Band:
        """Return the rule's band. By default it has no width, at the target of `rebalance`."""
        return Band.around(self.rebalance(tick, held), 0.0, 0.0)

    def mark(self, tick: Tick) -> Array | None:
        """Return its value of the liability if that depends on the path so far, and else None."""
        return None


@dataclass
class DeltaHedger(Hedger):
    """A rule that always holds a given function of time and price."""

    delta: Callable[[Tick], Array]

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.delta(tick)


@dataclass
class BandHedger(Hedger):
    """A rule that trades only when the holding is outside a given band."""

    band: Callable[[Tick], Band]

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.band(tick).apply(held)

    def enter_free(self, tick: Tick) -> Array:
        band = self.band(tick)
        return (band.lower + band.upper) / 2

    def advise(self, tick: Tick, held: Array) -> Band:
        return self.band(tick)
