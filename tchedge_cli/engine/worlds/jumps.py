"""Merton's jumps, on top of any other motion."""

import numpy as np

from tchedge_cli.engine.worlds.base import Motion
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.world import Jumps


class JumpingMotion(Motion):
    def __init__(self, smooth: Motion, jumps: Jumps) -> None:
        super().__init__(smooth.world, smooth.market, smooth.paths, smooth.generator)
        self.smooth, self.jumps = smooth, jumps

    def move(self, start: float, end: float, drift: float) -> Array:
        jumps, expected = self.jumps, self.jumps.intensity * self.market.years(end, start)
        move = self.smooth.move(start, end, drift - expected * (jumps.moment(1) - 1))
        self.variance, counts = self.smooth.variance, self.generator.poisson(expected, self.paths)
        hit = np.flatnonzero(counts)
        move[hit] += self.generator.normal(
            jumps.mean * counts[hit], jumps.sd * np.sqrt(counts[hit])
        )
        return move
