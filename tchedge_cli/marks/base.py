"""The interface of marks: a book's value and greeks at any time and price.

Black-Scholes marks are in `formulas.py`, and each subclass of them chooses the volatility of
each payoff. Other marks wrap those: `american.py` adds early exercise, and `moving.py` adds the
repricing of options in a simulated world.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Protocol, Self

import numpy as np

from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import d1

Greek = Literal["value", "delta", "gamma", "vega", "theta", "rho"]
# The formulas need a positive volatility on each path, even on one whose prices stood still.
LEAST_VOLATILITY = 1e-9


class VarianceRate(Protocol):
    """A variance for a year of trading time, as a function of time."""

    def at(self, time: float) -> float: ...

    def integral(self, start: float, end: float) -> float: ...


Adjustment = Callable[[Curve], VarianceRate]  # from a volatility to the variance that a rule uses


class RemainingPayoff(NamedTuple):
    """What remains, at some time, of the legs that share an expiry and a volatility."""

    payoff: Payoff
    volatility: Curve
    variance: VarianceRate  # at which it is valued, which a rule may have adjusted for costs
    years: float  # on the calendar, for interest
    sd: Any  # of the log price at expiry: one number, or one for each path
    log_growth: float  # of the forward over the spot
    shares_per_forward: float
    escrow: float  # the present value of the dividends before its expiry

    def risky(self, tick: Tick) -> Tick:
        """Return the random part of the prices, which is what is left after the escrow.

        `d1` and `forward` take these prices.
        """
        return tick.shifted(-self.escrow)

    def d1(self, risky: Tick, strike: float) -> Array:
        return d1(risky.log_spot, math.log(strike) - self.log_growth, self.sd)

    def forward(self, risky: Tick) -> Array:
        return risky.spot * math.exp(self.log_growth)


@dataclass(frozen=True)
class Marks(ABC):
    """The value and greeks of the legs of a book that are still alive.

    The hedger's marks and the market's are two values of this type. Volatilities are in trading
    time throughout, and `day_count.py` turns them into those of a screen.
    """

    book: Book
    market: Market

    @abstractmethod
    def greek(self, name: Greek, tick: Tick) -> Array:
        """Return the value or a greek on each path.

        Vega and rho are for a shift of 1 in the volatility and in the rate, and theta for a year.
        """

    def value(self, tick: Tick) -> Array:
        """Return the book's value on each path."""
        return self.greek("value", tick)

    def delta(self, tick: Tick) -> Array:
        """Return the holding that hedges the book, in shares."""
        return self.greek("delta", tick)

    def gamma(self, tick: Tick) -> Array:
        """Return the change in delta for a move of 1 in the price."""
        return self.greek("gamma", tick)

    def today(self) -> float:
        """Return the book's value at today's price."""
        return self.value(self.market.now)[0]

    def by_leg(self, name: Greek, tick: Tick) -> list[Array]:
        """Return the value or a greek of each leg."""
        return [self.of_leg(leg).greek(name, tick) for leg in self.book.legs]

    def of(self, book: Book) -> Self:
        """Return the same kind of marks for another book."""
        return replace(self, book=book)

    def of_leg(self, leg: Leg) -> Self:
        return self.of(Book((leg,)))

    # What solvers and closed forms read.

    @abstractmethod
    def lives(self, tick: Tick) -> list[RemainingPayoff]:
        """Return what remains of each payoff that has not expired, earliest first."""

    def lives_at(self, time: float) -> list[RemainingPayoff]:
        """Return `lives` at today's price, for marks whose volatilities are known in advance."""
        return self.lives(Tick.at(time, self.market.spot))

    @abstractmethod
    def variance_of(self, leg: Leg) -> VarianceRate:
        """Return the variance at which Black-Scholes gives a call or a put its European mark."""

    @abstractmethod
    def adjusted_by(self, adjustment: Adjustment) -> Self:
        """Return the marks at variances that a rule has adjusted for its costs."""

    # How a quote describes them.

    @abstractmethod
    def shown_volatility(self) -> float | None:
        """Return the volatility that a screen would show, if the whole book has just one."""

    def described(self, method: str) -> str:
        """Return the description of how a quote was computed, given the rule's own `method`."""
        return method

    # Early exercise, of which European marks have none.

    @property
    def european(self) -> "Marks":
        """The marks of the same book if no leg could be exercised early."""
        return self

    def with_european(self, european: "Marks") -> "Marks":
        """Return other European marks, with early exercise valued at their volatilities."""
        return european

    def early_exercise(self, name: Greek, tick: Tick) -> Array:
        """Return what early exercise adds to the value or to a greek."""
        return np.zeros_like(tick.spot)

    def exercised(self, tick: Tick) -> dict[Leg, Mask]:
        """Return for each American leg the paths on which it is best exercised at once."""
        return {}

    def legs_due(self) -> list[Leg]:
        """Return the legs that are best exercised at once, at today's price."""
        exercised = self.exercised(self.market.now)
        return [leg for leg, is_due in exercised.items() if is_due[0]]

    # Volatilities that move along a path.

    def repricing(self, tick: Tick) -> Array | float:
        """Return what a simulated world has added to the value at the legs' own volatilities."""
        return 0.0

    def as_of(self, tick: Tick) -> "Marks":
        """Return marks whose volatilities stay as at `tick`: these, if they never move."""
        return self


@dataclass(frozen=True)
class WrappedMarks(Marks):
    """A base for marks that add something to `inner`, and pass the other calls on to it."""

    inner: Marks
    book: Book = field(init=False, repr=False, compare=False)
    market: Market = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "book", self.inner.book)
        object.__setattr__(self, "market", self.inner.market)

    def of(self, book: Book) -> Self:
        return replace(self, inner=self.inner.of(book))

    def lives(self, tick: Tick) -> list[RemainingPayoff]:
        return self.inner.lives(tick)

    def variance_of(self, leg: Leg) -> VarianceRate:
        return self.inner.variance_of(leg)

    def adjusted_by(self, adjustment: Adjustment) -> Self:
        return replace(self, inner=self.inner.adjusted_by(adjustment))

    def shown_volatility(self) -> float | None:
        return self.inner.shown_volatility()

    def described(self, method: str) -> str:
        return self.inner.described(method)
