"""One point of an experiment, and the problem that it poses."""

from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    PrivateAttr,
    SerializeAsAny,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tchedge_cli import limits
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.lognormal import Lognormal
from tchedge_cli.errors import option_name
from tchedge_cli.inputs.blocks import (
    AversionBlock,
    CostsBlock,
    LegBlock,
    MarketBlock,
    SimulationBlock,
    UnderlyingBlock,
    WorldBlock,
)
from tchedge_cli.inputs.valuation import Valuation
from tchedge_cli.inputs.world import check_strips, world_of
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY, SAME_TIME, spell_time
from tchedge_cli.model.schedule import Schedule
from tchedge_cli.problem import Problem
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.settings import Settings
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import BadKey, Block
from tchedge_cli.syntax.moments import parse_moment

_POSITIVE: TypeAdapter[float] = TypeAdapter(fields.Positive)


def strategy_settings(data: Any) -> Settings:
    """Check one entry under `strategies`, by the keys of its own type."""
    if isinstance(data, str):
        data = {"type": data}
    if not isinstance(data, dict) or data.get("type") is None:
        raise BadKey("type", f"missing; give one of {', '.join(STRATEGIES)}")
    try:
        kind = fields.pick(data["type"], STRATEGIES)
    except ValueError as error:
        raise BadKey(
            "type", f"{error} (load a rule of your own with {option_name('plugin', 'FILE')})"
        ) from None
    return STRATEGIES[kind].settings_type.parse({**data, "type": kind})


_LEG = "{type: call, strike: 100, expiry: 6m}"
Legs = Annotated[tuple[LegBlock, ...], fields.list_of(limits.LEGS, _LEG)]
AnySettings = Annotated[SerializeAsAny[Settings], BeforeValidator(strategy_settings)]


@lru_cache(maxsize=1)
def _marked_valuation(
    market: MarketBlock, legs: tuple[tuple[str, LegBlock], ...], day: float, counts_hours: bool
) -> Valuation:
    """Return the valuation in which the marks were taken, which a stress table's points share."""
    return Valuation(market, dict(legs), day, counts_hours=counts_hours)


class Context(NamedTuple):
    """What a scenario needs to know of the file that it is one point of."""

    day: float  # the length of a trading day
    unswept: MarketBlock | None  # the market before any sweep, if a sweep changes it


class Scenario(Block):
    """One point of an experiment: its file, with one value for each swept key."""

    market: MarketBlock
    world: WorldBlock | None = None
    book: Legs
    existing_book: Legs = ()
    side: Annotated[str, fields.one_of("short", "long")] = "short"
    costs: CostsBlock = CostsBlock()
    risk_aversion: float | AversionBlock | None = None
    holding: Annotated[float, fields.between(-1e15, 1e15)] | None = None
    strategies: Annotated[
        tuple[AnySettings, ...], fields.list_of(limits.STRATEGIES, "{type: leland, interval: 1w}")
    ] = ()
    simulation: SimulationBlock = SimulationBlock()
    underlying: UnderlyingBlock | None = None
    target_delta: fields.Signed | None = None
    _context: Context = PrivateAttr()

    def __repr__(self) -> str:
        return f"<Scenario of {len(self.book)} leg(s) at a spot of {self.valuation.market.spot:g}>"

    @field_validator("risk_aversion", mode="before")
    @classmethod
    def _number_or_terms(cls, value: Any) -> Any:
        is_terms = isinstance(value, dict)
        return AversionBlock.model_validate(value) if is_terms else _POSITIVE.validate_python(value)

    @model_validator(mode="after")
    def _blocks_agree(self, info: ValidationInfo) -> Self:
        self._context = info.context or Context(DAY, None)
        if not self.book:
            raise BadKey("book", f"is empty; add a leg such as {_LEG}")
        if (self.simulation.horizon or 0) > self.end + SAME_TIME:
            raise BadKey(
                "simulation.horizon",
                "lies after the last expiry; make it at most "
                f"{spell_time(self.end, self._context.day)}",
            )
        if self.valuation.market.variance.integral(0, self.end) > limits.TOTAL_VARIANCE:
            raise BadKey(
                "market.volatility",
                f"its variance to the last expiry is past the limit of {limits.TOTAL_VARIANCE:g}; "
                "check the units of the volatility and the expiries",
            )
        assumed = (Lognormal(Curve((s.volatility,))) for s in self.strategies if s.volatility)
        for world in filter(None, (self.true_world, *assumed)):
            check_strips(self.valuation, world)
        names = [settings.name for settings in self.strategies]
        for index, name in enumerate(names):
            if name is not None and name in names[:index]:
                raise BadKey(f"strategies.{index}.name", f"'{name}' is used twice; rename one")
        return self

    @cached_property
    def valuation(self) -> Valuation:
        """The market and the legs now, at volatilities implied where their prices were taken."""
        books = {"book": self.book, "existing_book": self.existing_book}
        legs = {f"{name}.{n}": leg for name, book in books.items() for n, leg in enumerate(book)}
        day = self._context.day
        # A sweep of these changes how the marks are read, and is no move of the market.
        same = {
            key: getattr(self.market, key) for key in ("marked", "calendar", "day_count", "future")
        }
        then = self.unswept_market.model_copy(update=same).as_marked()
        now = self.market.moved_from(then)
        if then == now.model_copy(update={"marked": None}):
            return Valuation(now, legs, day, strategies=self.strategies)
        # A leg must have the same moment of expiry in both, or it would gain or lose variance.
        has_time = now.date is not None and parse_moment(now.date)[1] is not None
        counts_hours = has_time and any(leg.expiry_time for leg in legs.values())
        marked = _marked_valuation(then, tuple(legs.items()), day, counts_hours)
        return Valuation(now, legs, day, marked, self.strategies)

    @property
    def unswept_market(self) -> MarketBlock:
        return self._context.unswept or self.market

    @cached_property
    def true_world(self) -> Dynamics | None:
        return world_of(self.world, self.valuation) if self.world else None

    def premium(self, has_implied: bool = False) -> str | float:
        """Return 'own', 'market', or the amount that is received for the whole position."""
        if (given := self.simulation.premium) is not None:
            return given if isinstance(given, str) else self.sign * given
        legs = self.book + self.existing_book
        is_quoted = any(leg.volatility is not None or leg.given_price is not None for leg in legs)
        return "market" if is_quoted or has_implied else "own"

    @property
    def traded(self) -> UnderlyingBlock:
        return self.underlying or UnderlyingBlock()

    @property
    def end(self) -> float:
        return self.valuation.end

    @property
    def sign(self) -> int:
        """1 for a seller, who receives the premium, and -1 for a buyer."""
        return 1 if self.side == "short" else -1

    @property
    def new_legs(self) -> Book:
        return self.valuation.book("book")

    def problem(self, sign: int | None = None) -> Problem:
        """Return the whole position after selling (1), buying (-1) or passing on (0) the book."""
        trade = {1: self.new_legs, -1: -self.new_legs, 0: Book()}
        liability = (
            self.valuation.book("existing_book") + trade[self.sign if sign is None else sign]
        )
        costs = self.costs.build()
        if self.underlying and self.underlying.instrument:
            costs = costs.for_contracts_of(self.underlying.units)
        world = self.true_world
        return Problem(
            market=self.valuation.market,
            liability=liability,
            costs=costs,
            end=self.end,
            risk_aversion=None if self.risk_aversion is None else float(self.risk_aversion),
            world=world,
            schedule=Schedule(world.period if world else None, self.valuation.is_dated),
        )
