"""Hold no shares."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.strategies.base import DeltaHedger, Hedger, Quote, Strategy, TimedSettings


class Unhedged(Strategy[TimedSettings]):
    @property
    def interval(self) -> None:
        return None

    @cached_property
    def dates(self) -> Array:
        return np.zeros(1)

    def quote(self) -> Quote:
        return replace(super().quote(), delta=0.0)

    def hedger(self) -> Hedger:
        return DeltaHedger(lambda tick: np.zeros_like(tick.spot))
