"""Zakamouline's fitted approximation to the optimal band of one call or put."""

import numpy as np
from scipy.special import ndtr

from tchedge_cli.errors import NotCovered
from tchedge_cli.marks.day_count import quoted_years
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD
from tchedge_cli.pricing.aversion import required_aversion
from tchedge_cli.strategies.base import Strategy, constant_volatility
from tchedge_cli.strategies.hedgers import Band, BandHedger, Hedger
from tchedge_cli.strategies.settings import TimedSettings

_LEAST_VARIANCE_SHARE = 1e-12  # a buyer's 1 - κ can fall below zero; delta is then a step


class Zakamouline(Strategy[TimedSettings]):
    """A band whose centre and width were fitted to exact solutions for one option."""

    has_band = True
    covered_costs = ("round_trip",)

    def check(self) -> None:
        problem = self.problem
        liability = self.problem.liability
        required_aversion(problem)
        constant_volatility(problem)
        if not liability.has_one_bend or liability.payoffs[0].slopes.all():
            raise NotCovered("is fitted to a single call or put; use whalley-wilmott or utility")

    def hedger(self) -> Hedger:
        return BandHedger(self.band)

    def band(self, tick: Tick) -> Band:
        """Return delta at the variance σ²(1 ± κ), plus and minus H₀ + H₁.

        docs/methods.md gives κ, H₀ and H₁.
        """
        problem = self.problem
        (life,) = self.marks.lives(tick)
        cost = problem.costs.one_way
        aversion = problem.aversion
        gamma = np.abs(self.marks.gamma(tick))
        early_exercise = self.marks.early_exercise("delta", tick)
        tick = life.risky(tick)
        spot = tick.spot
        # The constants were fitted to a volatility and a life as they are quoted.
        years = quoted_years(problem.liability.legs[0], problem.market, tick.time)
        sigma = np.maximum(life.sd, NEGLIGIBLE_SD) / years**0.5
        weight = (problem.market.discount(problem.end, tick.time) / sigma) ** 0.25

        edge = 1.12 * cost**0.31 * years**0.05 * weight * np.sqrt(gamma / aversion)
        edge += cost / (aversion * sigma**2 * years) / spot
        kappa = 4.76 * cost**0.78 * years**-0.02 * weight * (aversion * spot**2 * gamma) ** 0.15

        ((strike, bend, _),) = life.payoff.corners
        variance_share = np.maximum(1 + np.sign(bend) * kappa, _LEAST_VARIANCE_SHARE)
        sd = sigma * years**0.5 * np.sqrt(variance_share)
        score = (tick.log_spot + life.log_growth - np.log(strike)) / sd + sd / 2
        centre = life.shares_per_forward * (life.payoff.slope + bend * ndtr(score))
        centre += early_exercise
        return Band.around(centre, edge, edge)
