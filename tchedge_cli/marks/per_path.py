"""Marks at one volatility for the whole book, which differs from path to path."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Marks, Part
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Quotation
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
    period: float | None  # the time between rows; with None, a window keeps its first row's

    def __call__(self, tick: Tick) -> Array:
        assert tick.start_rows is not None
        return self.by_row[tick.start_rows + (round(tick.time / self.period) if self.period else 0)]


@dataclass(frozen=True)
class PathMarks(Marks):
    """`volatility` takes the place of the market's and of the legs' own."""

    volatility: Callable[[Tick], Array] = field(kw_only=True)

    @cached_property
    def _payoffs(self) -> list[tuple[Payoff, Quotation]]:
        flat = replace(self.market, volatility=STEADY)
        return self.book.map(lambda leg: leg.at_market_volatility(flat)).parts

    def parts(self, tick: Tick) -> list[Part]:
        curve = STEADY.scaled(self.volatility(tick))
        return [self.part(payoff, curve, ratio) for payoff, (_, ratio) in self._payoffs]

    def as_of(self, tick: Tick) -> Self:
        return replace(self, volatility=Fixed(self.volatility(tick)))
