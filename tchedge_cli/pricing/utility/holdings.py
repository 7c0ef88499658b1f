"""The holdings that dynamic programming chooses among, in forward contracts.

They follow where the hedge will be, so that a large leg takes only the cells its chances earn.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.pricing.band_shape import optimal_band
from tchedge_cli.pricing.outlook import PriceSample
from tchedge_cli.problem import Problem

_CELLS = 100  # at a fineness of 1, before any are added to grade gaps or saved inside wide bands
_BINS = 300  # the most groups into which the sampled holdings are sorted
_GRADING = 0.25  # how much a cell may exceed its neighbour
_CELLS_IN_BAND = 16  # more between a band's centre and its edge gain nothing


class Hedges(NamedTuple):
    """A weighted sample of holdings, each with the half-width of the band round it."""

    centres: Array
    widths: Array
    weights: Array

    @classmethod
    def of(cls, problem: Problem, book: Book, sample: PriceSample) -> "Hedges":
        """Return the book's best holdings without costs at the sampled prices, and their bands."""
        tick, weights = sample
        market = problem.market
        costs = problem.costs
        model = problem.marks.of(book)
        tolerance = market.discount(problem.end, tick.time) / problem.aversion
        # Without gamma, a trade pays once the risk that it removes for good is worth its cost.
        risk = market.variance.integral(tick.time, problem.end) * tick.spot**2 / tolerance
        at_rest = costs.per_unit(tick.spot) / risk + np.sqrt(2 * costs.fee / risk)
        merton = problem.merton_holding(tick)
        gamma = model.gamma(tick) - merton / tick.spot
        moving = optimal_band(costs, tick.spot, gamma, tolerance).edge
        shares = market.shares_per_forward(problem.end, tick.time)
        return cls(
            centres=(model.delta(tick) + merton) / shares,
            widths=np.maximum(at_rest, moving) / shares,
            weights=weights,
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
        market = problem.market
        end = problem.end
        risk = market.forward(end) * market.variance.integral(0, end) ** 0.5
        coarsest = max(1 / (problem.aversion * risk), np.ptp(edges) / _CELLS)
        sizes = np.minimum(sizes, coarsest)

        def cell_at(holding: float) -> float:
            distances = np.maximum(edges[:-1] - holding, holding - edges[1:]).clip(min=0)
            return (sizes + _GRADING * distances).min()

        low = edges[0] - 2 * cell_at(edges[0])
        high = edges[-1] + 2 * cell_at(edges[-1])
        if reaching is not None:
            low = min(low, reaching)
            high = max(high, reaching)
        nodes = [low]
        while nodes[-1] < high:
            nodes.append(nodes[-1] + cell_at(nodes[-1]))
        self.nodes = np.array(nodes)

    def at(self, fineness: float) -> Array:
        """Return the holdings, with `fineness` times as many cells as `nodes` has."""
        cells = len(self.nodes) - 1
        places = np.linspace(0, cells, max(round(cells * fineness), 4) + 1)
        return np.interp(places, np.arange(cells + 1), self.nodes)


def on_lots(holdings: Array, lot: float, offset: float = 0.0) -> Array:
    """Move holdings to those that make whole lots with `offset`, and drop the repeats."""
    if not lot:
        return holdings
    lots = np.rint((holdings + offset) / lot)
    spare_below = lots[0] - [1, 2]
    spare_above = lots[-1] + [1, 2]
    return lot * np.unique([*lots, *spare_below, *spare_above]) - offset


def _cell_sizes(centres: Array, widths: Array, chances: Array) -> tuple[Array, Array]:
    """Return bins of the sorted sample, and the size that cells should have in each."""
    spread = np.sqrt(chances @ np.square(centres - chances @ centres))
    rounding = 1e-9 * np.abs(centres).max()
    useful = np.minimum(widths, spread) if spread > rounding else widths
    finest = np.where(widths > 0, useful / _CELLS_IN_BAND, 1e-5 * spread).clip(rounding or 1e-9)

    per_bin = math.ceil(len(centres) / _BINS)
    firsts = np.arange(0, len(centres), per_bin)
    edges = np.append(centres[firsts], centres[-1])
    finest = np.minimum.reduceat(finest, firsts)
    lengths = np.diff(edges)
    density = np.add.reduceat(chances, firsts) / np.maximum(lengths, finest)
    # Cells as dense as chance^(1/3) round least on average. A remote but large leg can claim all
    # of those, so as many again follow the chance itself.
    root = np.cbrt(density)
    per_length = root / (root @ np.maximum(lengths, finest)) + density
    return edges, np.maximum(2 / (_CELLS * per_length), finest)
