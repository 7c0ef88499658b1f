"""The blocks of an experiment file, and the model values that they describe."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    SerializeAsAny,
    TypeAdapter,
    field_validator,
    model_validator,
)

from tchedge_cli import limits
from tchedge_cli.errors import log
from tchedge_cli.model.book import LEG_SHAPES, Book, Leg
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME, spell_time
from tchedge_cli.model.market import Market
from tchedge_cli.model.problem import Problem
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.base import Settings
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import BadKey, Block
from tchedge_cli.syntax.quantities import parse_time, parse_whole

Expiry = Annotated[float, fields.between(1e-6, 100, parse_time)]


class VolatilityStep(Block):
    until: fields.Time
    value: fields.Volatility


_VOLATILITY: TypeAdapter[float] = TypeAdapter(fields.Volatility)
_TERM_STRUCTURE: TypeAdapter[tuple[VolatilityStep, ...]] = TypeAdapter(
    Annotated[
        tuple[VolatilityStep, ...],
        fields.list_of(limits.VOLATILITY_STEPS, "{until: 6m, value: 20%}"),
    ]
)


class MarketBlock(Block):
    spot: fields.Price
    volatility: float | tuple[VolatilityStep, ...]
    rate: fields.Rate = 0.0
    dividend_yield: fields.Rate = 0.0
    drift: fields.Rate | None = None

    @field_validator("volatility", mode="before")
    @classmethod
    def _number_or_steps(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple | dict):
            return _VOLATILITY.validate_python(value)
        steps = _TERM_STRUCTURE.validate_python(value)
        if not steps or any(a.until >= b.until for a, b in pairwise(steps)):
            raise ValueError("list at least one step, each with a later 'until' than the last")
        return steps

    def build(self) -> Market:
        if isinstance(self.volatility, tuple):
            curve = Curve(
                tuple(step.value for step in self.volatility),
                tuple(step.until for step in self.volatility[:-1]),
            )
        else:
            curve = Curve((self.volatility,))
        drift = self.rate if self.drift is None else self.drift
        return Market(self.spot, curve, self.rate, self.dividend_yield, drift)


class LegBlock(Block):
    type: Annotated[str, fields.one_of(*LEG_SHAPES)]
    strike: fields.NonNegative
    expiry: Expiry
    quantity: fields.Signed = 1.0
    amount: fields.Positive | None = None

    @field_validator("strike", mode="before")
    @classmethod
    def _not_of_the_spot(cls, value: Any) -> Any:
        if "%" in str(value):
            log.warning(
                "a strike of %s is a price of that many hundredths, not a share of the spot", value
            )
        return value

    @model_validator(mode="after")
    def _keys_fit_the_type(self) -> Self:
        if self.strike < 1e-9 and self.type != "forward":
            raise BadKey("strike", "must be positive; only a forward may have strike 0")
        if self.type.startswith("cash-") and self.amount is None:
            raise BadKey("amount", f"missing; say how much the {self.type} pays")
        if not self.type.startswith("cash-") and self.amount is not None:
            raise BadKey("amount", "only cash-call and cash-put have one; did you mean 'quantity'?")
        return self


def _book(legs: tuple[LegBlock, ...]) -> Book:
    return Book(tuple(Leg(**leg.model_dump(exclude_none=True)) for leg in legs))


class CostsBlock(Block):
    round_trip: Annotated[float, fields.fraction(1)] | None = None
    one_way: Annotated[float, fields.fraction(0.5)] | None = None
    per_share: fields.NonNegative = 0.0
    per_trade: fields.NonNegative = 0.0
    impact: fields.NonNegative = 0.0
    minimum: fields.NonNegative = 0.0
    entry: fields.Switch = True
    exit: fields.Switch = True

    @model_validator(mode="after")
    def _one_proportional_rate(self) -> Self:
        if self.round_trip is not None and self.one_way is not None:
            raise BadKey(
                "one_way",
                "costs.round_trip is given too, and is the same cost counted both ways; "
                "remove one (with --set, make it null)",
            )
        return self

    def build(self) -> Costs:
        others = self.model_dump(exclude={"round_trip", "one_way"})
        return Costs(round_trip=self.round_trip or 2 * (self.one_way or 0.0), **others)


class SimulationBlock(Block):
    paths: Annotated[int, fields.between(2, limits.PATHS, parse_whole)] = 100_000
    seed: fields.Seed = 1
    horizon: Expiry | None = None


def strategy_settings(data: Any) -> Settings:
    if isinstance(data, str):
        data = {"type": data}
    if not isinstance(data, dict) or data.get("type") is None:
        raise BadKey("type", f"missing; give one of {', '.join(STRATEGIES)}")
    try:
        kind = fields.pick(data["type"], STRATEGIES)
    except ValueError as error:
        raise BadKey("type", f"{error} (load a rule of your own with --plugin FILE)") from None
    return STRATEGIES[kind].parse({**data, "type": kind})


_LEG = "{type: call, strike: 100, expiry: 6m}"
Legs = Annotated[tuple[LegBlock, ...], fields.list_of(limits.LEGS, _LEG)]
AnySettings = Annotated[SerializeAsAny[Settings], BeforeValidator(strategy_settings)]


class Scenario(Block):
    """One point of an experiment: its file, with one value for each swept key."""

    market: MarketBlock
    book: Legs
    existing_book: Legs = ()
    side: Annotated[str, fields.one_of("short", "long")] = "short"
    costs: CostsBlock = CostsBlock()
    risk_aversion: fields.Positive | None = None
    strategies: Annotated[
        tuple[AnySettings, ...], fields.list_of(limits.STRATEGIES, "{type: leland, interval: 1w}")
    ] = ()
    simulation: SimulationBlock = SimulationBlock()

    @model_validator(mode="after")
    def _blocks_agree(self) -> Self:
        if not self.book:
            raise BadKey("book", f"is empty; add a leg such as {_LEG}")
        if (self.simulation.horizon or 0) > self.end + SAME_TIME:
            raise BadKey(
                "simulation.horizon",
                f"lies after the last expiry; make it at most {spell_time(self.end)}",
            )
        if self.market.build().variance.integral(0, self.end) > limits.TOTAL_VARIANCE:
            raise BadKey(
                "market.volatility",
                f"its variance to the last expiry is past the limit of {limits.TOTAL_VARIANCE:g}; "
                "check the units of the volatility and the expiries",
            )
        names = [settings.name for settings in self.strategies]
        for index, name in enumerate(names):
            if name is not None and name in names[:index]:
                raise BadKey(f"strategies.{index}.name", f"'{name}' is used twice; rename one")
        return self

    @property
    def end(self) -> float:
        return max(leg.expiry for leg in self.book + self.existing_book)

    @property
    def sign(self) -> int:
        """1 for a seller, who receives the premium, and -1 for a buyer."""
        return 1 if self.side == "short" else -1

    @property
    def new_legs(self) -> Book:
        return _book(self.book)

    def problem(self, sign: int | None = None) -> Problem:
        """The whole position after selling (1), buying (-1) or passing on (0) the book."""
        trade = {1: self.new_legs, -1: -self.new_legs, 0: Book()}
        liability = _book(self.existing_book) + trade[self.sign if sign is None else sign]
        return Problem(
            self.market.build(), liability, self.costs.build(), self.end, self.risk_aversion
        )
