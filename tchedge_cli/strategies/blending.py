"""A solver's rule at any volatility, between its solutions at a few."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.interpolation import cubic_weights
from tchedge_cli.strategies.base import AnyStrategy, Band, Hedger, Strategy, TimedSettings


class Blend(Strategy[TimedSettings]):
    """Each path gets delta at its own volatility, plus the solutions' distances from theirs."""

    def __init__(self, solutions: Sequence[AnyStrategy], volatilities: Array) -> None:
        super().__init__(solutions[0].settings, solutions[0].posed)
        self.solutions, self.log_volatilities = solutions, np.log(volatilities)

    def hedger(self) -> Hedger:
        return BlendedHedger(self)


class BlendedHedger(Hedger):
    def __init__(self, blend: Blend) -> None:
        self.blend, self.hedgers = blend, [each.hedger() for each in blend.solutions]

    def _blended(self, tick: Tick, held: Array | None) -> Array:
        assert tick.volatility is not None
        first, weights = cubic_weights(self.blend.log_volatilities, np.log(tick.volatility))
        gaps, every = np.empty((len(weights), 4, len(first))), np.arange(len(first))
        for node, (solution, hedger) in enumerate(
            zip(self.blend.solutions, self.hedgers, strict=True)
        ):
            if len(paths := np.flatnonzero((first <= node) & (node < first + len(weights)))):
                part = replace(
                    tick, spot=tick.spot[paths], log_spot=tick.log_spot[paths], volatility=None
                )
                lines = np.array(
                    [hedger.enter_free(part)] * 4
                    if held is None
                    else hedger.advise(part, held[paths])
                )
                # Going to exactly nothing is a choice of its own, which does not interpolate.
                lines[lines == 0] = np.nan
                gaps[node - first[paths], :, paths] = (lines - solution.black_scholes.delta(part)).T
        nearest = gaps[weights.argmax(axis=0), :, every].T
        gaps = np.where(np.isnan(gaps), nearest, gaps)
        gap = (weights[:, None] * gaps).sum(axis=0).clip(gaps.min(axis=0), gaps.max(axis=0))
        return np.nan_to_num(gap + self.blend.black_scholes.delta(tick))

    def enter_free(self, tick: Tick) -> Array:
        return self._blended(tick, None)[0]

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return Band(*self._blended(tick, held)).apply(held)
