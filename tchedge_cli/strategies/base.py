"""The interface of a strategy: its dates, its quote and its next holding."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import model_validator

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.costs import COMPONENTS, Costs
from tchedge_cli.model.dates import DAY, check_date_count, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.pricing.equivalent_costs import equivalent_costs
from tchedge_cli.pricing.tabulated import Tabulated
from tchedge_cli.strategies.quote import Quote, Refinement, doubts_of
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.quantities import parse_whole


class Settings(fields.Block):
    """A strategy's keys in the experiment file."""

    type: str
    name: fields.Label | None = None
    volatility: fields.Volatility | None = None  # its own, for every leg

    def given_interval(self, life: float) -> float | None:
        return None


class TimedSettings(Settings):
    interval: fields.Time | None = None  # left out: one day, and `compare` may tune it
    revisions: Annotated[int, fields.between(1, limits.DATES, parse_whole)] | None = None

    @model_validator(mode="after")
    def _one_way_to_set_dates(self) -> Self:
        if self.interval and self.revisions:
            raise fields.BadKey(
                "revisions", "interval is given too; remove one (with --set, make it null)"
            )
        return self

    def given_interval(self, life: float) -> float | None:
        return life / self.revisions if self.revisions else self.interval


class ModelSettings(TimedSettings):
    model: Annotated[str, fields.one_of("market", "world")] | None = None


def knows_world(settings: Settings) -> bool:
    return settings.type == "minimum-variance" or (
        isinstance(settings, ModelSettings) and settings.model == "world"
    )


class Follows(Enum):
    """How a rule takes a volatility that differs between paths and dates."""

    EXACTLY = auto()
    BETWEEN_SOLUTIONS = auto()
    AT_THE_START = auto()  # it depends on the path, or its dates on the volatility
    NEVER = auto()


class Band(NamedTuple):
    """Holdings below `lower` go to `buy_to`, and those above `upper` go to `sell_to`."""

    lower: Array
    buy_to: Array
    sell_to: Array
    upper: Array

    @classmethod
    def around(cls, centre: Array, edge: Array | float, rebalance: Array | float) -> "Band":
        lower, upper = centre - edge, centre + edge
        if rebalance is edge:
            return cls(lower, lower, upper, upper)
        return cls(lower, centre - rebalance, centre + rebalance, upper)

    def in_lots(self, costs: Costs) -> "Band":
        """As it acts on holdings of whole lots."""
        if not costs.lot:
            return self
        buy_to, sell_to = costs.in_lots(self.buy_to), costs.in_lots(self.sell_to)
        lower, upper = np.ceil(self.lower / costs.lot), np.floor(self.upper / costs.lot)
        return Band(
            np.minimum(costs.lot * lower, buy_to),
            buy_to,
            sell_to,
            np.maximum(costs.lot * upper, sell_to),
        )

    def apply(self, held: Array) -> Array:
        if self.buy_to is self.lower and self.sell_to is self.upper:
            clipped = np.maximum(held, self.lower)
            return np.minimum(clipped, self.upper, out=clipped)
        sold = np.where(held > self.upper, self.sell_to, held)
        return np.where(held < self.lower, self.buy_to, sold)


class Hedger(ABC):
    """A trading rule on one block of paths. It may remember what it has seen."""

    @abstractmethod
    def rebalance(self, tick: Tick, held: Array) -> Array:
        """The next holding, in shares. Called once a date, in order; `held` is not changed."""

    def enter_free(self, tick: Tick) -> Array:
        """The first holding, where the first trade costs nothing."""
        return self.rebalance(tick, np.zeros_like(tick.spot))

    def advise(self, tick: Tick, held: Array) -> Band:
        """Like `rebalance`, but gives the decision for any holding."""
        return Band.around(self.rebalance(tick, held), 0.0, 0.0)


@dataclass
class DeltaHedger(Hedger):
    delta: Callable[[Tick], Array]

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.delta(tick)


@dataclass
class BandHedger(Hedger):
    band: Callable[[Tick], Band]

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.band(tick).apply(held)

    def enter_free(self, tick: Tick) -> Array:
        band = self.band(tick)
        return (band.lower + band.upper) / 2

    def advise(self, tick: Tick, held: Array) -> Band:
        return self.band(tick)


OwnSettings = TypeVar("OwnSettings", bound=Settings)


