"""Marks at one volatility for the whole book, which differs from path to path."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from tchedge_cli.marks.base import Marks, Part
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick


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
    period: float | None  # the time between rows; with None, a window keeps its first row's

    def __call__(self, tick: Tick) -> Array:
        assert tick.start_rows is not None
        return self.by_row[tick.start_rows + (round(tick.time / self.period) if self.period else 0)]


@dataclass(frozen=True)
class PathMarks(Marks):
    """`volatility` takes the place of the market's and of the legs' own."""

    volatility: Callable[[Tick], Array] = field(kw_only=True)

    def parts(self, tick: Tick) -> list[Part]:
        curve = self.market.on_clock(self.volatility(tick))
        return [Part(payoff, curve, self.adjusted(curve)) for payoff in self.book.payoffs]

    def as_of(self, tick: Tick) -> Self:
        return replace(self, volatility=Fixed(self.volatility(tick)))
