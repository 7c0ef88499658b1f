"""Time hedging at the interval and variance that the risk-reward paper finds best."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered, log
from tchedge_cli.pricing import leland, risk_reward
from tchedge_cli.strategies.adjusted_variance import AdjustedVariance
from tchedge_cli.strategies.base import Follows, constant_volatility
from tchedge_cli.strategies.quote import Quote
from tchedge_cli.strategies.settings import Settings
from tchedge_cli.syntax import fields

# The paper's Table I earns 87% of the intended ratio with 41 trades, and 82% with 10.
FEWEST_TRADES = 20


class RiskRewardSettings(Settings):
    horizon: fields.Time
    ratio: fields.Positive | None = None
    implied_volatility: fields.Volatility | None = None

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if (self.ratio is None) == (self.implied_volatility is None):
            raise fields.BadKey(
                "ratio",
                "give either ratio (a market maker) or implied_volatility (a price taker), "
                "and not both",
            )
        return self


class RiskReward(AdjustedVariance[RiskRewardSettings]):
    settings_type = RiskRewardSettings
    covered_costs = ("round_trip",)

    @property
    def follows(self) -> Follows:
        return Follows.AT_THE_START

    def check(self) -> None:
        if not self.problem.costs.round_trip:
            raise NotCovered(
                "with no cost its interval is zero; set costs.round_trip, or use black-scholes"
            )
        if self.optimum.adjustment >= 1 and not self.problem.liability.is_convex:
            raise NotCovered(
                f"its adjustment Λ = {self.optimum.adjustment:.3g} leaves a long gamma no "
                "variance; ask for a lower ratio or implied_volatility, or use leland"
            )
        if (trades := self.settings.horizon / self.step) < FEWEST_TRADES:
            log.warning(
                "risk-reward: the horizon holds only %.3g trades, too few for its asymptotics "
                "(%d or more); expect a lower ratio than intended",
                trades,
                FEWEST_TRADES,
            )

    @cached_property
    def optimum(self) -> risk_reward.Optimum:
        settings, cost = self.settings, self.problem.costs.round_trip
        sigma = constant_volatility(self.problem)
        if settings.implied_volatility is not None:
            adjustment = self._implied_adjustment(settings.implied_volatility, sigma)
            return risk_reward.price_taker(cost, sigma, adjustment)
        assert settings.ratio is not None
        return risk_reward.market_maker(cost, sigma, settings.ratio / math.sqrt(settings.horizon))

    def _implied_adjustment(self, implied: float, sigma: float) -> float:
        liability = self.problem.liability
        if not (liability.is_convex or liability.is_concave):
            raise NotCovered(
                "one implied_volatility cannot price a book whose gamma changes sign; give ratio"
            )
        adjustment = ((implied / sigma) ** 2 - 1) * (1 if liability.is_convex else -1)
        if adjustment <= 0:
            who, where = ("seller", "above") if liability.is_convex else ("buyer", "below")
            raise NotCovered(
                f"a {who} of gamma gains nothing at implied_volatility {100 * implied:g}%; "
                f"it must be {where} market.volatility"
            )
        return adjustment

    @property
    def step(self) -> float:
        return self.optimum.interval

    @property
    def shift(self) -> float:
        return self.optimum.adjustment * constant_volatility(self.problem)

    def approximations(self) -> Iterator[Quote]:
        number = leland.largest_leland_number(self.problem, self.step)
        ratio = self.optimum.annual_ratio * math.sqrt(self.settings.horizon)
        for quote in super().approximations():
            yield replace(quote, leland_number=number, ratio=ratio)
