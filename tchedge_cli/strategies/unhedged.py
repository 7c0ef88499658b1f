"""Hold no shares."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.strategies.base import DeltaHedger, Hedger, Strategy, TimedSettings
from tchedge_cli.strategies.quote import Quote


class Unhedged(Strategy[TimedSettings]):
    @property
    def interval(self) -> None:
        return None

    @cached_property
    def dates(self) -> Array:
        return np.zeros(1)

    def approximations(self) -> Iterator[Quote]:
        return (replace(quote, delta=0.0) for quote in super().approximations())

    def hedger(self) -> Hedger:
        return DeltaHedger(lambda tick: np.zeros_like(tick.spot))
