"""The asymptotic no-trade band of Whalley and Wilmott (1999)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tchedge_cli.errors import NotCovered, log
from tchedge_cli.inputs import fields
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.band_shape import may_be_outside, optimal_band
from tchedge_cli.pricing.black_scholes import NEGLIGIBLE_SD, Life
from tchedge_cli.pricing.normal import ROOT_TWO_PI, normal_cdf
from tchedge_cli.pricing.whalley_wilmott import Asymptotics
from tchedge_cli.strategies.base import Band, BandHedger, Hedger, Quote, Strategy, TimedSettings
from tchedge_cli.strategies.marking import corrected_mark

# Past this share of the options' time value, the correction is no longer small.
_LARGEST_CORRECTION = 0.5
_DIVERGES = (
    "the source term of its cost correction diverges at a digital's jump, where the expansion "
    "fails, so it has no quote for this book"
)


class WhalleyWilmottSettings(TimedSettings):
    use_drift: fields.Switch = False


def _correction(problem: Problem) -> float:
    return Asymptotics(problem).correction(fineness=1)


def _correction_with_drift(problem: Problem) -> float:
    return Asymptotics(problem, use_drift=True).correction(fineness=1)


@dataclass
class ScreenedHedger(BandHedger):
    """With a fee most paths lie well inside the band, so it is solved only for the others."""

    asymptotics: Asymptotics

    def rebalance(self, tick: Tick, held: Array) -> Array:
        model, costs = self.asymptotics.black_scholes, self.asymptotics.problem.costs
        delta, gamma = model.delta(tick), model.gamma(tick)
        tolerance = self.asymptotics.tolerance(tick.time)
        near = np.flatnonzero(may_be_outside(costs, tick.spot, gamma, tolerance, held - delta))
        shape = optimal_band(costs, tick.spot[near], gamma[near], tolerance)
        target = held.copy()
        target[near] = Band.around(delta[near], *shape).apply(held[near])
        return target


class WhalleyWilmott(Strategy[WhalleyWilmottSettings]):
    settings_type = WhalleyWilmottSettings
    has_band = True

    def check(self) -> None:
        problem, components = self.problem, self.problem.costs.components
        problem.required_risk_aversion()
        if components == ["impact"]:
            raise NotCovered(
                "with costs.impact alone no band is optimal, since ever smaller and more frequent "
                "trades cost ever less; add a proportional or fixed cost"
            )
        if "impact" in components and not {"per_trade", "minimum"} & set(components):
            log.info("whalley-wilmott: with no fee its trades are tiny, so its band ignores impact")
        if self.settings.use_drift and 0 in problem.market.volatility.levels(problem.end):
            raise NotCovered("use_drift needs a positive market.volatility; turn it off")

    @cached_property
    def asymptotics(self) -> Asymptotics:
        return Asymptotics(self.problem, self.settings.use_drift)

    @property
    def _has_no_quote(self) -> bool:
        return self.problem.liability.has_jumps and bool(self.problem.costs.components)

    def quote(self) -> Quote:
        if self._has_no_quote:
            raise NotCovered(f"{_DIVERGES}; use leland, or a call spread in place of the digital")
        fair = self.quote_from(self.black_scholes, "asymptotic correction")
        rough, correction = (self.asymptotics.correction(fineness) for fineness in (1, 2))
        self._warn_if_large(correction)
        error = abs(correction - rough)
        return replace(fair, value=fair.value + correction, error=error, volatility=None)

    def _warn_if_large(self, correction: float) -> None:
        """Against the time value that the book's options would have at the money."""
        problem = self.problem
        time_value = sum(
            abs(bend) * problem.market.spot * life.sd / ROOT_TWO_PI
            for life in self.black_scholes.lives(0.0)
            for _, bend, _ in life.payoff.corners
        )
        if time_value and abs(correction) > _LARGEST_CORRECTION * time_value:
            log.warning(
                "whalley-wilmott: costs or risk_aversion are too large for its expansion, so its "
                "quote is unreliable; compare it with utility"
            )

    def premium(self) -> float:
        if self._has_no_quote:
            log.warning("whalley-wilmott: %s; its premium and mark are Black-Scholes", _DIVERGES)
            return super().quote().value
        return super().premium()

    def mark(self, tick: Tick) -> Array:
        if self._has_no_quote:
            return super().mark(tick)
        correction = _correction_with_drift if self.settings.use_drift else _correction
        return corrected_mark(self.problem, correction, tick)

    def hedger(self) -> Hedger:
        has_fee = self.problem.costs.per_trade or self.problem.costs.minimum
        if has_fee and not self.settings.use_drift:
            return ScreenedHedger(self.band, self.asymptotics)
        return BandHedger(self.band)

    def band(self, tick: Tick) -> Band:
        if self._is_plain:
            for life in self.black_scholes.lives(tick.time):
                if life.sd > NEGLIGIBLE_SD:
                    return self._plain_band(tick, life)
        return Band.around(self.black_scholes.delta(tick), *self.asymptotics.band(tick))

    @cached_property
    def _is_plain(self) -> bool:
        """One strike and a proportional cost: the common case, which has a faster form."""
        proportional = self.problem.costs.components == ["round_trip"]
        return self.problem.liability.has_one_bend and proportional and not self.settings.use_drift

    def _plain_band(self, tick: Tick, life: Life) -> Band:
        """Section 4.1. Γ is a Gaussian over S, so (S Γ²)^(1/3) is a single exponential."""
        ((strike, bend, _),), shares = life.payoff.corners, life.shares_per_forward
        peak = shares * bend / (ROOT_TWO_PI * life.sd)
        cube = 1.5 * self.problem.costs.one_way * self.asymptotics.tolerance(tick.time) * peak**2
        score = life.d1(tick, strike)
        edge = score * score
        edge += tick.log_spot
        edge *= -1 / 3
        np.exp(edge, out=edge)
        edge *= math.cbrt(cube)
        delta = normal_cdf(score)
        if shares * bend != 1:
            delta *= shares * bend
        if life.payoff.slope:
            delta += shares * life.payoff.slope
        return Band.around(delta, edge, edge)
