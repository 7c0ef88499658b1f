"""The blocks of an experiment file, each checked on its own."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, TypeAdapter, field_validator, model_validator

from tchedge_cli import limits
from tchedge_cli.dynamics.heston import Heston
from tchedge_cli.errors import log, quoted
from tchedge_cli.inputs.exchanges import calendar_named, on_exchange_clock, zone_named
from tchedge_cli.model.book import LEG_SHAPES, SHAPED_LEGS
from tchedge_cli.model.costs import Commission, CostAsymmetry, Costs
from tchedge_cli.model.curve import Curve
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import BadKey, Block
from tchedge_cli.syntax.moments import Clock, Moment, parse_clock, spell_when, time_or_date
from tchedge_cli.syntax.quantities import parse_number, parse_time, parse_whole
from tchedge_cli.syntax.symbols import parse_symbol

SHORTEST_LIFE = 1e-6
When = Annotated[float | date, time_or_date(1e-9)]


class VolatilityStep(Block):
    """One step of a term structure of volatility."""

    until: When
    value: fields.Volatility


class Dividend(Block):
    """A cash dividend, by its ex-date."""

    date: When
    amount: fields.NonNegative


_VOLATILITY: TypeAdapter[float] = TypeAdapter(fields.Volatility)
_TERM_STRUCTURE: TypeAdapter[tuple[VolatilityStep, ...]] = TypeAdapter(
    Annotated[
        tuple[VolatilityStep, ...],
        fields.list_of(limits.VOLATILITY_STEPS, "{until: 6m, value: 20%}", fewest=1),
    ]
)
_DIVIDENDS = fields.list_of(limits.VOLATILITY_STEPS, "{date: 2027-03-19, amount: 1.8}")


class MarkedBlock(Block):
    """The spot and the date at which the legs' prices were taken."""

    spot: fields.Price | None = None
    date: Moment | None = None


class MarketBlock(Block):
    """The `market` block."""

    spot: fields.Price
    volatility: float | tuple[VolatilityStep, ...] | None = None
    rate: fields.Rate = 0.0
    dividend_yield: fields.Rate = 0.0
    drift: fields.Rate | None = None
    date: Moment | None = None
    calendar: Annotated[str, BeforeValidator(calendar_named)] | None = None
    close: Clock | None = None
    dividends: Annotated[tuple[Dividend, ...], _DIVIDENDS] | None = None
    day_count: Annotated[str, fields.one_of("calendar", "trading")] | None = None
    marked: MarkedBlock | None = None
    volatility_shift: fields.Rate | None = None
    timezone: Annotated[str, BeforeValidator(zone_named)] | None = None
    future: fields.Switch | None = None
    spot_shift: fields.Rate | None = None

    @model_validator(mode="before")
    @classmethod
    def _local_dates(cls, data: Any) -> Any:
        return on_exchange_clock(data) if isinstance(data, dict) else data

    def as_marked(self) -> "MarketBlock":
        """Return the market in which the legs' prices were taken."""
        where = self.marked.model_dump(exclude_none=True) if self.marked else {}
        return self.model_copy(
            update=where | dict.fromkeys(("marked", "volatility_shift", "spot_shift"))
        )

    def moved_from(self, marked: "MarketBlock") -> "MarketBlock":
        """Return this market at the spot that `spot_shift` gives, if it has one."""
        if self.spot_shift is None:
            return self
        return self.model_copy(
            update={"spot": marked.spot * (1 + self.spot_shift), "spot_shift": None}
        )

    @field_validator("volatility", mode="before")
    @classmethod
    def _number_or_steps(cls, value: Any) -> Any:
        is_steps = isinstance(value, list | tuple | dict)
        return (_TERM_STRUCTURE if is_steps else _VOLATILITY).validate_python(value)

    @model_validator(mode="after")
    def _one_kind_of_dividend(self) -> Self:
        if self.dividends and self.dividend_yield:
            raise BadKey("dividends", "market.dividend_yield is given too; keep one of them")
        return self


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a price and what is paid there, as in [100, 5]")
    return value


def _clock_and_zone(value: object) -> str:
    """Check a time of day, which may be followed by a zone such as America/Chicago."""
    clock, _, zone = str(value).strip().rpartition(" ")
    if not clock or zone.lower() in ("am", "pm"):
        return f"{parse_clock(value):%H:%M}"
    return f"{parse_clock(clock):%H:%M} {zone_named(zone)}"


_Point = Annotated[tuple[fields.NonNegative, fields.Signed], BeforeValidator(_pair)]
_NEEDED_BY = {"exponent": "power", "points": "curve"}


