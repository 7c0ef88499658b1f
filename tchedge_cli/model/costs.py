"""What a trade costs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array

COMPONENTS = ("round_trip", "per_share", "per_trade", "impact", "minimum", "commission")


class Commission(NamedTuple):
    """A broker's charge. It adds to the other costs, and has a minimum of its own."""

    per_share: float = 0.0
    minimum: float = 0.0


class CostAsymmetry(NamedTuple):
    """How much more than the mean a purchase costs. A sale costs as much less."""

    one_way: float = 0.0
    per_share: float = 0.0
    per_trade: float = 0.0


@dataclass(frozen=True)
class Costs:
    """The charges on a trade. Where buying and selling differ, the fields hold their mean."""

    round_trip: float = 0.0
    per_share: float = 0.0
    per_trade: float = 0.0
    impact: float = 0.0
    minimum: float = 0.0
    entry: bool = True
    exit: bool = True
    commission: Commission | None = None
    lot: float = 0.0  # holdings are whole multiples of this, unless it is 0
    asymmetry: CostAsymmetry | None = None

    @cached_property
    def sides(self) -> tuple["Costs", "Costs"]:
        """The costs of buying, and those of selling."""
        asymmetry = self.asymmetry
        if asymmetry is None:
            return self, self
        buying, selling = (
            replace(
                self,
                round_trip=max(self.round_trip + 2 * sign * asymmetry.one_way, 0.0),
                per_share=max(self.per_share + sign * asymmetry.per_share, 0.0),
                per_trade=max(self.per_trade + sign * asymmetry.per_trade, 0.0),
                asymmetry=None,
            )
            for sign in (1, -1)
        )
        return buying, selling

    @property
    def one_way(self) -> float:
        return self.round_trip / 2

    @property
    def components(self) -> list[str]:
        """The names of the charges that are not zero."""
        return [name for name in COMPONENTS if getattr(self, name)]

    @property
    def fee(self) -> float:
        """What the smallest trade costs."""
        least_commission = self.commission.minimum if self.commission else 0
        return max(self.per_trade, self.minimum) + least_commission

    @property
    def is_affine(self) -> bool:
        """Whether a trade costs `fee`, and `per_unit` for every share."""
        if self.asymmetry:
            return all(side.is_affine for side in self.sides)
        has_kink = self.minimum > self.per_trade and bool(self.round_trip or self.per_share)
        commission_has_kink = self.commission and all(self.commission)  # a rate and a minimum
        return not (self.impact or has_kink or commission_has_kink)

    def per_unit(self, spot: Array) -> Array:
        """Return what one more share adds to a trade that is past every minimum, without impact."""
        if self.commission:
            return self.spread(spot) + self.commission.per_share
        return self.spread(spot)

    def spread(self, spot: Array) -> Array:
        """Return the cost of one share from the proportional and the per-share charges."""
        cost = spot * self.one_way
        if self.per_share:
            cost += self.per_share
        return cost

    def covered(self, spot: Array) -> Array:
        """Return the shares that `minimum` pays for."""
        slack = max(self.minimum - self.per_trade, 0.0)
        linear = self.spread(spot)
        root = np.sqrt(linear * linear + 4 * slack * self.impact * spot) if self.impact else linear
        return 2 * slack / np.maximum(linear + root, 1e-100)

    def marginal(self, shares: Array, spot: Array) -> Array:
        """Return what one more share adds to a trade of `shares`."""
        is_past_minimum = shares >= self.covered(spot)
        slope = (self.spread(spot) + 2 * self.impact * spot * shares) * is_past_minimum
        per_share, least = self.commission or (0.0, 0.0)
        return slope + per_share * (per_share * shares >= least)

    def charge(self, shares: Array, spot: Array, dust: float = 0.0) -> Array:
        """Return the cost of trading `shares` >= 0. No fee is due on `dust` shares or fewer."""
        cost = self.spread(spot)
        if self.impact:
            cost = cost + self.impact * spot * shares
        cost = np.multiply(cost, shares, out=cost if cost.shape == shares.shape else None)
        if self.per_trade or self.minimum:
            cost += self.per_trade
            np.maximum(cost, self.minimum, out=cost)
        if self.commission:
            cost += np.maximum(self.commission.per_share * shares, self.commission.minimum)
        if self.fee:
            cost *= shares > dust
        return cost

    def bill(self, trade: Array, spot: Array, dust: float = 0.0) -> Array:
        """Return the cost of buying `trade` shares, or of selling them where it is negative."""
        size = np.abs(trade)
        if not self.asymmetry:
            return self.charge(size, spot, dust)
        buying, selling = self.sides
        cost_to_buy = buying.charge(size, spot, dust)
        cost_to_sell = selling.charge(size, spot, dust)
        return np.where(trade > 0, cost_to_buy, cost_to_sell)

    def for_contracts_of(self, units: float) -> "Costs":
        """Restate the costs of whole contracts, each of so many units, as those of one unit."""
        commission = self.commission
        asymmetry = self.asymmetry
        return replace(
            self,
            per_share=self.per_share / units,
            impact=self.impact / units,
            commission=commission and commission._replace(per_share=commission.per_share / units),
            lot=(self.lot or 1.0) * units,
            asymmetry=asymmetry and asymmetry._replace(per_share=asymmetry.per_share / units),
        )

    def in_lots(self, holding: Array) -> Array:
        """Round a holding to the nearest whole number of lots."""
        return np.rint(holding / self.lot) * self.lot if self.lot else holding
