"""The market's marks in a world whose variance is random."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.marks.base import LEAST_VOLATILITY
from tchedge_cli.marks.formulas import Part
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Tick


@dataclass(frozen=True)
class MovingMarks(QuotedMarks):
    """Quoted marks whose remaining variance moves with what the world expects.

    Each leg's is scaled by the variance that the world now expects over the leg's life, over what
    it expected for that time at the start. So today's marks are the quoted ones.
    """

    world: Dynamics = field(kw_only=True)
    held_at: Tick | None = None  # the prices at which the scales are taken, if not the latest

    def parts(self, tick: Tick) -> list[Part]:
        parts, when = [], self.held_at or tick
        for payoff, volatility, _ in super().parts(tick):
            if payoff.expiry > tick.time + SAME_TIME:
                scale = np.sqrt(self.world.surprise(when, payoff.expiry))
                positive = volatility.map(lambda each: max(each, LEAST_VOLATILITY))
                parts.append(self.part(payoff, positive.scaled(scale)))
        return parts

    def repricing(self, tick: Tick) -> Array:
        return self.value(tick) - QuotedMarks(self.book, self.market).value(tick)

    def as_of(self, tick: Tick) -> Self:
        return replace(self, held_at=tick)
