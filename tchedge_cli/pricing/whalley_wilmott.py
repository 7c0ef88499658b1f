"""The band and the price correction of Whalley and Wilmott (1999)."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import leggauss

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.dates import distinct_times
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD
from tchedge_cli.numerics.normal import normal_density
from tchedge_cli.pricing.band_shape import BandShape, optimal_band
from tchedge_cli.pricing.outlook import over_life, price_samples
from tchedge_cli.pricing.skewed_band import skewed_band
from tchedge_cli.problem import Problem
from tchedge_cli.threads import checkpoint

_REACH = 8  # standard deviations
_CELL_NODES, _CELL_WEIGHTS = leggauss(5)
Sides = tuple[BandShape, BandShape]  # below delta, where the hedger buys, and above it


@dataclass(frozen=True)
class Asymptotics:
    """The expansion in small costs, for one problem."""

    problem: Problem
    hedgers_marks: Marks | None = None  # in place of the problem's quoted ones

    @cached_property
    def marks(self) -> Marks:
        return self.hedgers_marks or self.problem.marks

    @cached_property
    def _peers_marks(self) -> list[Marks]:
        """The marks of each of the books that are compared with one another."""
        return [self.problem.marks.of(book) for book in self.problem.books]

    def tolerance(self, time: float) -> float:
        """Return the risk tolerance in the money of `time`.

        That is the discount factor δ over the risk aversion γ.
        """
        problem = self.problem
        return problem.market.discount(problem.end, time) / problem.aversion

    @property
    def is_skewed(self) -> bool:
        """Whether unequal fees make the band differ between its two sides."""
        costs = self.problem.costs
        return costs.is_affine and costs.sides[0].fee != costs.sides[1].fee

    def _sides(self, tick: Tick, gamma: Array) -> Sides:
        """Return the band below delta and above it, for a position with that gamma."""
        costs = self.problem.costs
        tolerance = self.tolerance(tick.time)
        if self.is_skewed:
            return skewed_band(costs, tick.spot, gamma, tolerance)
        shape = optimal_band(costs, tick.spot, gamma, tolerance)
        return shape, shape

    def _shapes(self, tick: Tick) -> tuple[Sides, Sides | None]:
        """Return the band with the book and, if the hedger also invests, that without it."""
        gamma = self.marks.gamma(tick)  # the hedger's own is its negative
        if not self.problem.invests:
            return self._sides(tick, gamma), None
        investment = self.problem.merton_holding(tick) / tick.spot
        return self._sides(tick, investment - gamma), self._sides(tick, investment)

    def band(self, tick: Tick) -> Sides:
        """Return the band below delta and above it.

        With drift it is the difference of eqs. (52) and (59), floored at zero.
        """
        sides, without = self._shapes(tick)
        if without is None:
            return sides
        below = _band_difference(sides[0], without[0])
        above = _band_difference(sides[1], without[1])
        return below, above

    def source(self, tick: Tick) -> Array:
        """Return the cost a year of hedging the book: eq. (49), less the no-option term of (58)."""
        sides, without = self._shapes(tick)
        tolerance = self.tolerance(tick.time)
        rate = sides[0].cost_rate(tolerance)
        if without:
            rate = rate - without[0].cost_rate(tolerance)
        return self.problem.market.variance.at(tick.time) * tick.spot * tick.spot * rate

    def correction(self, fineness: int = 2) -> float:
        """Return the cost of hedging: the discounted risk-neutral mean of `source` over the life.

        This is eq. (49), by Feynman-Kac. The mean blows up as τ^(-1/6) at a time τ before each
        expiry, so time runs as a cube from there.
        """
        market = self.problem.market
        moments = [payoff.expiry for book in self.problem.books for payoff in book.payoffs]
        moments += [start for start, _, _ in market.volatility.pieces(0, max(moments))]
        periods = list(pairwise(distinct_times(np.array(moments))))
        nodes, weights = leggauss(fineness * max(4, round(16 / len(periods) ** 0.5)))
        total = 0.0
        for start, end in periods:
            for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
                checkpoint()
                time = end - (end - start) * node**3
                length = 3 * (end - start) * node**2 * weight
                total += length * market.discount(time) * self._mean_source(time, fineness)
        return total

    def static_cost(self) -> float:
        """Estimate the cost of never rehedging: γ/2 times the variance that a fixed holding leaves.

        The holding may change at an expiry, as it does at no cost in a quote.
        """
        market = self.problem.market
        liability = self.problem.liability
        total = 0.0
        for period in pairwise([0.0, *(payoff.expiry for payoff in liability.payoffs)]):
            forwards = []
            risks = []
            for tick, weights in price_samples(market, list(period)):
                shares = market.shares_per_forward(self.problem.end, tick.time)
                forwards.append(self.marks.delta(tick) / shares)
                weight = market.discount(tick.time) / (2 * self.tolerance(tick.time))
                risks.append(weight * weights * (shares * tick.spot) ** 2)
            if np.any(risks):
                offsets = np.array(forwards) - np.average(forwards, weights=risks)
                total += np.vdot(risks, offsets * offsets)
        return total

    def floored_share(self) -> float:
        """Return the share of the book's lifetime gamma at which the drift closes the band."""
        floored = total = 0.0
        for tick, weights in over_life(self.problem.liability, self.problem.market):
            exposure = weights * np.abs(self.marks.gamma(tick)) * tick.spot**2
            floored += exposure[self.is_floored(tick)].sum()
            total += exposure.sum()
        return floored / total if total else 0.0

    def is_floored(self, tick: Tick) -> Mask:
        """Tell at which prices the drift closes the band, so that it is floored at zero."""
        sides, without = self._shapes(tick)
        return sides[0].edge < (without[0].edge if without else 0.0)

    def _mean_source(self, time: float, fineness: int) -> float:
        """Return the risk-neutral mean of `source` at one time, by Gauss-Legendre quadrature."""
        market = self.problem.market
        sd = math.sqrt(market.variance.integral(0, time))
        centre = math.log(market.spot * market.growth(time)) - sd * sd / 2
        if sd < NEGLIGIBLE_SD:
            return self.source(Tick.at(time, math.exp(centre)))[0]
        # Cells follow the density, and shrink round each strike whose gamma is sharper than it.
        reach = _REACH * sd
        edges = [np.linspace(centre - reach, centre + reach, 2 * _REACH * fineness + 1)]
        for life in (life for marks in self._peers_marks for life in marks.lives_at(time)):
            if NEGLIGIBLE_SD < life.sd < sd:
                peaks = np.log(life.payoff.strikes) - life.log_growth
                edges.append(points_near(peaks, life.sd, fineness))
        ends = np.unique(np.clip(np.concatenate(edges), centre - reach, centre + reach))
        half = np.diff(ends)[:, None] / 2
        log_spot = (ends[:-1, None] + half * (1 + _CELL_NODES)).ravel()
        weights = (half * _CELL_WEIGHTS).ravel() * normal_density((log_spot - centre) / sd) / sd
        return float((weights * self.source(Tick(time, np.exp(log_spot), log_spot))).sum())


def _band_difference(with_book: BandShape, without: BandShape) -> BandShape:
    """Return what the book adds to one side of an investor's band, floored at zero."""
    edge = np.maximum(with_book.edge - without.edge, 0.0)
    rebalance = np.clip(with_book.rebalance - without.rebalance, 0.0, edge)
    return BandShape(edge, rebalance)


def points_near(peaks: Array, sd: float, per_sd: int, sds: int = _REACH) -> Array:
    """Return points round each peak, on one lattice, so that close strikes share theirs."""
    step = 2.0 ** math.floor(math.log2(sd / per_sd))
    count = math.ceil(sds * sd / step)
    return step * np.unique(np.round(peaks / step)[:, None] + np.arange(-count, count + 1))
