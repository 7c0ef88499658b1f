"""Blocks of a history's returns, drawn at random and laid end to end."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tchedge_cli.dynamics.base import Dynamics, Move
from tchedge_cli.dynamics.fourier import fourier_payoff, lognormal_transform, lognormal_width
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick
from tchedge_cli.model.payoff import Payoff

# A finite sample's transform never fades, so its law is smoothed by this share of its sd.
_SMOOTHING = 0.005
_TOLERANCE = 1e-4  # for the same reason the Fourier integral ends early, at a transform this small
_WIDTH_SHARE = 0.2  # a sample's tails end, so this share of the usual range of prices holds them


@dataclass(frozen=True, eq=False)
class Resampled(Dynamics):
    """A block bootstrap of a history that wraps round. A path's state is its block's first row."""

    volatility: Curve  # the market's, which the moves do not use
    returns: Array
    row_length: float
    block: int  # in rows

    @property
    def period(self) -> float:
        return self.row_length

    def check_model(self, end: float) -> None:
        raise NotCovered(
            "a resampled world has no model to hedge by; use a rule that takes the market's"
        )

    def _sums(self, rows: int) -> Array:
        """Return the log return over the first `rows` of each block, recentred to a fair price."""
        running = np.concatenate([[0.0], self.returns, self.returns[:rows]]).cumsum()
        sums = running[rows : rows + len(self.returns)] - running[: len(self.returns)]
        return sums - math.log(np.exp(sums).mean())

    def step(self, tick: Tick, end: float, drift: float, generator: np.random.Generator) -> Move:
        move = np.full(len(tick.spot), drift)
        starts = tick.state
        row = round(tick.time / self.period)
        last = round(end / self.period)
        while row < last:
            done = row % self.block  # the rows of the current block that are already used
            if not done:
                starts = generator.integers(len(self.returns), size=len(move))
            rows = min(self.block - done, last - row)
            move += (self._sums(done + rows) - self._sums(done))[starts]
            row += rows
        return move, starts

    def expected_payoff(self, payoff: Payoff, forward: float) -> float:
        rows = round(payoff.expiry / self.period)
        sd = float(self.returns.std()) * math.sqrt(rows)
        blocks, rest = divmod(rows, self.block)

        def transform(power: Any) -> Any:
            chunks = np.array_split(power, len(power) // 200 + 1)  # to bound the memory

            def of_block(length: int) -> Any:
                """Return the transform of the return over the first `length` rows of a block."""
                sums = self._sums(length)
                means = [np.exp(np.outer(chunk, sums)).mean(axis=1) for chunk in chunks]
                return np.concatenate(means)

            whole = of_block(self.block)
            part = of_block(rest)
            smoothing = lognormal_transform(power, _SMOOTHING * sd)
            return whole**blocks * part * smoothing

        width = _WIDTH_SHARE * lognormal_width(sd)
        return fourier_payoff(payoff, forward, transform, sd=sd, width=width, tolerance=_TOLERANCE)
