"""For solvers that need one volatility and no cash dividends."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.hedgers import Band, Hedger
from tchedge_cli.strategies.quote import Quote


@dataclass(frozen=True)
class Flattening:
    """A solver's cost of hedging then goes on top of the whole problem's own value."""

    whole: Problem

    @cached_property
    def problem(self) -> Problem:
        return self.whole.at_volatility(self.whole.market.volatility).without_dividends()

    @property
    def _changes_nothing(self) -> bool:
        return not (self.whole.market.dividends or self.whole.liability.has_own_volatilities)

    def tick(self, tick: Tick) -> Tick:
        return tick.shifted(-self.whole.market.escrow(tick.time))

    def gap(self, greek: str, tick: Tick) -> Array | float:
        """What flattening takes from Black-Scholes's value or delta."""
        if self._changes_nothing:
            return 0.0
        whole, flat = self.whole.marks, self.problem.marks
        return getattr(whole, greek)(tick) - getattr(flat, greek)(self.tick(tick))

    def quote(self, flat: Quote) -> Quote:
        value, delta = (
            float(np.sum(self.gap(greek, self.whole.now))) for greek in ("value", "delta")
        )
        return replace(flat, value=flat.value + value, delta=flat.delta + delta)

    def hedger(self, flat: Hedger) -> Hedger:
        return _Escrowed(self, flat) if self.whole.market.dividends else flat

    def notes(self) -> Iterator[str]:
        if self.whole.liability.has_own_volatilities:
            yield (
                "it needs one volatility for the whole book, so its rule and its cost of hedging "
                "use market.volatility, not the legs' own"
            )


@dataclass
class _Escrowed(Hedger):
    flattening: Flattening
    flat: Hedger

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.flat.rebalance(self.flattening.tick(tick), held)

    def enter_free(self, tick: Tick) -> Array:
        return self.flat.enter_free(self.flattening.tick(tick))

    def advise(self, tick: Tick, held: Array) -> Band:
        return self.flat.advise(self.flattening.tick(tick), held)
