"""Exact steps of geometric Brownian motion."""

import math

from tchedge_cli.engine.worlds.base import Motion
from tchedge_cli.model.arrays import Array


class LognormalMotion(Motion):
    def move(self, start: float, end: float, drift: float) -> Array:
        variance = self.world.diffusion(self.market, start, end)
        move = self.generator.standard_normal(self.paths)
        move *= math.sqrt(variance)
        move += drift - variance / 2
        return move
