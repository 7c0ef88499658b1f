"""Books of options and forwards on one asset."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Market
from tchedge_cli.model.payoff import Corner, Payoff

# (strike, amount) -> the cash and slope below the strike, and the bend and jump at it.
LEG_SHAPES: dict[str, Callable[[float, float], tuple[float, float, float, float]]] = {
    "call": lambda strike, amount: (0, 0, 1, 0),
    "put": lambda strike, amount: (strike, -1, 1, 0),
    "cash-call": lambda strike, amount: (0, 0, 0, amount),
    "cash-put": lambda strike, amount: (amount, 0, 0, -amount),
    "asset-call": lambda strike, amount: (0, 0, 1, strike),
    "asset-put": lambda strike, amount: (0, 1, -1, -strike),
    "forward": lambda strike, amount: (-strike, 1, 0, 0),
}
SHAPED_LEGS = ("power", "log", "curve")  # those with many strikes


@dataclass(frozen=True)
class Leg:
    """One option or forward.

    Its `quantity` counts units of the underlying. Its `expiry` and its `volatility` are both in
    trading time, so it has one clock, which is that of the prices.
    """

    type: str
    strike: float
    expiry: float
    quantity: float = 1.0
    amount: float = 1.0
    volatility: Curve | None = None  # at which it is marked, if not that at which prices move
    fixing: float | None = None  # for a leg that expires now: the price that settles it
    is_american: bool = False
    is_on_calendar: bool = False  # its volatility is read and shown on Actual/365
    shape: Payoff | None = None  # of one unit, for one of `SHAPED_LEGS`

    @property
    def european(self) -> "Leg":
        """The same leg without the right to exercise early."""
        return replace(self, is_american=False) if self.is_american else self

    @property
    def exercised(self) -> "Leg":
        """The forward that a call or a put turns into once it is exercised."""
        sign = 1 if self.type == "call" else -1
        return replace(self.european, type="forward", quantity=sign * self.quantity)

    def intrinsic(self, spot: float) -> float:
        """Return what one unit of a call or a put pays if it is exercised at that price."""
        return max(spot - self.strike if self.type == "call" else self.strike - spot, 0.0)

    def volatility_in(self, market: Market) -> Curve:
        """Return the volatility at which it is marked."""
        return self.volatility or market.volatility

    def seen_from(self, time: float) -> "Leg":
        """Return the same leg with `time` as time 0. It keeps its rate of variance."""
        volatility = self.volatility and self.volatility.seen_from(time)
        return replace(self, expiry=self.expiry - time, volatility=volatility)

    @property
    def payoff(self) -> Payoff:
        if self.shape is None:
            terms = LEG_SHAPES[self.type](self.strike, self.amount)
            cash, slope, bend, jump = (self.quantity * term for term in terms)
            payoff = Payoff(self.expiry, cash, slope, (Corner(self.strike, bend, jump),))
        else:
            payoff = replace(self.shape.scaled(1.0, self.quantity), expiry=self.expiry)
        return payoff if self.fixing is None else payoff.tangent(self.fixing)


@dataclass(frozen=True)
class Book:
    """Legs whose payoffs add up."""

    legs: tuple[Leg, ...] = ()

    def __add__(self, other: "Book") -> "Book":
        return Book(self.legs + other.legs)

    def __neg__(self) -> "Book":
        return self.map(lambda leg: replace(leg, quantity=-leg.quantity))

    @cached_property
    def payoffs(self) -> tuple[Payoff, ...]:
        """The net payoff of each expiry, earliest first."""
        return tuple(payoff for payoff, _ in self._netted(lambda leg: None))

    @cached_property
    def parts(self) -> list[tuple[Payoff, Curve | None]]:
        """The payoffs of each expiry, kept apart by their legs' volatilities."""
        return self._netted(lambda leg: leg.volatility)

    def _netted(self, key: Callable[[Leg], Curve | None]) -> list[tuple[Payoff, Curve | None]]:
        """Sum the payoffs of the legs that share an expiry and a `key`, and pair each with it."""
        groups: dict[tuple[float, Curve | None], list[Payoff]] = defaultdict(list)
        expiry = -1.0
        for leg in sorted(self.legs, key=lambda leg: leg.expiry):
            if leg.expiry > expiry + SAME_TIME:
                expiry = leg.expiry
            groups[expiry, key(leg)].append(leg.payoff)
        return [(Payoff.total(expiry, parts), own) for (expiry, own), parts in groups.items()]

    @property
    def has_own_volatilities(self) -> bool:
        return any(leg.volatility is not None for leg in self.legs)

    @cached_property
    def has_american_legs(self) -> bool:
        return any(leg.is_american for leg in self.legs)

    def paid(self, time: float, spot: Array) -> Array:
        """Return what the legs that expire just then pay."""
        due = (each for each in self.payoffs if abs(each.expiry - time) <= SAME_TIME)
        return sum((each.value(spot) for each in due), np.zeros_like(spot))

    def map(self, change: Callable[[Leg], Leg]) -> "Book":
        return Book(tuple(map(change, self.legs)))

    @property
    def corners(self) -> list[Corner]:
        return [corner for payoff in self.payoffs for corner in payoff.corners]

    @property
    def last_expiry(self) -> float:
        return self.payoffs[-1].expiry

    @property
    def has_jumps(self) -> bool:
        return any(corner.jump for corner in self.corners)

    @property
    def has_one_bend(self) -> bool:
        """Whether the book has one expiry, one volatility and one strike, with no jump there."""
        return len(self.parts) == len(self.corners) == 1 and not self.has_jumps

    @property
    def is_convex(self) -> bool:
        return not self.has_jumps and all(corner.bend > 0 for corner in self.corners)

    @property
    def is_concave(self) -> bool:
        return not self.has_jumps and all(corner.bend < 0 for corner in self.corners)

    @property
    def size(self) -> float:
        """A scale in shares, against which tolerances are set."""
        return max((abs(leg.quantity) for leg in self.legs), default=0.0) or 1.0

    def alive(self, time: float) -> list[Payoff]:
        """Return the payoffs still to be paid after `time`."""
        return [payoff for payoff in self.payoffs if payoff.expiry > time + SAME_TIME]

    def seen_from(self, time: float) -> "Book":
        """Return the legs that are alive at `time`, which becomes time 0."""
        return Book(
            tuple(leg.seen_from(time) for leg in self.legs if leg.expiry > time + SAME_TIME)
        )

    def in_forward_terms(self, market: Market, end: float) -> tuple[Payoff, ...]:
        """Return the payoffs in money at `end`, as functions of the forward price for `end`."""
        return tuple(in_forward_terms(payoff, market, end) for payoff in self.payoffs)


def in_forward_terms(payoff: Payoff, market: Market, end: float) -> Payoff:
    """Return a payoff in money at `end`, as a function of the forward price for `end`."""
    return payoff.scaled(market.growth(end, payoff.expiry), 1 / market.discount(end, payoff.expiry))
