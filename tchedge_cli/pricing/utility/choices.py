"""What a rule on given dates chooses among, and what it owes at the ends of its grid."""

from collections.abc import Iterator

import numpy as np

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.pricing.outlook import glimpses, time_value_legs
from tchedge_cli.pricing.utility.holdings import Hedges, HoldingGrid, on_lots
from tchedge_cli.pricing.utility.trades import Tariff


class Choices:
    """Where the hedge will be, and ever wider cells out to `reach` times as far."""

    def __init__(
        self, problem: Problem, fineness: float, reach: float = 1000, cells: int = 24
    ) -> None:
        self.problem, costs = problem, problem.costs
        fineness *= 3 if problem.peers else 1  # a difference of two edges magnifies their errors
        grid = HoldingGrid(problem, _likely_hedges(problem), costs.exit).at(0.7 * fineness)
        self.span = float(np.ptp(grid))
        below, above = (
            np.geomspace(cell, reach * self.span, cells) for cell in np.diff(grid)[[0, -1]]
        )
        grid = np.concatenate([grid[0] - below[::-1], grid, grid[-1] + above])
        if costs.exit:
            grid[np.abs(grid).argmin()] = 0.0
        self.grid = on_lots(grid, costs.lot)

    def at(self, time: float) -> Array:
        """In forwards. Lots are shares, whose dividends are not reinvested."""
        problem = self.problem
        return (
            self.grid / problem.market.shares_per_forward(problem.end, time)
            if problem.costs.lot
            else self.grid
        )

    def unwinding(self, forward: Array) -> Array:
        """The values at the end, before any payoff."""
        charge = Tariff(self.problem, self.problem.end, forward, self.span).charge(self.grid)
        return charge * (self.problem.costs.exit & (self.grid != 0))


def remote_legs(book: Book, problem: Problem) -> Book:
    """Options out of reach, and legs that expire now."""
    settled = Book(tuple(leg for leg in book.legs if leg.fixing is not None))
    return time_value_legs(book, problem.market)[1] + settled


def _likely_hedges(problem: Problem) -> Iterator[Hedges]:
    market, end = problem.market, problem.end
    books = [book + -remote_legs(book, problem) for book in problem.frame]
    expiries = [payoff.expiry for book in books for payoff in book.payoffs if payoff]
    for glimpse in glimpses(market, [0.0, *expiries, end]):
        tick = glimpse.tick
        for book in books:
            hedges = Hedges.of(problem, book, glimpse)
            # Shares that will be unwound owe a part of their value, which is hedged as well.
            unwound = Book(tuple(leg for leg in book.legs if _is_unwound(problem, leg.expiry)))
            shares = np.abs(BlackScholes(unwound, market).delta(tick))
            extra = problem.costs.one_way * shares / market.shares_per_forward(end, tick.time)
            yield hedges._replace(centres=hedges.centres + extra)


def _is_unwound(problem: Problem, expiry: float) -> bool:
    return problem.costs.exit or expiry < problem.end - SAME_TIME


def padding(
    problem: Problem, count: int, forwards: Array, owed: list[Payoff]
) -> tuple[Indices, Array]:
    """From `count` prices to the wider `forwards`: which value each takes, and what it adds.

    Out there the value follows the payoffs and their unwind.
    """
    extra = (forwards.shape[-1] - count) // 2
    edges = np.clip(np.arange(forwards.shape[-1]), extra, extra + count - 1)
    shift, unwound = np.zeros((2, *forwards.shape))
    for payoff in owed:
        shift += payoff.value(forwards) - payoff.value(forwards[..., edges])
        unwound += _is_unwound(problem, payoff.expiry) * payoff.mean_slope(forwards[..., edges])
    shift += problem.costs.one_way * np.abs(unwound) * (forwards - forwards[..., edges])
    return edges - extra, problem.required_risk_aversion() * shift
