"""The holdings that dynamic programming chooses among, in forward contracts.

They follow where the hedge will be, so that a large leg takes only the cells its chances earn.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.pricing.band_shape import optimal_band
from tchedge_cli.pricing.outlook import PriceSample
from tchedge_cli.problem import Problem

_CELLS = 100  # at a fineness of 1, before any are added to grade gaps or saved inside wide bands
_BINS = 300
_GRADING = 0.25  # how much a cell may exceed its neighbour
_CELLS_IN_BAND = 16  # more between a band's centre and its edge gain nothing


class Hedges(NamedTuple):
    """A weighted sample of holdings, each with the half-width of the band round it."""

    centres: Array
    widths: Array
    weights: Array

    @classmethod
    def of(cls, problem: Problem, book: Book, sample: PriceSample) -> "Hedges":
        (tick, weights), market, costs = sample, problem.market, problem.costs
        model = problem.marks.of(book)
        tolerance = market.discount(problem.end, tick.time) / problem.aversion
        # Without gamma, a trade pays once the risk that it removes for good is worth its cost.
        risk = market.variance.integral(tick.time, problem.end) * tick.spot**2 / tolerance
        at_rest = costs.per_unit(tick.spot) / risk + np.sqrt(2 * costs.fee / risk)
        merton = problem.merton_holding(tick)
        moving = optimal_band(
            costs, tick.spot, model.gamma(tick) - merton / tick.spot, tolerance
        ).edge
        shares = market.shares_per_forward(problem.end, tick.time)
        return cls(
            (model.delta(tick) + merton) / shares, np.maximum(at_rest, moving) / shares, weights
        )


class HoldingGrid:
    """Grids of one shape and any fineness, so that their errors extrapolate."""

    def __init__(
        self, problem: Problem, samples: Iterable[Hedges], reaching: float | None = None
    ) -> None:
        """Lay cells where the samples lie, and from there to the holding `reaching`, if given."""
        centres, widths, weights = map(np.concatenate, zip(*samples, strict=True))
        order = np.argsort(centres, kind="stable")
        edges, sizes = _cell_sizes(centres[order], widths[order], weights[order] / weights.sum())
        # However remote, a cell whose risk is large beside 1/γ would take over the disutility.
        market, end = problem.market, problem.end
        risk = market.forward(end) * market.variance.integral(0, end) ** 0.5
        coarsest = max(1 / (problem.aversion * risk), np.ptp(edges) / _CELLS)
        sizes = np.minimum(sizes, coarsest)

        def cell_at(holding: float) -> float:
            distances = np.maximum(edges[:-1] - holding, holding - edges[1:]).clip(min=0)
            return (sizes + _GRADING * distances).min()

        low, high = edges[0] - 2 * cell_at(edges[0]), edges[-1] + 2 * cell_at(edges[-1])
        nodes = [low if reaching is None else min(low, reaching)]
        while nodes[-1] < (high if reaching is None else max(high, reaching)):
            nodes.append(nodes[-1] + cell_at(nodes[-1]))
        self.nodes = np.array(nodes)

    def at(self, fineness: float) -> Array:
        cells = len(self.nodes) - 1
        places = np.linspace(0, cells, max(round(cells * fineness), 4) + 1)
        return np.interp(places, np.arange(cells + 1), self.nodes)


def on_lots(holdings: Array, lot: float, offset: float = 0.0) -> Array:
    """Move holdings to those that make whole lots with `offset`, and drop the repeats."""
    if not lot:
        return holdings
    lots = np.rint((holdings + offset) / lot)
    return lot * np.unique([*lots, *(lots[0] - [1, 2]), *(lots[-1] + [1, 2])]) - offset


def _cell_sizes(centres: Array, widths: Array, chances: Array) -> tuple[Array, Array]:
    """Return bins of the sorted sample, and the size that cells should have in each."""
    spread = np.sqrt(chances @ np.square(centres - chances @ centres))
    rounding = 1e-9 * np.abs(centres).max()
    useful = np.minimum(widths, spread) if spread > rounding else widths
    finest = np.where(widths > 0, useful / _CELLS_IN_BAND, 1e-5 * spread).clip(rounding or 1e-9)

    firsts = np.arange(0, len(centres), -(-len(centres) // _BINS))
    edges, finest = np.append(centres[firsts], centres[-1]), np.minimum.reduceat(finest, firsts)
    lengths = np.diff(edges)
    density = np.add.reduceat(chances, firsts) / np.maximum(lengths, finest)
    # Cells as dense as chance^(1/3) round least on average. A remote but large leg can claim all
    # of those, so as many again follow the chance itself.
    root = np.cbrt(density)
    per_length = root / (root @ np.maximum(lengths, finest)) + density
    return edges, np.maximum(2 / (_CELLS * per_length), finest)
