"""Leland (1985): transaction costs as an adjustment to variance."""

import math
from typing import NamedTuple

import numpy as np

from tchedge_cli.marks.base import Marks
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import count_dates
from tchedge_cli.problem import Problem


def critical_volatility(round_trip: float, interval: float) -> float:
    """Return √(2/π) k / √Δt, for the round-trip cost k and the interval Δt: equation (13).

    That is the volatility at which the Leland number A is 1, so A is this over the volatility.
    """
    return math.sqrt(2 / math.pi) * round_trip / math.sqrt(interval)


def largest_leland_number(problem: Problem, interval: float) -> float | None:
    """Return the Leland number at the lowest positive volatility of the book's life.

    It is None if the price never moves.
    """
    moving = problem.market.volatility.levels(problem.end) - {0.0}
    if not moving:
        return None
    return critical_volatility(problem.costs.round_trip, interval) / min(moving)


class Variances(NamedTuple):
    """The variance rates where gamma is positive and where it is negative."""

    high: Curve
    low: Curve

    @classmethod
    def adjusted(cls, volatility: Curve, critical: float) -> "Variances":
        """Return σ²(1 ± A), for the volatility σ and the Leland number A.

        This is eq. (13) and section IV. At A ≥ 1 a long gamma is not worth rehedging, and the lower
        variance is zero.
        """
        return cls(
            high=volatility.map(lambda sigma: sigma * (sigma + critical)),
            low=volatility.map(lambda sigma: sigma * np.maximum(sigma - critical, 0.0)),
        )


def zero_cost_turnover(marks: Marks, interval: float, years: float) -> float:
    """Return the annual round-trip turnover of a convex or concave book as the cost k vanishes.

    That is Proposition IV, over the life T.

    A small k shifts volatility by k/√(2πΔt) (eq. 32), so the cost is vega times that.
    """
    vega = marks.greek("vega", marks.market.now)[0]
    return abs(vega) / math.sqrt(2 * math.pi * interval) / (marks.market.spot * years)


def revision_annuity(rate: float, interval: float, start: float, end: float) -> float:
    """Return the present value of 1 paid at each revision from `start` until before `end`.

    This is the annuity of section V.
    """
    first = count_dates(interval, start)  # never date 0, which is the first trade
    revisions = count_dates(interval, end) - first
    step = -rate * interval
    count = math.expm1(step * revisions) / math.expm1(step) if step else revisions
    return math.exp(step * first) * count
