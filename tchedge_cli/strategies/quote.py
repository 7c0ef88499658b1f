"""A quote, how a solver's approximations settle on one, and when it cannot be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.pricing.envelope import static_bounds

# A solver's error, as shares of the cost that is quoted.
ERROR_GOAL, ERROR_LIMIT = 0.005, 0.03


@dataclass(frozen=True)
class Quote:
    """What it costs to owe the liability, without the first trade and the unwind."""

    value: float
    delta: float
    method: str
    error: float | None = None  # of a numerical method
    volatility: float | None = None
    leland_number: float | None = None
    turnover: float | None = None
    ratio: float | None = None  # expected gain over risk, at the horizon

    def minus(self, before: "Quote") -> "Quote":
        """What a trade adds. Against a huge book, rounding is an error of its own."""
        turnover = None
        if self.turnover is not None and before.turnover is not None:
            turnover = self.turnover - before.turnover
        return replace(
            self,
            value=self.value - before.value,
            delta=self.delta - before.delta,
            error=4 * math.ulp(before.value) if math.ulp(before.value) > 1e-9 else None,
            turnover=turnover,
        )


def cost_of(quote: Quote, owed: Book, market: Market) -> float:
    """The part of a quote that lies beyond Black-Scholes."""
    return quote.value - BlackScholes(owed, market).value(Tick.at(0.0, market.spot))[0]


def negligible(owed: Book, market: Market) -> float:
    """Money that no quote of this book turns on: 0.0001 on a spot of 100, for its smallest leg."""
    return 1e-6 * market.spot * min((abs(leg.quantity) or math.inf for leg in owed.legs), default=1)


@dataclass
class Refinement:
    """The ever finer quotes of `owed` so far."""

    owed: Book
    market: Market
    fewest: int
    quotes: list[Quote] = field(default_factory=list)

    def is_settled_by(self, quote: Quote) -> bool:
        self.quotes.append(quote)
        if len(self.quotes) < self.fewest:
            return False
        goal = ERROR_GOAL * abs(cost_of(quote, self.owed, self.market))
        return (self.quote.error or 0.0) <= max(goal, negligible(self.owed, self.market) / 10)

    @property
    def quote(self) -> Quote:
        """Its error is the last move, or where moves shrink slowly, the sum of those to come."""
        finest = self.quotes[-1]
        if len(self.quotes) == 1:
            return finest
        *earlier, last = np.diff([quote.value for quote in self.quotes])
        before = earlier[-1] if earlier else 0.0
        ratio = min(last / before, 0.8) if before else 0.0
        error = max(abs(last) * max(1.0, ratio / (1 - ratio)), abs(before) / 3)
        return replace(finest, error=float(error) + (finest.error or 0.0))


def doubts_of(quote: Quote, owed: Book, market: Market) -> Iterator[str]:
    cost, error = abs(cost_of(quote, owed, market)), quote.error or 0.0
    slack = negligible(owed, market)
    if error > max(ERROR_LIMIT * cost, slack):
        yield (
            f"its solver may be off by {error:.2g}, on a cost of hedging of {cost:.2g}; use that "
            "cost as a rough one, and compare it with another strategy's"
        )
    low, high = static_bounds(owed, market)
    slack += error + 1e-12 * abs(quote.value)
    if not low - slack <= quote.value <= high + slack:
        yield (
            "its quote lies outside the bounds that the payoff itself sets, so a hedge that is "
            "never changed does better; use utility, or a longer interval"
        )
