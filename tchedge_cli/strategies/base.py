"""The interface of a strategy: a trading rule, a quote, and a statement of their range."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.costs import COMPONENTS, Costs
from tchedge_cli.model.dates import check_date_count, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.outlook import expiries_that_matter
from tchedge_cli.pricing.unwinding import expected_unwind
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.hedgers import Hedger
from tchedge_cli.strategies.quote import Quote, doubts_of, quote_of, settled
from tchedge_cli.strategies.settings import Settings, TimedSettings

OwnSettings = TypeVar("OwnSettings", bound=Settings)


class VolatilityTracking(Enum):
    """How a rule takes a volatility that differs between paths and dates."""

    EXACTLY = auto()
    BETWEEN_SOLUTIONS = auto()
    AT_THE_START = auto()  # it depends on the path, or its dates on the volatility
    NEVER = auto()


class Strategy(ABC, Generic[OwnSettings]):
    """A hedging method applied to one problem, as adjusted for the method by `beliefs.py`.

    Only `hedger` is required. The defaults trade at even intervals, quote the marks, and cover
    every problem.
    """

    settings_type: ClassVar[type[Settings]] = TimedSettings
    # The keys that `compare` tunes, each with its range, or None for one that suits the book.
    free_settings: ClassVar[Mapping[str, tuple[float, float] | None]] = {}
    has_band: ClassVar[bool] = False
    covered_costs: ClassVar[tuple[str, ...]] = COMPONENTS  # the charges that its theory has

    def __init__(self, settings: OwnSettings, problem: Problem, marks: Marks) -> None:
        self.settings = settings
        self.problem = problem
        self.marks = marks
        self.check()

    # The rule.

    @abstractmethod
    def hedger(self) -> Hedger:
        """Return a fresh rule for a new block of paths."""

    @property
    def step(self) -> float:
        """The time between trading dates."""
        return self.settings.given_interval(self.problem.end) or self.problem.market.day

    @property
    def interval(self) -> float | None:
        """`step` as it is reported, which is None for a rule without regular dates."""
        return self.step

    @cached_property
    def dates(self) -> Array:
        """The times at which it may trade."""
        count = count_dates(self.step, self.problem.end)
        check_date_count(count)
        return tradable(self.problem, np.arange(count, dtype=float) * self.step)

    # The quote.

    def approximations(self) -> Iterator[Quote]:
        """Yield the quote, or a solver's quotes on ever finer grids.

        Problems whose quotes will be subtracted from one another must yield equally many, so that
        the quotes can be paired grid by grid.
        """
        yield quote_of(self.marks)

    def quote(self, is_rough: bool = False) -> Quote:
        """Refine the quote until it settles, or if `is_rough` only until it has an error."""
        return settled(self.approximations(), self.marks, is_rough)

    def cost_of_ends(self, costs: Costs) -> float:
        """Return what the first trade and the unwinds add to the quote, at the true `costs`."""
        entry = costs.bill(first_holding(self, costs), self.problem.now.spot, self.problem.dust)
        unwind = expected_unwind(replace(self.problem, costs=costs), self.step)
        return costs.entry * entry[0] + unwind

    @property
    def follows_world(self) -> bool:
        """Whether its marks are a world's own values, which move with that world by themselves."""
        return self.settings.knows_world and self.problem.world is not None

    def mark(self, tick: Tick) -> Array:
        """Return the strategy's own value of what is left of the liability."""
        return self.marks.value(tick)

    # The range in which the method holds.

    def check(self) -> None:
        """Raise `NotCovered` for a problem outside the method."""

    @property
    def follows(self) -> VolatilityTracking:
        """How the rule takes a backtest's changing volatility."""
        return VolatilityTracking.EXACTLY

    @property
    def assumption(self) -> str | None:
        """What a rule that depends on the path takes for granted without a history."""
        return None

    def notes(self) -> Iterator[str]:
        """Yield a note for each approximation that covers something its theory lacks."""
        yield from ()

    def doubts(self) -> Iterator[str]:
        """Yield a warning for each way in which the rule may be unreliable, with what to change."""
        yield from ()

    def doubts_of(self, quote: Quote, owed: Book) -> Iterator[str]:
        """Yield warnings about a quote of `owed`: the liability, or the legs that a trade adds."""
        return doubts_of(quote, self.marks.of(owed))


AnyStrategy = Strategy[Any]


def first_holding(strategy: AnyStrategy, costs: Costs) -> Array:
    """Return the holding with which the strategy opens today, from no shares."""
    hedger = strategy.hedger()
    now = strategy.problem.now
    flat = np.zeros(1)
    if not hedger.trades_today:
        return flat
    if not costs.entry:
        return costs.in_lots(hedger.enter_free(now))
    return costs.in_lots(hedger.advise(now, flat).apply(flat))


def tradable(problem: Problem, dates: Array) -> Array:
    """Return the dates at which a rule that wants `dates` can trade."""
    market = problem.market
    schedule = problem.schedule
    expiries = expiries_that_matter(problem.marks) if schedule.trades_at_expiries else []
    return schedule.tradable(dates, expiries, problem.end, market.day)


def constant_volatility(problem: Problem) -> float:
    """Return the market's volatility, for a method that needs it constant over the whole life."""
    levels = problem.market.volatility.levels(problem.end)
    if len(levels) > 1 or 0 in levels:
        raise NotCovered(
            "covers only a constant, positive market.volatility; give one number, "
            "or use leland or whalley-wilmott"
        )
    return levels.pop()
