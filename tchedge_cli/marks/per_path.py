"""Marks at a volatility that differs from path to path."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import VarianceRate
from tchedge_cli.marks.day_count import quoted_as_market
from tchedge_cli.marks.formulas import FormulaMarks, Part
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import STEADY, Market, Tick
from tchedge_cli.model.payoff import Payoff

_LEAST_SHARE = 0.1  # of the market's volatility, which a leg keeps however far below it was


def skewed(level: Any, own: Curve | None, market: Market) -> Any:
    """Return a leg's volatility when the market's is `level`, at its present distance from it."""
    if own is None:
        return level
    return np.maximum(level + own.at(0.0) - market.volatility.at(0.0), _LEAST_SHARE * level)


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
    """Marks at each path's `volatility`, which replaces the market's.

    With `keeps_skew`, each leg keeps its distance from the market's. Otherwise all have the path's.
    """

    volatility: Callable[[Tick], Array] = field(kw_only=True)
    keeps_skew: bool = field(default=False, kw_only=True)

    def _at_one(self, leg: Leg) -> Leg:
        """Return the leg at a volatility of 1, to be scaled by the volatility of each path."""
        return quoted_as_market(leg, replace(self.market, volatility=STEADY))

    @cached_property
    def _payoffs(self) -> list[tuple[Payoff, Curve | None]]:
        return self.book.map(self._at_one).parts

    def parts(self, tick: Tick) -> list[Part]:
        each = self.volatility(tick)
        if self.keeps_skew:
            return [
                self.part(payoff, STEADY.scaled(skewed(each, own, self.market)))
                for payoff, own in self.book.parts
            ]
        return [self.part(payoff, (unit or STEADY).scaled(each)) for payoff, unit in self._payoffs]

    def variance_of(self, leg: Leg) -> VarianceRate:
        """Return the leg's variance on the first path.

        It is only needed for today, when all paths are alike.
        """
        first = float(self.volatility(self.market.now)[0])
        if self.keeps_skew:
            return self.adjustment(STEADY.scaled(float(skewed(first, leg.volatility, self.market))))
        unit = self._at_one(leg).volatility or STEADY
        return self.adjustment(unit.scaled(first))

    def as_of(self, tick: Tick) -> Self:
        return replace(self, volatility=Fixed(self.volatility(tick)))