class Strategy(ABC, Generic[OwnSettings]):
    """A quote and a trading rule for one problem. `check` refuses what it does not cover."""

    settings_type: ClassVar[type[Settings]] = TimedSettings
    # The keys that `compare` tunes, each with its range, or None for one that suits the book.
    free_settings: ClassVar[Mapping[str, tuple[float, float] | None]] = {}
    has_band: ClassVar[bool] = False
    has_solver = False  # its quote takes more than a formula
    follows = Follows.EXACTLY
    knows_its_band: ClassVar[bool] = True  # `advise` is right for any holding
    fewest_approximations: ClassVar[int] = 2  # that it takes to tell a solver's error
    is_rough = False  # its quote stops at the second
    covered_costs: ClassVar[tuple[str, ...]] = COMPONENTS  # its theory has these

    def __init__(self, settings: OwnSettings, problem: Problem) -> None:
        self.settings = settings
        self.posed = problem  # as the ledger runs it
        self.problem = self._believed(problem)
        self.black_scholes: BlackScholes = Tabulated(self.problem.liability, self.problem.market)
        self.check()

    def _believed(self, problem: Problem) -> Problem:
        if (own := self.settings.volatility) is not None:
            problem = problem.at_volatility(curve := problem.market.on_clock(own))
            problem = replace(
                problem, world=problem.world and replace(problem.world, volatility=curve)
            )
        elif knows_world(self.settings):
            problem = problem.at_volatility((problem.world or problem.market).volatility)
        if set(problem.costs.components) - set(self.covered_costs):
            interval = self.settings.given_interval(problem.end) or DAY
            problem = replace(
                problem, costs=equivalent_costs(problem, interval, self.covered_costs)
            )
        return problem

    def as_believed(self, book: Book) -> Book:
        return self._believed(replace(self.posed, liability=book)).liability

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Settings:
        return cls.settings_type.model_validate(data)

    def check(self) -> None:
        """Raise `NotCovered` for a problem outside the method."""

    @property
    def interval(self) -> float | None:
        return self.step

    @property
    def step(self) -> float:
        """The time between trading dates."""
        return self.settings.given_interval(self.problem.end) or DAY

    @cached_property
    def dates(self) -> Array:
        count = count_dates(self.step, self.problem.end)
        check_date_count(count)
        return self.problem.tradable(np.arange(count, dtype=float) * self.step)

    @property
    def trades_today(self) -> bool:
        return True

    def approximations(self) -> Iterator[Quote]:
        """The quote, or a solver's ever finer ones. Peers must yield equally many."""
        yield self.quote_from(self.black_scholes, "Black-Scholes, no theory of costs")

    def quote(self) -> Quote:
        problem = self.problem
        refinement = Refinement(problem.liability, problem.market, self.fewest_approximations)
        for quote in self.approximations():
            is_settled = refinement.is_settled_by(quote)
            if is_settled or (self.is_rough and len(refinement.quotes) > 1):
                break
        return refinement.quote

    def premium(self) -> Quote:
        """The quote at which a simulation opens the position."""
        return self.quote()

    def notes(self) -> Iterator[str]:
        """How it stands in for what its theory lacks."""
        if lacking := [
            name for name in self.posed.costs.components if name not in self.covered_costs
        ]:
            yield (
                f"it has no theory for costs.{', costs.'.join(lacking)}, so it quotes and trades "
                f"at an equivalent one-way rate of {10_000 * self.problem.costs.one_way:.3g}bp; "
                "the true costs are charged"
            )

    def doubts(self) -> Iterator[str]:
        """Each way in which the rule has left its range on this problem, with what to change."""
        yield from ()

    def doubts_of(self, quote: Quote, owed: Book) -> Iterator[str]:
        """The same for a quote: of the liability, or of the legs that a trade adds to it."""
        return doubts_of(quote, owed, self.problem.market)

    def mark(self, tick: Tick) -> Array:
        """The strategy's own value of what is left of the liability."""
        return self.black_scholes.value(tick)

    def closing_mark(self, tick: Tick, hedger: Hedger) -> Array:
        """The same at a horizon, where the rule may have learnt from the path."""
        return self.mark(tick)

    @abstractmethod
    def hedger(self) -> Hedger:
        """A fresh rule for a new block of paths."""

    @property
    def assumption(self) -> str | None:
        """For a rule that depends on the path: what it takes for granted without a history."""
        return None

    def quote_from(self, model: BlackScholes, method: str) -> Quote:
        now, lives = self.problem.now, model.lives(0.0)
        volatility = lives[-1].quoted_volatility if lives else None
        if model.book.has_own_volatilities and len({life.volatility for life in lives}) > 1:
            volatility = None
        return Quote(model.value(now)[0], model.delta(now)[0], method, volatility=volatility)


AnyStrategy = Strategy[Any]
