"""Marks at one volatility for the whole book, which differs from path to path."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import VarianceRate
from tchedge_cli.marks.day_count import quoted_as_market
from tchedge_cli.marks.formulas import FormulaMarks, Part
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import STEADY, Tick
from tchedge_cli.model.payoff import Payoff


@dataclass(frozen=True, eq=False)
class Fixed:
    """A volatility for each path, which does not change."""

    volatilities: Array

    def __call__(self, tick: Tick) -> Array:
        return self.volatilities


@dataclass(frozen=True, eq=False)
class Series:
    """A volatility for each row of a history: an implied one, or a trailing estimate."""

    by_row: Array
    # The time between rows. With None, each window keeps the volatility of its first row.
    period: float | None

    def __call__(self, tick: Tick) -> Array:
        assert tick.start_rows is not None
        rows_passed = round(tick.time / self.period) if self.period else 0
        return self.by_row[tick.start_rows + rows_passed]


@dataclass(frozen=True)
class PathMarks(FormulaMarks):
    """Marks at each path's `volatility`, which replaces the market's and the legs' own."""

    volatility: Callable[[Tick], Array] = field(kw_only=True)

    def _at_one(self, leg: Leg) -> Leg:
        """Return the leg at a volatility of 1, to be scaled by the volatility of each path."""
        return quoted_as_market(leg, replace(self.market, volatility=STEADY))

    @cached_property
    def _payoffs(self) -> list[tuple[Payoff, Curve | None]]:
        return self.book.map(self._at_one).parts

    def parts(self, tick: Tick) -> list[Part]:
        each = self.volatility(tick)
        return [self.part(payoff, (unit or STEADY).scaled(each)) for payoff, unit in self._payoffs]

    def variance_of(self, leg: Leg) -> VarianceRate:
        """Return the leg's variance on the first path.

        It is only needed for today, when all paths are alike.
        """
        first = float(self.volatility(self.market.now)[0])
        unit = self._at_one(leg).volatility or STEADY
        return self.adjustment(unit.scaled(first))

    def as_of(self, tick: Tick) -> Self:
        return replace(self, volatility=Fixed(self.volatility(tick)))
