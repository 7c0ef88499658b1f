"""Blocks of a history's returns, drawn at random and laid end to end."""

import numpy as np

from tchedge_cli.engine.worlds.base import Motion
from tchedge_cli.model.arrays import Array


class ResampledMotion(Motion):
    row = 0

    def move(self, start: float, end: float, drift: float) -> Array:
        history = self.world.resample
        assert history is not None
        move, last = np.full(self.paths, drift), round(end / history.period)
        while self.row < last:
            if not (done := self.row % history.block):
                self.starts = self.generator.integers(len(history.returns), size=self.paths)
            rows = min(history.block - done, last - self.row)
            move += (history.sums(done + rows) - history.sums(done))[self.starts]
            self.row += rows
        return move
