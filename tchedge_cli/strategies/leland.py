"""Leland's strategy: the delta of a value whose variance pays for the costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Annotated, Self

from pydantic import model_validator

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing import leland
from tchedge_cli.pricing.obstacle import obstacle_surface
from tchedge_cli.pricing.outlook import time_value_legs
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.strategies.adjusted_variance import AdjustedVariance
from tchedge_cli.strategies.base import VolatilityTracking
from tchedge_cli.strategies.hedgers import Hedger
from tchedge_cli.strategies.kink_rules import RULES, KinkHedger, KinkRule
from tchedge_cli.strategies.quote import Quote
from tchedge_cli.strategies.settings import ModelSettings
from tchedge_cli.strategies.simplified import Simplified
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.quantities import parse_time


class LelandSettings(ModelSettings):
    """The keys of `leland`."""

    at_kink: Annotated[str, fields.one_of(*RULES)] = "on-off"
    switch_at: Annotated[float, fields.between(0, 100, parse_time)] | None = None

    @model_validator(mode="after")
    def _switch_needs_combined(self) -> Self:
        if self.switch_at is not None and self.at_kink != "combined":
            raise fields.BadKey("switch_at", "only 'at_kink: combined' switches; remove it")
        return self


@dataclass
class LongGammaHedger(Hedger):
    """Hold delta, but do not rehedge while the Leland number A is 1 or more.

    Rehedging a long gamma then costs more than it locks in. A tangent to a concave value lies above
    it, so holding still loses nothing (Avellaneda and Parás, section 3.2). An expiry changes the
    book, and calls for a new tangent.
    """

    strategy: "Leland"
    expiries_left: int | None = None

    def rebalance(self, tick: Tick, held: Array) -> Array:
        before = self.expiries_left
        self.expiries_left = len(self.strategy.problem.liability.alive(tick.time))
        if (
            before == self.expiries_left
            and self.strategy.problem.market.volatility.at(tick.time) <= self.strategy.shift
        ):
            return held
        return self.strategy.delta(tick)


class Leland(AdjustedVariance[LelandSettings]):
    """Leland's (1985) rule: delta at a variance that is adjusted for the costs.

    Where gamma changes sign or costs are large, it follows Avellaneda and Parás (1994).
    """

    settings_type = LelandSettings
    free_settings = MappingProxyType({"interval": None})
    covered_costs = ("round_trip", "per_trade")

    def check(self) -> None:
        super().check()
        if not self._costs_are_large or self.problem.liability.is_convex:
            return
        if self.is_obstacle_problem:
            if self.settings.at_kink != "on-off":
                self.kink_rule.check_dominates()
        elif not self.closed_form or self.settings.at_kink != "on-off":
            gap = "a Leland number that crosses 1 with market.volatility"
            if self.smallest_leland_number >= 1:
                gap = "'model: world'" if self.problem.world else "several expiries"
            raise NotCovered(
                f"at a Leland number of {self.leland_number:.3g} this book needs the obstacle "
                f"problem, which does not cover {gap}; make the interval longer than "
                f"{self.step * (self.leland_number or 0) ** 2:.3g} years"
            )

    @property
    def follows(self) -> VolatilityTracking:
        if self._costs_are_large and not self.problem.liability.is_convex:
            return VolatilityTracking.AT_THE_START
        if self.closed_form:
            return VolatilityTracking.EXACTLY
        return VolatilityTracking.BETWEEN_SOLUTIONS

    @property
    def shift(self) -> float:
        return leland.critical_volatility(self.problem.costs.round_trip, self.step)

    @cached_property
    def leland_number(self) -> float | None:
        return leland.largest_leland_number(self.problem, self.step)

    @property
    def smallest_leland_number(self) -> float:
        highest = max(self.problem.market.volatility.levels(self.problem.end))
        return self.shift / highest if highest else 0.0

    @property
    def is_obstacle_problem(self) -> bool:
        has_one_expiry = len(self.problem.liability.payoffs) == 1
        return self.smallest_leland_number >= 1 and has_one_expiry and not self.problem.world

    @cached_property
    def simplified(self) -> Simplified:
        """The problem as its solver takes it.

        The obstacle problem needs one volatility: the marks' if they share one, else the market's.
        """
        if not (self.is_obstacle_problem and self.problem.is_skewed):
            return Simplified(self.problem, self.marks)
        problem = self.problem
        marked = {
            life.variance for book in problem.books for life in problem.marks.of(book).lives_at(0.0)
        }
        variance = marked.pop() if len(marked) == 1 else problem.market.variance
        assert isinstance(variance, Curve)
        volatility = variance.map(math.sqrt) if min(variance.values) else problem.market.volatility
        return Simplified(problem, self.marks, volatility)

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self._minds_kinks and len(self.problem.liability.parts) > 1:
            yield (
                "the obstacle problem needs one volatility for the whole book, so its rule and its "
                "cost of hedging use market.volatility, not the legs' own"
            )

    @cached_property
    def surface(self) -> Surface:
        if self.is_obstacle_problem:
            return obstacle_surface(self.simplified.problem, self.variances.high)
        return super().surface

    @cached_property
    def kink_rule(self) -> KinkRule:
        (payoff,) = self.simplified.problem.liability.payoffs
        switch_at = self.settings.switch_at
        if switch_at is None:
            switch_at = payoff.expiry / 4
        return KinkRule.named(self.settings.at_kink, switch_at, payoff, self.surface)

    @property
    def _minds_kinks(self) -> bool:
        """Whether the rule must watch for kinks.

        For a concave book, on-off comes down to holding still.
        """
        plain = self._holds_still and self.settings.at_kink == "on-off"
        return self.is_obstacle_problem and not self.problem.liability.is_convex and not plain

    @property
    def _costs_are_large(self) -> bool:
        return (self.leland_number or 0) >= 1

    @property
    def _holds_still(self) -> bool:
        """Whether this is a long gamma that goes without rehedging for some of its life."""
        liability = self.problem.liability
        return self._costs_are_large and liability.is_concave and not liability.is_convex

    def approximations(self) -> Iterator[Quote]:
        for quote in super().approximations():
            yield replace(
                quote,
                value=quote.value + self._fixed_costs(0.0),
                method="closed form, static hedge" if self._holds_still else quote.method,
                leland_number=self.leland_number,
                turnover=self._turnover(quote.value),
            )

    def mark(self, tick: Tick) -> Array:
        return super().mark(tick) + self._fixed_costs(tick.time)

    def hedger(self) -> Hedger:
        if self._minds_kinks:
            return self.simplified.hedger(KinkHedger(self.kink_rule), recentres=False)
        return LongGammaHedger(self) if self._holds_still else super().hedger()

    @property
    def assumption(self) -> str | None:
        if self._minds_kinks:
            return "the price has not crossed a kink, so hedging is still on"
        if self._holds_still:
            return "the position opens today, and is then held"
        return None

    def _turnover(self, value: float) -> float | None:
        """Return the annual round-trip turnover.

        This is eq. (29), which as printed lacks the division by the life.
        """
        problem = self.problem
        liability = self.problem.liability
        if self._costs_are_large and not liability.is_convex:
            return None  # part of that premium buys a dominating hedge, not trading
        if problem.costs.round_trip > 1e-9:
            cost = value - self.marks.value(problem.now)[0]
            years = problem.market.years(problem.end)
            return cost / (problem.costs.round_trip * problem.market.spot * years)
        if (liability.is_convex or liability.is_concave) and not problem.world:
            return leland.zero_cost_turnover(self.marks.european, self.step, problem.end)
        return None

    def _fixed_costs(self, time: float) -> float:
        """Return the value at `time` of a fee at each later revision that has gamma to hedge."""
        problem = self.problem
        market = self.problem.market
        if not problem.costs.per_trade:
            return 0.0
        enlarged_market = replace(market, volatility=self.variances.high.map(math.sqrt))
        enlarged = replace(problem, market=enlarged_market)
        expiries = [leg.expiry for leg in time_value_legs(enlarged.marks).near.legs]
        active = self.variances.low if self._holds_still else self.variances.high
        rate = market.rate * market.years(problem.end) / problem.end
        pieces = active.pieces(time + 2 * SAME_TIME, max(expiries, default=0))
        annuity = sum(
            leland.revision_annuity(rate, self.step, start, stop)
            for start, stop, variance in pieces
            if variance > 0
        )
        return problem.costs.per_trade * annuity / market.discount(time)
