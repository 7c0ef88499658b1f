"""A large book's delta and gamma on many paths, from one table a date that all blocks share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import RemainingPayoff
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import is_negligible
from tchedge_cli.numerics.normal import normal_cdf, normal_density

# A table is used only within these limits.
_FEWEST_STRIKES = 8
_FEWEST_PATHS = 2000
_MOST_NODES = 8000

_NODES_PER_SD = 8  # Hermite's cubic is then within 4e-7 of each option's delta
_REACH = 8  # standard deviations, beyond which delta is flat
_KEPT_NODES = 1_000_000  # some tens of megabytes, however many dates there are


class DeltaTable(NamedTuple):
    """A book's delta at one time, as a cubic in each cell of an even grid of log prices."""

    start: float  # in log price
    spacing: float
    cubics: Array  # cell x power

    def _at(self, tick: Tick) -> tuple[Array, Array]:
        """Return the cubic's coefficients for each price, and its place in its cell from 0 to 1."""
        place = tick.log_spot - self.start
        place *= 1 / self.spacing
        np.clip(place, 0, len(self.cubics) - 1, out=place)
        cell = np.floor(place)
        place -= cell
        return self.cubics.take(cell.astype(np.intp), axis=0, mode="clip").T, place

    def delta(self, tick: Tick) -> Array:
        terms, place = self._at(tick)
        total = terms[3] * place
        for power in (2, 1):
            total += terms[power]
            total *= place
        total += terms[0]
        return total

    def gamma(self, tick: Tick) -> Array:
        terms, place = self._at(tick)
        total = terms[3] * place
        total *= 1.5
        total += terms[2]
        place *= 2
        total *= place
        total += terms[1]
        total /= self.spacing * tick.spot
        return total


def _table(lives: list[RemainingPayoff]) -> DeltaTable | None:
    """Return a table of the book's delta, or None where the formulas serve better."""
    linear = sum(life.shares_per_forward * life.payoff.slope for life in lives)
    lives = [life for life in lives if life.payoff.corners]
    if sum(len(life.payoff.corners) for life in lives) < _FEWEST_STRIKES:
        return None
    if any(life.escrow or is_negligible(life.sd) for life in lives):
        return None
    centres, sds, bends, jumps = np.transpose(
        [
            (
                math.log(strike) - life.log_growth - life.sd**2 / 2,
                life.sd,
                life.shares_per_forward * bend,
                life.shares_per_forward * jump / (strike * life.sd),
            )
            for life in lives
            for strike, bend, jump in life.payoff.corners
        ]
    )
    start = (centres - _REACH * sds).min()
    spacing = sds.min() / _NODES_PER_SD
    stop = (centres + _REACH * sds).max()
    count = math.ceil((stop - start) / spacing) + 2
    if count > _MOST_NODES:
        return None
    scores = ((start + spacing * np.arange(count))[:, None] - centres) / sds
    density = normal_density(scores.clip(-12, 12))  # underflow is slow
    slopes = spacing * (density @ (bends / sds) - (density * scores) @ (jumps / sds))
    deltas = linear + density @ jumps + normal_cdf(scores) @ bends
    # Hermite's cubic in each cell, from delta and its slope at the cell's two ends.
    rise = np.diff(deltas)
    near = slopes[:-1]
    far = slopes[1:]
    powers = (deltas[:-1], near, 3 * rise - 2 * near - far, near + far - 2 * rise)
    return DeltaTable(start, spacing, np.column_stack(powers))


@dataclass(frozen=True)
class TabulatedMarks(QuotedMarks):
    """Quoted marks for a trading rule. A few prices or strikes still get the formulas."""

    @cached_property
    def _tables(self) -> dict[float, DeltaTable | None]:
        return {}

    @cached_property
    def _is_large(self) -> bool:
        return sum(len(payoff.corners) for payoff, _ in self.book.parts) >= _FEWEST_STRIKES

    def _table_for(self, tick: Tick) -> DeltaTable | None:
        if not self._is_large or len(tick.spot) < _FEWEST_PATHS:
            return None
        if tick.time in self._tables:
            return self._tables[tick.time]
        table = _table(self.lives(tick))
        if len(self._tables) * (len(table.cubics) if table else _MOST_NODES) < _KEPT_NODES:
            self._tables[tick.time] = table
        return table

    def _delta(self, tick: Tick) -> Array:
        table = self._table_for(tick)
        return table.delta(tick) if table else super()._delta(tick)

    def _gamma(self, tick: Tick) -> Array:
        table = self._table_for(tick)
        return table.gamma(tick) if table else super()._gamma(tick)
