"""Marks at volatilities that are known today: each leg's own, or else the market's."""

from dataclasses import dataclass

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Life, Marks, Part
from tchedge_cli.model.market import Tick


@dataclass(frozen=True)
class QuotedMarks(Marks):
    """Each leg keeps its volatility, wherever the price goes."""

    @cached_property
    def _parts(self) -> list[Part]:
        market, parts = self.market, []
        for payoff, own in self.book.parts:
            curve = market.volatility if own is None else market.on_clock(own)
            parts.append(Part(payoff, curve, self.adjusted(curve)))
        return parts

    def parts(self, tick: Tick) -> list[Part]:
        return self._parts

    def lives_at(self, time: float) -> list[Life]:
        """Return `lives`, which for these marks depend on the time alone."""
        return self.lives(Tick.at(time, self.market.spot))