class LegBlock(Block):
    """One leg of `book` or `existing_book`."""

    type: Annotated[str, fields.one_of(*LEG_SHAPES, *SHAPED_LEGS)]
    strike: fields.NonNegative | None = None
    expiry: Annotated[float | date, time_or_date(0)]
    quantity: fields.Signed = 1.0
    amount: fields.Positive | None = None
    symbol: fields.Label | None = None
    multiplier: fields.Positive | None = None
    volatility: fields.Volatility | None = None
    price: fields.NonNegative | None = None
    mark: fields.NonNegative | None = None  # a price that may be stale
    american: fields.Switch | None = None
    settles: Annotated[str, fields.one_of("open", "close")] | None = None
    exponent: Annotated[float, fields.between(-10, 10)] | None = None
    points: Annotated[tuple[_Point, ...], fields.list_of(limits.LEGS, "[100, 5]", 2)] | None = None
    expiry_time: Annotated[str, BeforeValidator(_clock_and_zone)] | None = None

    @property
    def contract(self) -> str:
        return self.type if self.strike is None else f"{self.type} {self.strike:g}"

    def name(self, day: float) -> str:
        """Return the leg in a few words, on a calendar whose trading day is that long."""
        return f"{self.contract} {spell_when(self.expiry, day)}"

    @property
    def given_price(self) -> float | None:
        return self.mark if self.price is None else self.price

    @property
    def is_american(self) -> bool:
        return bool(self.american) and self.type in ("call", "put")

    @property
    def is_on_a_future(self) -> bool:
        """Whether its symbol is that of an option on a future."""
        contract = parse_symbol(self.symbol) if self.symbol else None
        return contract is not None and contract.is_future

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("symbol") is None:
            return data
        if (contract := parse_symbol(str(data["symbol"]))) is None:
            fix = "write it like SPY270115C00690000, or give type, strike and expiry instead"
            raise BadKey("symbol", f"cannot read {quoted(data['symbol'])}; {fix}")
        implied = {"type": contract.type, "strike": contract.strike, "expiry": contract.expiry}
        implied |= {"multiplier": contract.usual_multiplier, "american": contract.is_american}
        implied |= {"settles": "open"} if contract.settles_at_open else {}
        if contract.expiry_time and not data.get("settles"):
            implied["expiry_time"] = contract.expiry_time
        if contract.is_future and data.get("multiplier") is None:
            raise BadKey(
                "multiplier", "missing, and the symbol is of an option on a future; add it"
            )
        return implied | {key: value for key, value in data.items() if value is not None}

    @field_validator("strike", mode="before")
    @classmethod
    def _not_of_the_spot(cls, value: Any) -> Any:
        if "%" in str(value):
            log.warning("a strike of %s is that many hundredths, not a share of the spot", value)
        return value

    @model_validator(mode="after")
    def _shape_is_given(self) -> Self:
        for key, kind in _NEEDED_BY.items():
            if (getattr(self, key) is None) == (self.type == kind):
                fault = "missing" if self.type == kind else "remove it"
                raise BadKey(key, f"{fault}; a {kind} leg needs it, and no other has it")
        if (self.strike is None) != (self.type == "curve"):
            fault = "a curve has points instead; remove it" if self.points else "missing; add it"
            raise BadKey("strike", fault)
        if self.exponent in (0, 1):
            raise BadKey("exponent", "it makes the payoff a straight line; use a forward")
        if any(early >= late for (early, _), (late, _) in pairwise(self.points or ())):
            raise BadKey("points", "give each a higher price than the one before")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.strike is not None and self.strike < 1e-9 and self.type != "forward":
            raise BadKey("strike", "must be positive; only a forward may have strike 0")
        if isinstance(self.expiry, float) and 0 < self.expiry < SHORTEST_LIFE:
            raise BadKey("expiry", f"is too small; it must be 0, or at least {SHORTEST_LIFE:g}")
        if self.type.startswith("cash-") and self.amount is None:
            raise BadKey("amount", f"missing; say how much the {self.type} pays")
        if not self.type.startswith("cash-") and self.amount is not None:
            raise BadKey("amount", "only cash-call and cash-put have one; did you mean 'quantity'?")
        given = [key for key in ("volatility", "price", "mark") if getattr(self, key) is not None]
        if len(given) > 1:
            raise BadKey(given[1], f"{given[0]} is given too; keep one of them")
        if given and given != ["volatility"] and self.type not in ("call", "put"):
            raise BadKey(given[0], "implies a volatility only for a call or a put; give volatility")
        if self.expiry_time and self.settles:
            raise BadKey("expiry_time", "settles is given too; keep one of them")
        if self.expiry_time and not isinstance(self.expiry, date):
            raise BadKey("expiry_time", "needs an expiry that is a date; give one, or remove it")
        contract = parse_symbol(self.symbol) if self.symbol else None
        for key in ("type", "strike", "expiry") if contract else ():
            if getattr(contract, key) != getattr(self, key):
                raise BadKey(key, f"the symbol says {getattr(contract, key)}; remove one of them")
        return self


class CommissionBlock(Block):
    """The `costs.commission` block."""

    per_share: fields.NonNegative = 0.0
    minimum: fields.NonNegative = 0.0


class SideBlock(Block):
    """Charges on purchases alone, or on sales alone."""

    one_way: Annotated[float, fields.fraction(0.5)] = 0.0
    per_share: fields.NonNegative = 0.0
    per_trade: fields.NonNegative = 0.0


