"""The position that a strategy faces."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.lognormal import Lognormal
from tchedge_cli.marks.american import AmericanMarks
from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.day_count import quoted_as_market
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.schedule import Schedule

Marking = Callable[[Book, Market], Marks]  # a kind of European marks, for any book


@dataclass(frozen=True)
class Problem:
    """A hedging problem: a market, the book that is owed, and the costs of trading.

    The hedger owes `liability`. The buyer of a book owes its negative.
    """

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
    def marks(self) -> Marks:
        """What the liability is worth without costs, each leg at its own volatility."""
        return self.marked_by(QuotedMarks)

    def marked_by(self, marking: Marking) -> Marks:
        """Return that kind of marks for the liability, with early exercise if any book has it."""
        european = marking(self.liability, self.market)
        return AmericanMarks(european) if self._has_american_legs else european

    @property
    def _has_american_legs(self) -> bool:
        return any(book.has_american_legs for book in self.books)

    @property
    def books(self) -> tuple[Book, ...]:
        """The liabilities that a solver must lay its grid for."""
        return (self.liability,)

    @property
    def now(self) -> Tick:
        return self.market.now

    @property
    def dust(self) -> float:
        """The largest change of holding that is rounding, and not a trade."""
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
            market=self.market,
            liability=Book(),
            costs=self.costs,
            end=self.end,
            risk_aversion=self.risk_aversion,
            invests=self.invests,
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
        return replace(self.with_legs(lambda leg: quoted_as_market(leg, market)), market=market)

    def marked_as_moving(self, volatility: Curve) -> Self:
        """Return the problem in which every leg is marked at just the variance that prices have."""
        flat = self.with_legs(lambda leg: replace(leg, volatility=None, is_on_calendar=False))
        return replace(flat, market=replace(self.market, volatility=volatility))

    @cached_property
    def is_skewed(self) -> bool:
        """Whether some option is marked at another variance than that at which prices move."""
        return any(
            not math.isclose(life.variance.at(start), level, rel_tol=1e-9)
            for book in self.books
            for life in self.marks.of(book).lives_at(0.0)
            if life.payoff.corners
            for start, _, level in self.market.variance.pieces(0.0, life.payoff.expiry)
        )

    def european(self) -> Self:
        """Return the problem with each American leg replaced by its European twin."""
        return self.with_legs(lambda leg: leg.european) if self._has_american_legs else self

    def without_dividends(self) -> Self:
        """Restate the European twin on the price's random part: spot and strikes less escrow.

        An American leg that is due for exercise has no gamma left to hedge, and becomes a forward.
        """
        market = self.market
        if not (market.dividends or self._has_american_legs):
            return self
        due = {leg for book in self.books for leg in self.marks.of(book).legs_due()}

        def lowered(leg: Leg) -> Leg:
            leg = leg.exercised if leg in due else leg.european
            escrow = market.escrow(leg.expiry)
            strike = leg.strike - escrow
            return replace(
                leg,
                strike=strike if leg.type == "forward" else max(strike, 1e-6 * leg.strike),
                fixing=leg.fixing and leg.fixing - escrow,
                shape=leg.shape and leg.shape.above(escrow),
            )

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
