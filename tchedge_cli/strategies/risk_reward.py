"""Hedging at the interval, or after the move, that the risk-reward paper finds best."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.errors import NotCovered, log
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import spell_time
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing import leland, risk_reward
from tchedge_cli.pricing.two_volatility import LocalVariances
from tchedge_cli.strategies.adjusted_variance import AdjustedVariance
from tchedge_cli.strategies.base import VolatilityTracking, constant_volatility
from tchedge_cli.strategies.hedgers import Band, Hedger
from tchedge_cli.strategies.quote import Quote
from tchedge_cli.strategies.settings import ModelSettings
from tchedge_cli.syntax import fields

# The paper's Table I earns 87% of the intended ratio with 41 trades, and 82% with 10.
FEWEST_TRADES = 20
# Looks in the mean time between two trades. A move is then seen when it is 15% past its width,
# where the optimum is so flat that the ratio falls by only a few percent.
_LOOKS = 16


class RiskRewardSettings(ModelSettings):
    """The keys of `risk-reward`."""

    horizon: fields.Time
    ratio: fields.Positive | None = None
    implied_volatility: fields.Volatility | None = None
    trigger: Annotated[str, fields.one_of("time", "move")] | None = None

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if (self.ratio is None) == (self.implied_volatility is None):
            raise fields.BadKey(
                "ratio",
                "give either ratio (a market maker) or implied_volatility (a price taker), "
                "and not both",
            )
        if self.trigger != "move" and (self.interval or self.revisions):
            raise fields.BadKey(
                "interval" if self.interval else "revisions",
                "risk-reward picks its own interval; remove this, or add 'trigger: move'",
            )
        return self


@dataclass
class MoveHedger(Hedger):
    """Back to delta once the price has moved by a share `move`, or a leg has expired."""

    delta: Callable[[Tick], Array]
    move: float
    book: Book
    last_price: Array | None = None  # at which each path last traded
    expiries_left: int = 0

    def rebalance(self, tick: Tick, held: Array) -> Array:
        before = self.expiries_left
        self.expiries_left = len(self.book.alive(tick.time))
        if self.last_price is None or before != self.expiries_left:
            self.last_price = tick.spot
            return self.delta(tick)
        is_due = np.abs(tick.spot - self.last_price) >= self.move * self.last_price
        self.last_price = np.where(is_due, tick.spot, self.last_price)
        return np.where(is_due, self.delta(tick), held)

    def advise(self, tick: Tick, held: Array) -> Band:
        """Return the range of deltas at the prices that lie within one move of this one.

        The holding is taken to be the delta at the last trade, which tells where the price was.
        """
        delta = self.delta(tick)
        move = min(self.move, 0.5)
        after_fall = self.delta(Tick.at(tick.time, tick.spot / (1 - move)))
        after_rise = self.delta(Tick.at(tick.time, tick.spot / (1 + move)))
        edges = np.array([delta, after_fall, after_rise])
        return Band(edges.min(axis=0), delta, delta, edges.max(axis=0))


class RiskReward(AdjustedVariance[RiskRewardSettings]):
    """Delta at an adjusted variance, traded just as often as a ratio of gain to risk calls for."""

    settings_type = RiskRewardSettings
    covered_costs = ("round_trip",)

    @property
    def follows(self) -> VolatilityTracking:
        return VolatilityTracking.AT_THE_START

    def check(self) -> None:
        super().check()
        if not self.problem.costs.round_trip:
            raise NotCovered(
                "with no cost its interval is zero; set costs.round_trip, or use black-scholes"
            )
        if self.optimum.adjustment >= 1 and not self.problem.liability.is_convex:
            raise NotCovered(
                f"its adjustment Λ = {self.optimum.adjustment:.3g} leaves a long gamma no "
                "variance; ask for a lower ratio or implied_volatility, or use leland"
            )
        trades = self.settings.horizon / self.optimum.interval
        if trades < FEWEST_TRADES:
            log.warning(
                "risk-reward: the horizon holds only %.3g trades, too few for its asymptotics "
                "(%d or more); expect a lower ratio than intended",
                trades,
                FEWEST_TRADES,
            )

    @cached_property
    def optimum(self) -> risk_reward.Optimum:
        settings = self.settings
        cost = self.problem.costs.round_trip
        sigma = constant_volatility(self.problem)
        by_move = settings.trigger == "move"
        if settings.implied_volatility is not None:
            adjustment = self._implied_adjustment(settings.implied_volatility, sigma)
            return risk_reward.price_taker(cost, sigma, adjustment, by_move)
        assert settings.ratio is not None
        annual_ratio = settings.ratio / math.sqrt(settings.horizon)
        return risk_reward.market_maker(cost, sigma, annual_ratio, by_move)

    def _implied_adjustment(self, implied: float, sigma: float) -> float:
        """Return the share Λ by which the implied variance is off σ², in the user's favour."""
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
        if self.optimum.move is None:
            return self.optimum.interval
        often = max(self.optimum.interval / _LOOKS, self.problem.end / limits.DATES * 2)
        return self.settings.given_interval(self.problem.end) or often

    def hedger(self) -> Hedger:
        if self.optimum.move is None:
            return super().hedger()
        self.delta(self.problem.now)  # solves its equation now, and not once a thread
        return MoveHedger(self.delta, self.optimum.move, self.problem.liability)

    @property
    def assumption(self) -> str | None:
        is_by_move = self.optimum.move is not None
        return "the holding was delta when it was last traded" if is_by_move else None

    def doubts(self) -> Iterator[str]:
        look = max(self.step, self.problem.schedule.period or 0.0)
        if self.optimum.move is not None and look > self.optimum.interval / 4:
            yield (
                f"it looks too seldom to catch moves of {self.optimum.move:.2%}, so it earns a "
                "lower ratio than its quote intends; it needs prices every "
                f"{spell_time(self.optimum.interval / _LOOKS, self.problem.market.day)}"
            )

    def local_variances(self, world: Dynamics) -> LocalVariances:
        """Return an adjustment half in proportion to σ and half to σ², as at the optimum."""
        return LocalVariances(world, self.problem.end, self.shift / 2, self.optimum.adjustment / 2)

    @property
    def shift(self) -> float:
        return self.optimum.adjustment * constant_volatility(self.problem)

    def approximations(self) -> Iterator[Quote]:
        move = self.optimum.move
        number = None if move else leland.largest_leland_number(self.problem, self.step)
        ratio = self.optimum.annual_ratio * math.sqrt(self.settings.horizon)
        for quote in super().approximations():
            yield replace(quote, leland_number=number, ratio=ratio, move=move)
