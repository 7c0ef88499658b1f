"""The asymptotic no-trade band of Whalley and Wilmott (1999)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered, log
from tchedge_cli.marks.base import RemainingPayoff
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import is_negligible
from tchedge_cli.numerics.normal import ROOT_TWO_PI, normal_cdf
from tchedge_cli.pricing.aversion import lower_aversion, required_aversion
from tchedge_cli.pricing.band_shape import may_be_outside, optimal_band
from tchedge_cli.pricing.outlook import gross_time_value
from tchedge_cli.pricing.whalley_wilmott import Asymptotics
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import Strategy, VolatilityTracking
from tchedge_cli.strategies.hedgers import Band, BandHedger, Hedger
from tchedge_cli.strategies.marking import corrected_mark
from tchedge_cli.strategies.quote import NoQuote, Quote, negligible, quote_of
from tchedge_cli.strategies.settings import DriftSettings

# Past this share of the options' time value, the correction is no longer small.
_LARGEST_CORRECTION = 0.5
_STATIC_SHARE = 0.7  # of the cost of never rehedging; there the correction is a tenth too high
_FLOORED_SHARE = 0.1
_DIVERGES = (
    "the source term of its cost correction diverges at a digital's jump, where the expansion "
    "fails, so it has no quote for this book"
)


def _correction(problem: Problem) -> float:
    """Return the cost of hedging on the coarsest grid, quickly enough for many spots."""
    return Asymptotics(problem.without_dividends()).correction(fineness=1)


@dataclass
class ScreenedHedger(BandHedger):
    """A band with a fee. Most paths lie well inside it, so it is solved only for the others."""

    asymptotics: Asymptotics

    def rebalance(self, tick: Tick, held: Array) -> Array:
        model = self.asymptotics.marks
        costs = self.asymptotics.problem.costs
        delta = model.delta(tick)
        gamma = model.gamma(tick)
        tolerance = self.asymptotics.tolerance(tick.time)
        near = np.flatnonzero(may_be_outside(costs, tick.spot, gamma, tolerance, held - delta))
        shape = optimal_band(costs, tick.spot[near], gamma[near], tolerance)
        target = held.copy()
        target[near] = Band.around(delta[near], *shape).apply(held[near])
        return target


class WhalleyWilmott(Strategy[DriftSettings]):
    """The band round delta that is best as costs vanish."""

    settings_type = DriftSettings
    has_band = True

    @property
    def follows(self) -> VolatilityTracking:
        if self.problem.invests:
            return VolatilityTracking.AT_THE_START
        return VolatilityTracking.EXACTLY

    def check(self) -> None:
        problem = self.problem
        components = self.problem.costs.components
        required_aversion(problem)
        if components == ["impact"]:
            raise NotCovered(
                "with costs.impact alone no band is optimal, since ever smaller and more frequent "
                "trades cost ever less; add a proportional or fixed cost"
            )
        if "impact" in components and not problem.costs.fee:
            log.info("whalley-wilmott: with no fee its trades are tiny, so its band ignores impact")
        buying, selling = problem.costs.sides
        if buying.fee != selling.fee and not problem.costs.is_affine:
            log.info(
                "whalley-wilmott: with impact or a minimum, its band takes the mean of the two fees"
            )

    @cached_property
    def asymptotics(self) -> Asymptotics:
        return Asymptotics(self.problem, self.marks)

    @cached_property
    def _for_quote(self) -> Asymptotics:
        """The expansion for the problem without cash dividends, from which the quote comes."""
        return Asymptotics(self.problem.without_dividends())

    @property
    def _has_no_quote(self) -> bool:
        return self.problem.liability.has_jumps and bool(self.problem.costs.components)

    def approximations(self) -> Iterator[Quote]:
        if self._has_no_quote:
            raise NoQuote(f"{_DIVERGES}; use leland, or a call spread in place of the digital")
        fair = quote_of(self.marks, "asymptotic correction")
        if self.problem.world:
            yield fair
            return
        for fineness in (1, 2, 4, 8):
            correction = self._for_quote.correction(fineness) if fineness > 1 else self._rough
            yield replace(fair, value=fair.value + correction, volatility=None)

    @cached_property
    def _rough(self) -> float:
        """The cost correction on the coarsest grid."""
        return self._for_quote.correction(fineness=1)

    def doubts(self) -> Iterator[str]:
        problem = self._for_quote.problem
        asymptotics = self._for_quote
        if not problem.costs.components:
            return
        if self.problem.invests and (
            asymptotics.is_floored(problem.now)[0] or asymptotics.floored_share() > _FLOORED_SHARE
        ):
            yield (
                "the drift outweighs the book's gamma, so its band is floored at zero and its "
                "quote is too low; turn off use_drift, or raise risk_aversion"
            )
        if self._has_no_quote:
            yield "its expansion fails near a digital's strike, and its band with it; use leland"
        elif self._is_large(self._rough, problem.liability):
            yield self._too_large()
        elif self._rough > max(
            _STATIC_SHARE * asymptotics.static_cost(), negligible(problem.liability, problem.market)
        ):
            yield (
                "hardly hedging is cheaper than its expansion allows for, so its band and quote "
                "are unreliable; use utility, or check that risk_aversion is not too low"
            )

    def doubts_of(self, quote: Quote, owed: Book) -> Iterator[str]:
        cost = quote.value - self.problem.marks.of(owed).today()
        if not self.problem.world and self._is_large(cost, owed):
            yield self._too_large()
        yield from super().doubts_of(quote, owed)

    def _too_large(self) -> str:
        return (
            "its cost correction is large beside the options' time value, so its expansion has "
            "failed and its band and quote are unreliable; use utility, or "
            + lower_aversion(self.problem)
        )

    def _is_large(self, correction: float, owed: Book) -> bool:
        """Tell whether a cost correction is too large for the expansion to be trusted."""
        market = self.problem.market
        most = _LARGEST_CORRECTION * gross_time_value(self.problem.marks.of(owed))
        return abs(correction) > max(most, negligible(owed, market))

    def mark(self, tick: Tick) -> Array:
        if self._has_no_quote or self.problem.world:
            return super().mark(tick)
        return corrected_mark(self.problem, _correction, tick)

    def hedger(self) -> Hedger:
        if self.problem.costs.fee and not (self.problem.invests or self.asymptotics.is_skewed):
            return ScreenedHedger(self.band, self.asymptotics)
        return BandHedger(self.band)

    def band(self, tick: Tick) -> Band:
        if self._is_plain:
            for life in self.marks.lives(tick):
                if not is_negligible(life.sd):
                    return self._plain_band(tick, life)
        delta = self.marks.delta(tick)
        (below, above) = self.asymptotics.band(tick)
        if below is above:
            return Band.around(delta, *below)
        return Band(
            lower=delta - below.edge,
            buy_to=delta - below.rebalance,
            sell_to=delta + above.rebalance,
            upper=delta + above.edge,
        )

    @cached_property
    def _is_plain(self) -> bool:
        """Whether there is one strike and a proportional cost, for which there is a faster form."""
        problem = self.problem
        is_special = (
            problem.market.dividends
            or problem.world
            or problem.liability.has_american_legs
            or self.problem.invests
        )
        is_proportional = problem.costs.components == ["round_trip"]
        return problem.liability.has_one_bend and is_proportional and not is_special

    def _plain_band(self, tick: Tick, life: RemainingPayoff) -> Band:
        """Return the band of section 4.1.

        Gamma is a Gaussian over the price S, so (S Γ²)^(1/3) is a single exponential.
        """
        (corner,) = life.payoff.corners
        shares = life.shares_per_forward
        peak = shares * corner.bend / (ROOT_TWO_PI * life.sd)
        cube = 1.5 * self.problem.costs.one_way * self.asymptotics.tolerance(tick.time) * peak**2
        key = (life.payoff, life.log_growth, shares, life.sd) if np.isscalar(life.sd) else self
        if key not in tick.shared:
            tick.shared[key] = _delta_and_shape(tick, life)
        delta, shape = tick.shared[key]
        edge = shape * np.cbrt(cube)
        lower = delta - edge
        upper = np.add(delta, edge, out=edge)
        return Band(lower, lower, upper, upper)


def _delta_and_shape(tick: Tick, life: RemainingPayoff) -> tuple[Array, Array]:
    """Return what the bands of one option have in common, whatever their costs."""
    ((strike, bend, _),) = life.payoff.corners
    shares = life.shares_per_forward
    score = life.d1(tick, strike)
    shape = score * score
    shape += tick.log_spot
    shape *= -1 / 3
    np.exp(shape, out=shape)
    delta = normal_cdf(score)
    if shares * bend != 1:
        delta *= shares * bend
    if life.payoff.slope:
        delta += shares * life.payoff.slope
    return delta, shape
