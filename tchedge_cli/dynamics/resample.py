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

# A finite sample's transform never fades, so its law is smoothed by this share of its sd, and
# the integral ends early. Its tails end too, so a narrower range of prices holds them.
_SMOOTHING, _TOLERANCE, _WIDTH_SHARE = 0.005, 1e-4, 0.2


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
        move, starts = np.full(len(tick.spot), drift), tick.state
        row, last = round(tick.time / self.period), round(end / self.period)
        while row < last:
            if not (done := row % self.block):
                starts = generator.integers(len(self.returns), size=len(move))
            rows = min(self.block - done, last - row)
            move += (self._sums(done + rows) - self._sums(done))[starts]
            row += rows
        return move, starts

    def expected_payoff(self, payoff: Payoff, forward: float) -> float:
        rows = round(payoff.expiry / self.period)
        sd, (blocks, rest) = float(self.returns.std()) * math.sqrt(rows), divmod(rows, self.block)

        def transform(power: Any) -> Any:
            chunks = np.array_split(power, len(power) // 200 + 1)  # to bound the memory
            whole, part = (
                np.concatenate([np.exp(np.outer(chunk, sums)).mean(axis=1) for chunk in chunks])
                for sums in (self._sums(self.block), self._sums(rest))
            )
            smoothing = lognormal_transform(power, _SMOOTHING * sd)
            return whole**blocks * part * smoothing

        width = _WIDTH_SHARE * lognormal_width(sd)
        return fourier_payoff(payoff, forward, transform, sd, width, _TOLERANCE)
