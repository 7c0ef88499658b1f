"""Everything that a strategy needs to know."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tchedge_cli.errors import InputError, NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.dates import SAME_TIME, distinct_times, spell_time
from tchedge_cli.model.market import Market, Tick


@dataclass(frozen=True)
class Problem:
    """The hedger owes `liability`. The buyer of a book owes its negative."""

    market: Market
    liability: Book
    costs: Costs
    end: float  # the last expiry, at which utility is measured
    risk_aversion: float | None = None
    period: float | None = None  # the time between prices, where they come from a history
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
        volatility = self.market.volatility.seen_from(time)
        return replace(
            self,
            market=replace(self.market, spot=spot, volatility=volatility),
            liability=self.liability.seen_from(time),
            end=self.end - time,
        )

    def tradable(self, dates: Array) -> Array:
        """The dates at which a strategy that wants `dates` can trade."""
        if self.period is not None:
            shortest = np.diff(dates).min(initial=np.inf)
            if shortest < self.period * (1 - 1e-6):
                row = spell_time(self.period)
                raise NotCovered(
                    f"its interval of {spell_time(shortest)} is finer than the price file, which "
                    f"has a row every {row}; use a longer one, as with "
                    f"--set 'strategies.*.interval={row}'"
                )
            dates = np.floor(dates / self.period + 0.5) * self.period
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
            prices = market.spot * market.growth(payoff.expiry) * np.exp(sd * (scores - sd / 2))
            risk += float(payoff.value(prices).std()) / market.discount(self.end - payoff.expiry)
        if risk <= self.dust * market.spot:  # nothing is at risk: take a tenth of the notional
            risk = self.liability.size * market.spot / 10
        return float(f"{2 / risk:.1g}")

    def lower_risk_aversion(self) -> str:
        """Advice, with a value if the book's size suggests a lower one."""
        if (suggested := self.suggested_risk_aversion()) < self.required_risk_aversion():
            return f"a lower risk_aversion (about {suggested:g} suits a book of this size)"
        return "a lower risk_aversion"

    def required_constant_volatility(self) -> float:
        levels = self.market.volatility.levels(self.end)
        if len(levels) > 1 or 0 in levels:
            raise NotCovered(
                "covers only a constant, positive market.volatility; give one number, "
                "or use leland or whalley-wilmott"
            )
        return levels.pop()

    def require_costs_within(self, *covered: str) -> None:
        for name in self.costs.components:
            if name not in covered:
                fix = "remove it"
                if name == "per_share":
                    fix = f"count it as {2 * self.costs.per_share / self.market.spot:.3g} more "
                    fix += "of costs.round_trip"
                raise NotCovered(
                    f"has no theory for costs.{name}; {fix}, or use whalley-wilmott, "
                    "which covers the whole cost block"
                )
