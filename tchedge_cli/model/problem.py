"""Everything that a strategy needs to know."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tchedge_cli.errors import InputError, NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, Leg
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME, distinct_times, spell_time
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.world import World


@dataclass(frozen=True)
class Problem:
    """The hedger owes `liability`. The buyer of a book owes its negative."""

    market: Market
    liability: Book
    costs: Costs
    end: float  # the last expiry, at which utility is measured
    risk_aversion: float | None = None
    period: float | None = None  # the time between prices, where they come from a history
    trades_at_expiries: bool = False  # whatever a rule's interval, as a desk does
    world: World | None = None  # how prices move, if not as `market` says
    # The liabilities whose solutions are subtracted from one another, this one among them.
    peers: tuple[Book, ...] = ()

    @property
    def frame(self) -> tuple[Book, ...]:
        """What solvers lay their grids for. On one grid, a large book's error cancels."""
        return self.peers or (self.liability,)

    @property
    def now(self) -> Tick:
        return Tick.at(0.0, self.market.spot)

    @property
    def dust(self) -> float:
        """A change of holding this small is rounding, not a trade."""
        return 1e-12 * self.liability.size

    def seen_from(self, time: float, spot: float) -> "Problem":
        """The same position at another time, which becomes time 0."""
        return replace(
            self,
            market=self.market.seen_from(time, spot),
            liability=self.liability.seen_from(time),
            end=self.end - time,
            world=self.world and self.world.seen_from(time),
        )

    def _with_legs(self, change: Callable[[Leg], Leg]) -> "Problem":
        peers = tuple(book.map(change) for book in self.peers)
        return replace(self, liability=self.liability.map(change), peers=peers)

    def at_volatility(self, volatility: Curve) -> "Problem":
        """The same for every leg."""
        flat = self._with_legs(lambda leg: replace(leg, volatility=None))
        return replace(flat, market=replace(self.market, volatility=volatility))

    def without_dividends(self) -> "Problem":
        """On the random part of the price: the spot and the strikes less the escrow."""
        if not (market := self.market).dividends:
            return self

        def lowered(leg: Leg) -> Leg:
            escrow = market.escrow(leg.expiry)
            strike = leg.strike - escrow
            strike = strike if leg.type == "forward" else max(strike, 1e-6 * leg.strike)
            return replace(leg, strike=strike, fixing=leg.fixing and leg.fixing - escrow)

        bare = replace(market, spot=market.spot - market.escrow(0.0), dividends=())
        return replace(self._with_legs(lowered), market=bare)

    def tradable(self, dates: Array) -> Array:
        """The dates at which a strategy that wants `dates` can trade."""
        if self.period is not None:
            shortest = np.diff(dates).min(initial=np.inf)
            if shortest < self.period * (1 - 1e-6):
                row = spell_time(self.period)
                raise NotCovered(
                    f"its interval of {spell_time(shortest)} is finer than the price file, which "
                    f"has a row every {row}; use fewer revisions, or a longer one, as with "
                    f"--set 'strategies.*.interval={row}'"
                )
            dates = np.floor(dates / self.period + 0.5) * self.period
        if self.trades_at_expiries:
            dates = np.append(dates, [payoff.expiry for payoff in self.liability.payoffs])
        return distinct_times(dates[dates < self.end - SAME_TIME])

    def required_risk_aversion(self) -> float:
        if self.risk_aversion is None:
            raise InputError(
                "needs risk_aversion; for a book of this size, add a line such as "
                f"'risk_aversion: {self.suggested_risk_aversion():g}'"
            )
        return self.risk_aversion

    def suggested_risk_aversion(self) -> float:
        """Two over the unhedged sd, summed over expiries, to one figure.

        Hedging then matters, yet the disutility of a hedged book is spread over many paths.
        """
        # Equally likely prices stop at 3.3 sd, so a leg that all but never pays adds nothing.
        scores = np.array([NormalDist().inv_cdf((rank + 0.5) / 1000) for rank in range(1000)])
        market, risk = self.market, 0.0
        for payoff in self.liability.payoffs:
            sd = math.sqrt(market.variance.integral(0.0, payoff.expiry))
            prices = market.forward(payoff.expiry) * np.exp(sd * (scores - sd / 2))
            risk += float(payoff.value(prices).std()) / market.discount(self.end, payoff.expiry)
        if risk <= self.dust * market.spot:  # nothing is at risk: take a tenth of the notional
            risk = self.liability.size * market.spot / 10
        return float(f"{2 / risk:.1g}")

    def lower_risk_aversion(self) -> str:
        """Advice, with a value if the book's size suggests a lower one."""
        if (suggested := self.suggested_risk_aversion()) < self.required_risk_aversion():
            return f"a lower risk_aversion (about {suggested:g} suits a book of this size)"
        return "a lower risk_aversion"

    def required_constant_volatility(self) -> float:
        """For a year of trading time, over the whole life."""
        starts = (start for start, _, _ in self.market.volatility.pieces(0.0, self.end))
        quoted = [self.market.quoted_volatility(start) for start in starts]
        if not 0 < max(quoted) < min(quoted) * (1 + 1e-9):
            raise NotCovered(
                "covers only a constant, positive market.volatility; give one number, "
                "or use leland or whalley-wilmott"
            )
        levels = self.market.volatility.levels(self.end)
        return (
            levels.pop()
            if len(levels) == 1
            else (self.market.variance.integral(0, self.end) / self.end) ** 0.5
        )
