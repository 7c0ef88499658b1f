"""Back to delta once the hedge's value is off the book's: risk-reward paper, section 2."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from tchedge_cli.errors import InputError
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.market import Tick
from tchedge_cli.strategies.base import Strategy
from tchedge_cli.strategies.hedgers import Band, Hedger
from tchedge_cli.strategies.settings import TimedSettings
from tchedge_cli.syntax import fields


class ValueBandSettings(TimedSettings):
    """The keys of `value-band`."""

    threshold: fields.NonNegative | None = None


@dataclass
class MismatchHedger(Hedger):
    """A rule whose every trade resets its shares and bonds to the book's Black-Scholes value.

    The book changes at an expiry, so the first date after one resets it too.
    """

    model: Marks
    threshold: float
    bonds: Array | None = None  # in present value
    expiries_left: int = 0

    def _is_off(self, tick: Tick, held: Array, value: Array) -> Mask:
        """Tell on which paths the hedge must be reset."""
        if self.bonds is None or len(self.model.book.alive(tick.time)) != self.expiries_left:
            return np.ones(len(held), dtype=bool)
        hedge = held * tick.spot + self.bonds / self.model.market.discount(tick.time)
        return np.abs(hedge - value) > self.threshold

    def rebalance(self, tick: Tick, held: Array) -> Array:
        value = self.model.value(tick)
        delta = self.model.delta(tick)
        off = self._is_off(tick, held, value)
        reset = self.model.market.discount(tick.time) * (value - delta * tick.spot)
        self.bonds = reset if self.bonds is None else np.where(off, reset, self.bonds)
        self.expiries_left = len(self.model.book.alive(tick.time))
        return np.where(off, delta, held)

    def advise(self, tick: Tick, held: Array) -> Band:
        delta = self.model.delta(tick)
        if self.bonds is not None:
            return super().advise(tick, held)
        # A move since the holding was delta leaves a mismatch of (delta - holding)² / 2|Γ|.
        edge = np.sqrt(2 * self.threshold * abs(self.model.gamma(tick)))
        return Band.around(delta, edge, 0.0)


class ValueBand(Strategy[ValueBandSettings]):
    """Go back to delta once the hedge's value is a fixed sum from the book's."""

    settings_type = ValueBandSettings
    free_settings = MappingProxyType({"threshold": None})

    def check(self) -> None:
        if self.settings.threshold is None:
            raise InputError(
                "needs a threshold in money; give one, or let 'tchedge compare' find it"
            )

    def hedger(self) -> Hedger:
        return MismatchHedger(self.marks, self.settings.threshold or 0.0)

    @property
    def assumption(self) -> str:
        return "the last trade was earlier today, at the price where the holding was delta"
