"""The position that a strategy faces."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.lognormal import Lognormal
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.schedule import Schedule


@dataclass(frozen=True)
class Problem:
    """The hedger owes `liability`. The buyer of a book owes its negative."""

    market: Market
    liability: Book
    costs: Costs
    end: float  # the last expiry, at which utility is measured
    risk_aversion: float | None = None
    world: Dynamics | None = None  # how prices move, if not at the market's volatility
    schedule: Schedule = field(default_factory=Schedule)
    holding: float = 0.0  # the shares held before the first trade
    invests: bool = False  # the hedger also holds shares for their excess return, as Merton's does

    @property
    def dynamics(self) -> Dynamics:
        """How prices move: as in the world, or else at the market's volatility."""
        return self.world or Lognormal(self.market.volatility)

    @cached_property
    def marks(self) -> QuotedMarks:
        """What the liability is worth without costs, each leg at its quoted volatility."""
        return QuotedMarks(self.liability, self.market)

    @property
    def books(self) -> tuple[Book, ...]:
        """The liabilities that a solver must lay its grid for."""
        return (self.liability,)

    @property
    def now(self) -> Tick:
        return self.market.now

    @property
    def dust(self) -> float:
        """A change of holding this small is rounding, not a trade."""
        return 1e-12 * self.liability.size

    @property
    def aversion(self) -> float:
        """The risk aversion, for a method that has checked that there is one."""
        assert self.risk_aversion is not None
        return self.risk_aversion

    def among(self, peers: tuple[Book, ...]) -> "MarginalProblem":
        """Return the same problem as one of several whose quotes will be subtracted."""
        given = {each.name: getattr(self, each.name) for each in dataclasses.fields(Problem)}
        return MarginalProblem(**given, peers=peers)

    def merton_holding(self, tick: Tick) -> Array:
        """Return the shares held for their return alone, δ(μ − r)/(γσ²S), if the hedger invests."""
        market = self.market
        if not self.invests:
            return np.zeros_like(tick.spot)
        tolerance = market.discount(self.end, tick.time) / self.aversion
        return tolerance * (market.drift - market.rate) / market.variance.at(tick.time) / tick.spot

    def without_book(self) -> "Problem":
        """Return the problem of the same investor if there were no options to hedge."""
        return Problem(
            self.market, Book(), self.costs, self.end, self.risk_aversion, invests=self.invests
        )

    def with_legs(self, change: Callable[[Leg], Leg]) -> Self:
        """Return the same problem with each leg changed."""
        return replace(self, liability=self.liability.map(change))

    def seen_from(self, time: float, spot: float) -> Self:
        """Return the same position at another time, which becomes time 0."""
        return replace(
            self,
            market=self.market.seen_from(time, spot),
            liability=self.liability.seen_from(time),
            end=self.end - time,
            world=self.world and self.world.seen_from(time),
        )

    def at_volatility(self, volatility: Curve) -> Self:
        """Return the problem with another market volatility, and no leg that has its own."""
        market = replace(self.market, volatility=volatility)
        return replace(self.with_legs(lambda leg: leg.at_market_volatility(market)), market=market)

    def marked_as_moving(self, volatility: Curve) -> Self:
        """Return the problem in which every leg is marked at just the variance that prices have."""
        flat = self.with_legs(lambda leg: replace(leg, volatility=None, calendar_ratio=None))
        return replace(flat, market=replace(self.market, volatility=volatility))

    @cached_property
    def is_skewed(self) -> bool:
        """Whether some option is marked at another variance than that at which prices move."""
        return any(self.marks.of(book).differ_from_market for book in self.books)

    def european(self) -> Self:
        """Return the problem with each American leg replaced by its European twin."""
        has_any = any(book.american_legs for book in self.books)
        return self.with_legs(lambda leg: leg.european) if has_any else self

    def without_dividends(self) -> Self:
        """Restate the European twin on the price's random part: spot and strikes less escrow.

        An American leg that is due for exercise has no gamma left to hedge, and becomes a forward.
        """
        market = self.market
        if not (market.dividends or any(book.american_legs for book in self.books)):
            return self

        def lowered(leg: Leg) -> Leg:
            if leg.early_exercise and leg.early_exercise.is_due:
                sign = 1 if leg.type == "call" else -1
                leg = replace(leg, type="forward", quantity=sign * leg.quantity)
            escrow = market.escrow(leg.expiry)
            strike = leg.strike - escrow
            strike = strike if leg.type == "forward" else max(strike, 1e-6 * leg.strike)
            fixing, shape = (
                leg.fixing and leg.fixing - escrow,
                leg.shape and leg.shape.above(escrow),
            )
            return replace(leg.european, strike=strike, fixing=fixing, shape=shape)

        bare = replace(market, spot=market.spot - market.escrow(0.0), dividends=())
        return replace(self.with_legs(lowered), market=bare)


@dataclass(frozen=True)
class MarginalProblem(Problem):
    """One of several positions whose quotes are subtracted from one another.

    Solvers lay one grid for all the `peers`, on which the error of a large book cancels.
    """

    peers: tuple[Book, ...] = ()  # this liability among them

    @property
    def books(self) -> tuple[Book, ...]:
        return self.peers

    def with_legs(self, change: Callable[[Leg], Leg]) -> Self:
        peers = tuple(book.map(change) for book in self.peers)
        return replace(super().with_legs(change), peers=peers)
