"""The market's marks in a world whose smile moves with the price and the variance.

A leg is marked at the world's value, plus a gap: Black-Scholes at the leg's own volatility, less
Black-Scholes at the volatility that its world value implied at the start. So the mark starts at the
quote and ends at the payoff, and a leg that is priced at its world value has no edge at any time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.marks.base import Greek, Marks, RemainingPayoff, WrappedMarks
from tchedge_cli.marks.model import WorldMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.market import STEADY, Tick
from tchedge_cli.model.payoff import Corner

# A digital has no implied volatility, so its smile is that of a call spread. This half-width, in sd
# of the log price at expiry, is narrow beside the smile and wide beside the cells of a table.
_HALF_SPREAD = 0.05


@dataclass(frozen=True)
class MovingMarks(WrappedMarks):
    """Quoted marks, plus what the world's values have gained on Black-Scholes since the start."""

    worlds: WorldMarks  # for any book

    @cached_property
    def _at_start(self) -> Marks:
        """The book's corners as calls, each at the volatility that its world value implies."""
        calls = (call for life in self.lives_at(0.0) for call in self._calls(life))
        return self.inner.european.of(Book(tuple(calls)))

    @cached_property
    def _in_world(self) -> Marks:
        return self.worlds.of(self._at_start.book.map(lambda leg: replace(leg, volatility=None)))

    def _calls(self, life: RemainingPayoff) -> Iterator[Leg]:
        """Yield one payoff's calls. Each volatility keeps the steps that the payoff's own has."""
        expiry = life.payoff.expiry
        half_spread = _HALF_SPREAD * math.sqrt(self.worlds.world.diffusion(0.0, expiry))
        corners = [each for corner in life.payoff.corners for each in _bends(corner, half_spread)]
        sds = self.worlds.implied_sds(np.array([each.strike for each in corners]), expiry)
        shape = life.volatility.scaled(1 / life.sd) if life.sd else STEADY.scaled(expiry**-0.5)
        for corner, sd in zip(corners, sds.tolist(), strict=True):
            yield Leg("call", corner.strike, expiry, corner.bend, volatility=shape.scaled(sd))

    def _moved(self, name: Greek, tick: Tick) -> Array:
        if not self._at_start.book.alive(tick.time) or (name == "value" and not tick.time):
            return np.zeros_like(tick.spot)
        return self._in_world.greek(name, tick) - self._at_start.greek(name, tick)

    def greek(self, name: Greek, tick: Tick) -> Array:
        assert name in ("value", "delta"), "a ledger asks for no more"
        return self.inner.greek(name, tick) + self._moved(name, tick)

    def repricing(self, tick: Tick) -> Array:
        return self._moved("value", tick)

    def as_of(self, tick: Tick) -> Marks:
        world = self.worlds.world
        return _AsExpected(self, world, tick) if world.typical_variance else self


@dataclass(frozen=True)
class _AsExpected(WrappedMarks):
    """Marks at the latest prices, but at the variance that was expected at an earlier tick."""

    world: Dynamics
    earlier: Tick

    def greek(self, name: Greek, tick: Tick) -> Array:
        expected = self.world.expected_state(self.earlier, tick.time)
        return self.inner.greek(name, replace(tick, state=expected))


def _bends(corner: Corner, half_spread: float) -> Iterator[Corner]:
    """Yield a corner's bend, and a call spread for its jump."""
    if corner.bend:
        yield Corner(corner.strike, corner.bend)
    if corner.jump:
        reach = corner.strike * half_spread
        yield Corner(corner.strike - reach, corner.jump / (2 * reach))
        yield Corner(corner.strike + reach, -corner.jump / (2 * reach))
