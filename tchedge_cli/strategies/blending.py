"""A solver's rule at any volatility, interpolated between its solutions at a few."""

from collections.abc import Sequence

import numpy as np

from tchedge_cli.marks.per_path import PathMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.interpolation import cubic_weights
from tchedge_cli.strategies.base import AnyStrategy, Strategy
from tchedge_cli.strategies.hedgers import Band, Hedger
from tchedge_cli.strategies.settings import TimedSettings


class Blend(Strategy[TimedSettings]):
    """A rule for paths that each have a volatility of their own.

    A path holds delta at its own volatility, plus an offset. The offset is interpolated from how
    far each solution's holding lies from that solution's delta.
    """

    marks: PathMarks

    def __init__(self, solutions: Sequence[AnyStrategy], nodes: Array, marks: PathMarks) -> None:
        super().__init__(solutions[0].settings, solutions[0].problem, marks)
        self.solutions = solutions
        self.log_volatilities = np.log(nodes)

    def hedger(self) -> Hedger:
        return BlendedHedger(self)


class BlendedHedger(Hedger):
    """A `Blend` on one block of paths."""

    def __init__(self, blend: Blend) -> None:
        self.blend = blend
        self.hedgers = [each.hedger() for each in blend.solutions]

    def _blended(self, tick: Tick, held: Array | None) -> Array:
        """Return the band's four lines on each path, in the order of `Band`.

        Each is the path's own delta plus the solutions' distances from theirs, cubic in log
        volatility and kept within their range. With no holding, every line is the first holding of
        a free entry.
        """
        blend = self.blend
        first, weights = cubic_weights(blend.log_volatilities, np.log(blend.marks.volatility(tick)))
        stencil = len(weights)  # each path reads this many solutions, starting at `first`
        gaps = np.empty((stencil, 4, len(first)))  # solution x line x path
        every = np.arange(len(first))
        is_flat = np.zeros(gaps.shape, dtype=bool)
        for node, (solution, hedger) in enumerate(zip(blend.solutions, self.hedgers, strict=True)):
            paths = np.flatnonzero((first <= node) & (node < first + stencil))
            if not len(paths):
                continue
            part = Tick(tick.time, tick.spot[paths], tick.log_spot[paths])
            if held is None:
                lines = np.array([hedger.enter_free(part)] * 4)
            else:
                lines = np.array(hedger.advise(part, held[paths]))
            slot = node - first[paths]
            is_flat[slot, :, paths] = (lines == 0).T
            gaps[slot, :, paths] = (lines - solution.marks.delta(part)).T
        # Holding exactly nothing does not interpolate, so the nearest solution decides it.
        nearest = weights.argmax(axis=0)
        gaps = np.where(is_flat, gaps[nearest, :, every].T, gaps)
        gap = (weights[:, None] * gaps).sum(axis=0)
        gap = gap.clip(gaps.min(axis=0), gaps.max(axis=0))
        return np.where(is_flat[nearest, :, every].T, 0.0, gap + blend.marks.delta(tick))

    def enter_free(self, tick: Tick) -> Array:
        return self._blended(tick, None)[0]

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return Band(*self._blended(tick, held)).apply(held)
