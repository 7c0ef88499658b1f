"""The problem that a solver takes, and the way back from its solution to the real position."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Greek, Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.outlook import WORTHLESS
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.hedgers import Band, Hedger
from tchedge_cli.strategies.quote import Quote


@dataclass(frozen=True)
class Simplified:
    """A position restated as European legs on an asset without cash dividends.

    The solver's cost of hedging then goes on top of the real position's marks, and its holdings
    keep their distance from the real delta.
    """

    whole: Problem
    marks: Marks  # the rule's own
    volatility: Curve | None = None  # for a solver that needs one for prices and marks alike

    @cached_property
    def problem(self) -> Problem:
        whole = self.whole
        if self.volatility is not None:
            whole = whole.marked_as_moving(self.volatility)
        return whole.without_dividends()

    @cached_property
    def _keeps_marks(self) -> bool:
        """Whether the simple problem has the same marks as the real one.

        Escrowing a dividend changes only the legs that expire before it.
        """
        book = self.whole.liability
        market = self.whole.market
        has_late_dividends = bool(book.legs) and bool(market.due(book.payoffs[0].expiry))
        return not (has_late_dividends or book.has_american_legs or self.volatility)

    def tick(self, tick: Tick) -> Tick:
        """Return the random part of these prices: the spot less the dividends in escrow."""
        return tick.shifted(-self.whole.market.escrow(tick.time))

    def gap(self, greek: Greek, tick: Tick) -> Array:
        """Return what the simplification takes from the marks' value or delta."""
        if self._keeps_marks:
            return np.zeros_like(tick.spot)
        return self.real(greek, tick) - self.problem.marks.greek(greek, self.tick(tick))

    def real(self, greek: Greek, tick: Tick) -> Array:
        """Return the real position's value or delta, on the footing of the simple one's marks."""
        return self.whole.marks.european.greek(greek, tick) + self.marks.early_exercise(greek, tick)

    def quote(self, simple: Quote) -> Quote:
        """Return the real position's quote, from the simple one's."""
        value = self.gap("value", self.whole.now)[0]
        delta = self.gap("delta", self.whole.now)[0]
        return replace(simple, value=simple.value + value, delta=simple.delta + delta)

    def hedger(
        self, simple: Hedger, recentres: bool = True, decay: Callable[[Tick], Array] | None = None
    ) -> Hedger:
        """Return the real position's rule. One that must be able to hold still is not recentred.

        `decay` gives shares to hold beyond the gap in delta.
        """
        recentres = recentres and not self._keeps_marks
        if recentres or self.whole.market.dividends:
            return _Restored(self, simple, recentres, decay)
        return simple


@dataclass
class _Restored(Hedger):
    """The simple problem's rule, on the real prices and round the real delta."""

    simplified: Simplified
    simple: Hedger
    recentres: bool
    decay: Callable[[Tick], Array] | None

    def _gap(self, tick: Tick) -> Array:
        """Return the shares by which the real holding exceeds the simple problem's."""
        gap = self.simplified.gap("delta", tick) if self.recentres else np.zeros_like(tick.spot)
        if self.decay:
            gap += self.decay(tick)
        # Far from its strikes the book needs no shares, and a trace of them would cost a fee.
        return gap * (np.abs(gap) > WORTHLESS * self.simplified.whole.liability.size)

    def rebalance(self, tick: Tick, held: Array) -> Array:
        gap = self._gap(tick)
        shifted = held - gap
        wanted = self.simple.rebalance(self.simplified.tick(tick), shifted)
        return np.where(wanted == shifted, held, wanted + gap)

    def enter_free(self, tick: Tick) -> Array:
        return self.simple.enter_free(self.simplified.tick(tick)) + self._gap(tick)

    def advise(self, tick: Tick, held: Array) -> Band:
        gap = self._gap(tick)
        band = self.simple.advise(self.simplified.tick(tick), held - gap)
        return Band(*(gap + line for line in band))
