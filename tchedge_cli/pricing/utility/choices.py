"""What a rule on given dates chooses among, and what it owes at the ends of its grid."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.pricing.outlook import price_samples, time_value_legs
from tchedge_cli.pricing.utility.holdings import Hedges, HoldingGrid, on_lots
from tchedge_cli.pricing.utility.trades import TradeCosts
from tchedge_cli.problem import Problem

# A rule refines each choice by a parabola, and so needs fewer holdings than a quote's lattice.
_RULE_FINENESS = 0.7
# In a world each holding costs a row of volatilities, and fewer still serve.
_WORLD_FINENESS = 0.8
_FAR_REACH = 1000.0  # in spans of the likely holdings, so that any real holding lies on the grid
_CELLS_ON_THE_WAY = 100  # a day's trade is then several cells long, even on a way of a month
_STEEPEST = 100  # γ times the value of the furthest holding that a world's step can exponentiate


class Choices:
    """The holdings to choose among: fine where the hedge will be, and ever wider further out."""

    def __init__(self, problem: Problem, fineness: float) -> None:
        # With a minimum each cell is dear, and far from the band few are needed.
        cells = 24 if problem.costs.is_affine or problem.costs.impact else 10
        reach = _FAR_REACH
        if problem.world:  # its steps cannot take values as steep as far holdings give
            problem = _covering(problem)
            fineness = _WORLD_FINENESS * fineness
            reach = 0.3
            cells = 4
        self.problem = problem
        costs = problem.costs
        self.remote = remote_legs(problem.liability, problem)
        if len(problem.books) > 1:  # a difference of two edges magnifies their errors
            fineness *= 3
        reaching = 0.0 if costs.exit else None
        likely = HoldingGrid(problem, _likely_hedges(problem), reaching=reaching)
        grid = likely.at(_RULE_FINENESS * fineness)
        held = problem.holding / problem.market.shares_per_forward(problem.end)
        if costs.impact:
            grid = _with_way_there(grid, held, math.ceil(_CELLS_ON_THE_WAY * fineness))
        self.span = float(np.ptp(grid))
        steepest = _STEEPEST / (problem.aversion * problem.market.spot) if problem.world else np.inf

        def outer_offsets(cell: float, distance: float) -> Array:
            """Return ever wider offsets past an end, for the hedger's holding `distance` away."""
            furthest = max(reach * self.span, min(distance, steepest))
            return np.geomspace(cell, furthest, cells)

        below = outer_offsets(cell=grid[1] - grid[0], distance=grid[0] - held)
        above = outer_offsets(cell=grid[-1] - grid[-2], distance=held - grid[-1])
        grid = np.concatenate([grid[0] - below[::-1], grid, grid[-1] + above])
        if costs.exit:
            grid[np.abs(grid).argmin()] = 0.0
        self.grid = on_lots(grid, costs.lot)

    def at(self, time: float) -> Array:
        """Return the holdings at that time, in forwards.

        Lots are shares, whose dividends are not reinvested.
        """
        problem = self.problem
        if problem.costs.lot:
            return self.grid / problem.market.shares_per_forward(problem.end, time)
        return self.grid

    def unwinding(self, forward: Array) -> Array:
        """Return γ times the cost of closing each holding at the end, a row for each price."""
        tariff = TradeCosts(self.problem, self.problem.end, forward, self.span)
        is_charged = self.problem.costs.exit & (self.grid != 0)
        return tariff.charge(-self.grid) * is_charged


def _with_way_there(grid: Array, held: float, cells: int) -> Array:
    """Extend the grid by even cells to the holding that the hedger has now.

    With price impact the trade from there is spread over days, and passes through those cells.
    """
    low = min(grid[0], held)
    high = max(grid[-1], held)
    longest = (high - low) / cells
    ends = np.unique([low, *grid, high])
    # A sliver beside the last node would spoil the parabolas that refine a choice.
    ends = ends[np.append(np.diff(ends) > 0.2 * np.diff(grid).min(), True)]
    pieces = (
        np.linspace(a, b, math.ceil((b - a) / longest), endpoint=False) for a, b in pairwise(ends)
    )
    return np.concatenate([*pieces, ends[-1:]])


def _covering(problem: Problem) -> Problem:
    """Return a lognormal problem whose prices reach as far as the world's."""
    first = min(leg.expiry for book in problem.books for leg in book.legs if leg.fixing is None)
    volatility = problem.dynamics.covering_volatility(first, problem.end)
    return problem.marked_as_moving(Curve((volatility,)))


def remote_legs(book: Book, problem: Problem) -> Book:
    """Return the options that are out of reach, and the legs that expire now."""
    settled = Book(tuple(leg for leg in book.legs if leg.fixing is not None))
    return time_value_legs(problem.marks.of(book)).far + settled


def _likely_hedges(problem: Problem) -> Iterator[Hedges]:
    """Yield each book's best holdings without costs, at likely prices over its life."""
    market = problem.market
    end = problem.end
    books = [book + -remote_legs(book, problem) for book in problem.books]
    expiries = [payoff.expiry for book in books for payoff in book.payoffs if payoff]
    for sample in price_samples(market, [0.0, *expiries, end]):
        tick = sample.tick
        for book in books:
            hedges = Hedges.of(problem, book, sample)
            # Shares that will be unwound owe a part of their value, which is hedged as well.
            unwound = Book(tuple(leg for leg in book.legs if _is_unwound(problem, leg.expiry)))
            shares = np.abs(problem.marks.of(unwound).delta(tick))
            extra = problem.costs.one_way * shares / market.shares_per_forward(end, tick.time)
            yield hedges._replace(centres=hedges.centres + extra)


def _is_unwound(problem: Problem, expiry: float) -> bool:
    """Tell whether dropping the hedge of a leg with that expiry is charged."""
    return problem.costs.exit or expiry < problem.end - SAME_TIME


def unwinding_beyond(problem: Problem, forwards: Array, edges: Array, owed: list[Payoff]) -> Array:
    """Return how much more it costs to unwind the payoffs' hedge at `forwards` than at `edges`."""
    unwound = (each.mean_slope(edges) for each in owed if _is_unwound(problem, each.expiry))
    return problem.costs.one_way * np.abs(sum(unwound, 0 * edges)) * (forwards - edges)