class CostsBlock(Block):
    """The `costs` block."""

    round_trip: Annotated[float, fields.fraction(1)] | None = None
    one_way: Annotated[float, fields.fraction(0.5)] | None = None
    per_share: fields.NonNegative = 0.0
    per_trade: fields.NonNegative = 0.0
    impact: fields.NonNegative = 0.0
    minimum: fields.NonNegative = 0.0
    entry: fields.Switch = True
    exit: fields.Switch = True
    commission: CommissionBlock | None = None
    lot: fields.NonNegative | None = None
    buy: SideBlock | None = None
    sell: SideBlock | None = None

    @model_validator(mode="after")
    def _one_proportional_rate(self) -> Self:
        if self.round_trip is not None and self.one_way is not None:
            raise BadKey(
                "one_way",
                "costs.round_trip is given too, and is the same cost counted both ways; "
                "remove one, or set it to null",
            )
        return self

    def build(self) -> Costs:
        commission = Commission(**self.commission.model_dump()) if self.commission else Commission()
        buy, sell = (
            CostAsymmetry(**(side or SideBlock()).model_dump()) for side in (self.buy, self.sell)
        )
        asymmetry = CostAsymmetry(
            *((ours - theirs) / 2 for ours, theirs in zip(buy, sell, strict=True))
        )
        return Costs(
            round_trip=(self.round_trip or 2 * (self.one_way or 0.0)) + buy.one_way + sell.one_way,
            per_share=self.per_share + (buy.per_share + sell.per_share) / 2,
            per_trade=self.per_trade + (buy.per_trade + sell.per_trade) / 2,
            impact=self.impact,
            minimum=self.minimum,
            entry=self.entry,
            exit=self.exit,
            commission=commission if any(commission) else None,
            lot=self.lot or 0.0,
            asymmetry=asymmetry if any(asymmetry) else None,
        )


class UnderlyingBlock(Block):
    """What the book is on, and what is traded to hedge it. A position file fills it in."""

    ticker: fields.Label | None = None
    currency: fields.Label | None = None
    instrument: fields.Label | None = None  # if it is not the underlying itself
    units: fields.Positive = 1.0  # of the underlying in one of the instrument
    other_hedges: fields.Signed = 0.0  # units that are held in other instruments


class AversionBlock(Block):
    """What a trader would pay to be rid of a normal P&L with that standard deviation."""

    pay: fields.Positive
    to_avoid_sd: fields.Positive

    def __float__(self) -> float:
        return 2 * self.pay / self.to_avoid_sd**2


class HestonBlock(Block):
    """The `world.heston` block."""

    long_run: Annotated[fields.Volatility, fields.between(1e-3, 1e12)]
    reversion: Annotated[float, fields.between(0, 100)]
    vol_of_vol: Annotated[float, fields.between(0, 10)]
    correlation: Annotated[float, fields.between(-1, 1)] = 0.0

    def build(self, volatility: Curve) -> Heston:
        """Return the dynamics. The formulas divide by κ and ξ, so each stays just above zero."""
        return Heston(
            volatility,
            max(self.reversion, 1e-6),
            self.long_run**2,
            max(self.vol_of_vol, 1e-4),
            self.correlation,
        )


class JumpsBlock(Block):
    """The `world.jumps` block."""

    intensity: Annotated[float, fields.between(0, 1000)]
    mean: fields.Rate = 0.0
    sd: Annotated[float, fields.fraction(1)] = 0.0


class ResampleBlock(Block):
    """The `world.resample` block."""

    prices: str
    block: fields.Time = 1 / 12
    column: str | None = None
    ticker: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    periods_per_year: fields.Positive | None = None


class WorldBlock(Block):
    """The `world` block."""

    name: fields.Label | None = None  # in a sweep of whole worlds
    volatility: fields.Volatility | None = None
    heston: HestonBlock | None = None
    jumps: JumpsBlock | None = None
    resample: ResampleBlock | None = None
    elasticity: Annotated[float, fields.between(-5, 2)] | None = None

    @model_validator(mode="after")
    def _parts_combine(self) -> Self:
        if self.elasticity and (self.heston or self.jumps):
            raise BadKey("elasticity", "does not combine with heston or jumps; remove one of them")
        others = (self.heston, self.jumps, self.volatility, self.elasticity)
        if self.resample and any(each is not None for each in others):
            raise BadKey(
                "resample", "takes all its moves from the file; remove the other keys of world"
            )
        return self


def _premium(value: object) -> str | float:
    if str(value).strip()[:1].isalpha():
        return fields.pick(value, ("own", "market"))
    return parse_number(value)


class SimulationBlock(Block):
    """The `simulation` block."""

    paths: Annotated[int, fields.between(2, limits.PATHS, parse_whole)] = 100_000
    seed: fields.Seed = 1
    horizon: Annotated[float, fields.between(SHORTEST_LIFE, 100, parse_time)] | None = None
    premium: Annotated[str | float, BeforeValidator(_premium)] | None = None
    control_variate: fields.Switch | None = None  # left out, the command decides
