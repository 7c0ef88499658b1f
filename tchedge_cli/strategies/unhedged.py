"""Hold no shares."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.costs import Costs
from tchedge_cli.strategies.base import Strategy
from tchedge_cli.strategies.hedgers import DeltaHedger, Hedger
from tchedge_cli.strategies.quote import Quote
from tchedge_cli.strategies.settings import TimedSettings


class Unhedged(Strategy[TimedSettings]):
    """Hold no shares."""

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

    def cost_of_ends(self, costs: Costs) -> float:
        return 0.0
