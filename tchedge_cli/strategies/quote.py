"""A quote, how a solver's approximations settle on one, and when it cannot be trusted."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tchedge_cli.errors import NotCovered
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Market
from tchedge_cli.pricing.envelope import static_bounds

# A solver's error, as shares of the cost that is quoted.
ERROR_GOAL = 0.005  # refinement stops below this
ERROR_LIMIT = 0.03  # a quote gets a warning above this
_SLOWEST_CONVERGENCE = 0.8  # of one move to the last; those to come then sum to four times it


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
    move: float | None = None  # the relative change in price after which the rule trades
    is_tentative: bool = False  # a solver's grid is too coarse for its last move to show its error

    def minus(self, before: "Quote") -> "Quote":
        """Return what a trade adds to the quote `before` it.

        Against a huge book, rounding is an error of its own.
        """
        turnover = None
        if self.turnover is not None and before.turnover is not None:
            turnover = self.turnover - before.turnover
        rounding = math.ulp(before.value)
        return replace(
            self,
            value=self.value - before.value,
            delta=self.delta - before.delta,
            error=4 * rounding if rounding > 1e-9 else None,
            turnover=turnover,
        )


class NoQuote(NotCovered):
    """A method has a rule for this book, but no price."""


def quote_of(marks: Marks, method: str = "Black-Scholes, no theory of costs") -> Quote:
    """Return the marks' value and delta today, and their volatility if the book has only one."""
    return Quote(
        value=marks.today(),
        delta=marks.delta(marks.market.now)[0],
        method=marks.described(method),
        volatility=marks.shown_volatility(),
    )


def negligible(owed: Book, market: Market) -> float:
    """Return a sum of money that is too small to matter in a quote of this book.

    It is 0.0001 on a spot of 100, for each unit of the book's smallest leg.
    """
    smallest = min((abs(leg.quantity) or math.inf for leg in owed.legs), default=1)
    return 1e-6 * market.spot * smallest


@dataclass
class Refinement:
    """The ever finer quotes of `owed` so far."""

    owed: Marks
    quotes: list[Quote] = field(default_factory=list)

    def is_settled_by(self, quote: Quote) -> bool:
        """Record the next quote, and tell whether the error is now small enough to stop."""
        self.quotes.append(quote)
        if len(self.quotes) < 2 or quote.is_tentative:
            return False
        goal = ERROR_GOAL * abs(quote.value - self.owed.today())
        floor = negligible(self.owed.book, self.owed.market) / 10
        return (self.quote.error or 0.0) <= max(goal, floor)

    @property
    def quote(self) -> Quote:
        """The finest quote so far, with an estimate of its error.

        The error is the last move, or where moves shrink slowly, the sum of those still to come.
        """
        finest = self.quotes[-1]
        if len(self.quotes) == 1:
            return finest
        *earlier, last = np.diff([quote.value for quote in self.quotes])
        before = earlier[-1] if earlier else 0.0
        ratio = min(last / before, _SLOWEST_CONVERGENCE) if before else 0.0
        error = max(abs(last) * max(1.0, ratio / (1 - ratio)), abs(before) / 3)
        return replace(finest, error=float(error) + (finest.error or 0.0))


def settled(approximations: Iterable[Quote], owed: Marks, is_rough: bool) -> Quote:
    """Take ever finer quotes until their error is small, or if `is_rough` until there is one."""
    refinement = Refinement(owed)
    for quote in approximations:
        if refinement.is_settled_by(quote) or (is_rough and len(refinement.quotes) > 1):
            break
    return refinement.quote


def doubts_of(quote: Quote, marks: Marks) -> Iterator[str]:
    """Yield a doubt if the quote's error is large, or if it breaks the payoff's static bounds."""
    owed = marks.book
    market = marks.market
    cost = abs(quote.value - marks.today())
    error = quote.error or 0.0
    slack = negligible(owed, market)
    if error > max(ERROR_LIMIT * cost, slack):
        yield (
            f"its solver may be off by {error:.2g}, on a cost of hedging of {cost:.2g}; use that "
            "cost as a rough one, and compare it with another strategy's"
        )
    low, high = static_bounds(owed, market)
    if owed.has_american_legs:
        premium = marks.early_exercise("value", market.now)[0]
        low = min(low, low + premium)
        high = max(high, high + premium)
        if all(leg.is_american and leg.quantity < 0 for leg in owed.legs):  # they can be exercised
            high = min(high, sum(leg.payoff.value(market.now.spot)[0] for leg in owed.legs))
    slack += error + 1e-12 * abs(quote.value)
    if not low - slack <= quote.value <= high + slack:
        yield (
            "its quote lies outside the bounds that the payoff itself sets, so a hedge that is "
            "never changed does better; use another rule, or a longer interval"
        )
