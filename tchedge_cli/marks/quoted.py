"""Marks at volatilities that are known today: each leg's own, or else the market's."""

from dataclasses import dataclass

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import VarianceRate
from tchedge_cli.marks.formulas import FormulaMarks, Part
from tchedge_cli.model.book import Leg
from tchedge_cli.model.market import Tick


@dataclass(frozen=True)
class QuotedMarks(FormulaMarks):
    """Marks at which each leg keeps its volatility, wherever the price goes."""

    @cached_property
    def _parts(self) -> list[Part]:
        return [
            self.part(payoff, own_volatility or self.market.volatility)
            for payoff, own_volatility in self.book.parts
        ]

    def parts(self, tick: Tick) -> list[Part]:
        return self._parts

    def variance_of(self, leg: Leg) -> VarianceRate:
        return self.adjustment(leg.volatility_in(self.market))
