"""Marks at volatilities that are known today: each leg's own, or else the market's."""

import math
from dataclasses import dataclass

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Marks, Part, RemainingPayoff
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick


@dataclass(frozen=True)
class QuotedMarks(Marks):
    """Marks at which each leg keeps its volatility, wherever the price goes."""

    @cached_property
    def _parts(self) -> list[Part]:
        return [
            self.part(payoff, self.market.volatility if own is None else Curve((own,)), ratio)
            for payoff, (own, ratio) in self.book.parts
        ]

    @property
    def differ_from_market(self) -> bool:
        """Whether some option's variance is not that at which the market's prices move."""
        return any(
            not math.isclose(variance.at(start), level, rel_tol=1e-9)
            for payoff, _, _, variance in self._parts
            if payoff.corners
            for start, _, level in self.market.variance.pieces(0.0, payoff.expiry)
        )

    def parts(self, tick: Tick) -> list[Part]:
        return self._parts

    def lives_at(self, time: float) -> list[RemainingPayoff]:
        """Return `lives`, which for these marks depend on the time alone."""
        return self.lives(Tick.at(time, self.market.spot))
