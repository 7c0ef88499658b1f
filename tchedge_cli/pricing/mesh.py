"""A grid of forward prices, and the fully implicit step that both nonlinear solvers take.

Differences are taken in the price itself, so a linear payoff is reproduced exactly, and the step
is monotone on any grid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array, Indices

_REACH = 7.0  # standard deviations beyond the outer strikes
_STRETCH = 0.08  # how much one cell exceeds the last, on the coarsest grid
_SAME_STRIKE = 1e-9  # strikes within this relative distance share one node


class Anchor(NamedTuple):
    """A strike, and the distance in log price within which its cells stay small."""

    strike: float
    width: float


def _distances(length: float, width: float, stretch: float, level: int) -> Array:
    """Return the nodes' distances from an anchor. Each level halves every cell."""
    span = math.asinh(length / width)
    return width * np.sinh(np.linspace(0, span, math.ceil(span / stretch) * 2**level + 1))


@dataclass(frozen=True)
class Mesh:
    """Forward prices, unevenly spaced, that are densest at the strikes."""

    nodes: Array

    @classmethod
    def around(
        cls,
        anchors: list[Anchor],
        sd: float,
        level: int,
        log_reach: Callable[[float, float], float] = lambda price, sds: abs(sds),
    ) -> "Mesh":
        """Lay a mesh on which every strike is a node.

        `sd` is that of the log price over the whole life, and `log_reach` is as in `Dynamics`.
        """
        distinct: list[Anchor] = []
        for anchor in sorted(anchors):
            if distinct and anchor.strike < distinct[-1].strike * (1 + _SAME_STRIKE):
                same = distinct.pop()
                anchor = Anchor(same.strike, min(anchor.width, same.width))
            distinct.append(anchor)
        reach = _REACH * sd + sd * sd / 2
        stretch = _STRETCH / max(1.0, math.sqrt(sd))

        def outward(anchor: Anchor, length: float) -> Array:
            distances = _distances(abs(length), anchor.width, stretch, level)
            return anchor.strike * np.exp(math.copysign(1, length) * distances)

        lowest = distinct[0]
        highest = distinct[-1]
        # Each piece ascends, and leaves out the node that the piece before it ends on.
        pieces = [outward(lowest, -log_reach(lowest.strike, -reach))[::-1]]
        for low, high in pairwise(distinct):
            half = math.log(high.strike / low.strike) / 2
            pieces.append(outward(low, half)[1:])
            pieces.append(outward(high, -half)[::-1][1:])
        pieces.append(outward(highest, log_reach(highest.strike, reach))[1:])
        return cls(np.concatenate(pieces))

    def nearest(self, strikes: Array) -> Indices:
        """Return the index of the node nearest each strike."""
        return np.abs(self.nodes - strikes[:, None]).argmin(axis=1)

    @cached_property
    def cells(self) -> Array:
        return np.diff(self.nodes)

    @cached_property
    def _coupling(self) -> tuple[Array, Array]:
        """F²/2 times the weights of a node's neighbours in the second difference."""
        below, above = np.zeros((2, len(self.nodes)))  # the two end values stay fixed
        scale = self.nodes[1:-1] / (self.cells[:-1] + self.cells[1:])
        below[1:-1] = scale * (self.nodes[1:-1] / self.cells[:-1])
        above[1:-1] = scale * (self.nodes[1:-1] / self.cells[1:])
        return below, above

    def curvature(self, values: Array) -> Array:
        """Return F² V'' / 2 at each node, for the forward price F and the values V."""
        below, above = self._coupling
        rises = np.diff(values)
        curvature = np.zeros_like(values)
        curvature[1:-1] = above[1:-1] * rises[1:] - below[1:-1] * rises[:-1]
        return curvature

    def implicit_change(self, curvature: Array, variance: Array) -> Array:
        """Return the change over one step, given the curvature before it and each node's variance.

        It has the sign of gamma after the step. Solving for the change and not for the new value
        keeps that sign clear of rounding in the smallest cells.
        """
        from scipy.linalg.lapack import dgtsv  # slow to import, and closed forms do without

        to_below, to_above = self._coupling
        below = variance * to_below
        above = variance * to_above
        source = variance * curvature
        _, _, _, change, _ = dgtsv(
            -below[1:],
            1 + below + above,
            -above[:-1],
            source,
            overwrite_dl=True,
            overwrite_d=True,
            overwrite_du=True,
            overwrite_b=True,
        )
        return change


def graded_variances(total: float, steps: int) -> Array:
    """Return the variances left at each time step, from 0 at expiry to `total`.

    The steps are tiny near expiry, while the payoff's corners are sharp.
    """
    return total * np.linspace(0, 1, steps + 1) ** 3
