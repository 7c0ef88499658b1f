"""The interface of a simulated world."""

from abc import ABC, abstractmethod

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Market
from tchedge_cli.model.world import World


class Motion(ABC):
    """One block of paths."""

    variance: Array | None = None  # a state that a hedger who knows the world may see

    def __init__(
        self, world: World, market: Market, paths: int, generator: np.random.Generator
    ) -> None:
        self.world, self.market, self.paths, self.generator = world, market, paths, generator

    @abstractmethod
    def move(self, start: float, end: float, drift: float) -> Array:
        """A new array of log returns, whose exponentials have the mean exp(drift)."""
