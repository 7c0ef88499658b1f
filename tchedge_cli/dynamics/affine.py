"""Dynamics whose transform is known in closed form: lognormal, Heston's, and either with jumps.

They share a Fourier value, a minimum-variance hedge and a step on a grid, built from the few
pieces that each kind supplies.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tchedge_cli import limits
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.fourier import fourier_payoff, lognormal_width
from tchedge_cli.dynamics.grid import GridStep, PriceGrid, SplitStep, normal_kernels
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import distinct_times
from tchedge_cli.model.payoff import Payoff

_CELL_IN_STEP = 0.7  # the most that a grid's cell may be, in standard deviations of one step
_CELL_IN_LIFE = 0.1  # the same limit, in standard deviations of the whole life
_EXTENTS = 6  # the times at which the reach is worked out, and between which it is interpolated
# The least share of the whole grid's reach that any date keeps, so that today's band is known well
# away from the spot.
_LEAST_REACH = 0.35


class Extent(NamedTuple):
    """What a grid must span: its rows, its tilt, and a distance in log price on each side."""

    volatilities: Array
    tilt: float
    reach: float


class HalfStep(NamedTuple):
    """The law of the second half of a step, for each row of a grid."""

    variances: Array  # of the smooth move in each half
    kernels: Array  # the chances of moving by each number of places
    transition: Array  # the chances of each next row


def normal_reach(variance: float, cut: float) -> float:
    """Return how far a normal log price goes, to half an sd past the tail that is cut."""
    return (cut + 0.5) * math.sqrt(variance) + variance / 2


class Affine(Dynamics):
    """Dynamics for which ln E (F_T/F)^a = C + D v, where v is the variance rate now."""

    @property
    def longest_step(self) -> float:
        """The longest time over which one step on a grid is accurate."""
        return math.inf

    @abstractmethod
    def log_transform(self, start: float, end: float, power: Any) -> tuple[Any, Any]:
        """Return C and D between two times, for each a in `power`."""

    @abstractmethod
    def covariance(self, power: Any, variance: float, slope: Any) -> tuple[Any, float]:
        """Return the rates of Cov(dφ/φ, dS/S) and Var(dS/S), for the claim φ on (F_T/F)^a.

        Their ratio turns the transform of a value into that of its minimum-variance hedge.
        `slope` is D.
        """

    @abstractmethod
    def variation(
        self, hedge: Callable[[Any, Any], Array], variance: Any, by_price: Array
    ) -> tuple[Array, Any]:
        """Return the rates of quadratic variation of a hedge and of the price's return.

        `hedge` gives the change in the hedge after a log return and at a variance rate, and
        `by_price` is its slope in the log price.
        """

    def width(self, years: float, sd: float) -> float:
        """Return a range of log prices outside which values are those of Black-Scholes."""
        return lognormal_width(sd)

    def reference_sd(self, end: float) -> float:
        """Return the sd of the lognormal law whose difference from this one is integrated."""
        return math.sqrt(self.diffusion(0.0, end))

    @abstractmethod
    def extent(self, end: float, step: float, fineness: float, cut: float) -> Extent:
        """Return what a grid must span until `end`, for steps of about `step`."""

    @abstractmethod
    def half_step(self, grid: PriceGrid, start: float, end: float) -> HalfStep:
        """Return the law of the second half of a step on the grid."""

    def check_model(self, end: float) -> None:
        if self.typical_variance is None and 0 in self.volatility.levels(end):
            raise NotCovered("needs a positive world.volatility; use black-scholes")

    def expected_payoff(self, payoff: Payoff, forward: float) -> float:
        end = payoff.expiry
        sd = self.reference_sd(payoff.expiry)

        def transform(power: Any) -> Any:
            level, slope = self.log_transform(0.0, end, power)
            return np.exp(level + slope * self.volatility.at(0.0) ** 2)

        return fourier_payoff(payoff, forward, transform, sd, self.width(end, sd))

    def grid(self, forward: float, times: Array, fineness: float, cut: float) -> PriceGrid:
        pieces = (
            np.linspace(start, end, 1 + max(1, math.ceil((end - start) / self.longest_step)))
            for start, end in pairwise(times)
        )
        times = distinct_times(np.concatenate([*pieces]))
        end = times[-1]
        today = self.volatility.at(0.0) ** 2
        step = max(np.median(np.diff(times)), end / len(times))
        total = self.diffusion(0.0, end)
        volatilities, tilt, reach = self.extent(end, step, fineness, cut)
        spacing = math.sqrt(total) * min(_CELL_IN_STEP * math.sqrt(step / end), _CELL_IN_LIFE)
        half = math.ceil(reach * fineness / spacing)
        if 2 * half * len(volatilities) * end / step > limits.WORLD_NODES:
            raise NotCovered(
                f"its grid is past the limit of {limits.WORLD_NODES:,} prices x volatilities x "
                "dates; use a longer interval, or minimum-variance"
            )
        axis = math.log(forward) - tilt * today + spacing / fineness * np.arange(-half, half + 1)
        grid = PriceGrid(
            times=times,
            axis=axis,
            cut=cut,
            volatilities=volatilities,
            tilt=tilt,
            variance_today=today,
        )
        if len(volatilities) == 1:
            return grid
        # Early in the life, most of a grid with many rows is still out of reach.
        moments = end * np.linspace(0, 1, _EXTENTS + 1)[1:] ** 2
        extents = [self.extent(moment, step, fineness, cut) for moment in moments]
        highest = np.interp(times, moments, [each.volatilities[-1] for each in extents])
        shares = np.interp(times, moments, [each.reach / reach for each in extents])
        rows = (np.searchsorted(volatilities, highest) + 2).clip(4, len(volatilities))
        halves = np.ceil(half * shares.clip(_LEAST_REACH, 1)).astype(int)
        return replace(grid, reached=tuple(zip(rows.tolist(), halves.tolist(), strict=True)))

    def grid_step(self, grid: PriceGrid, start: float, end: float) -> GridStep:
        variances, second, transition = self.half_step(grid, start, end)
        # The first half takes whatever mean makes the price fair.
        moves = grid.spacing * (np.arange(second.shape[1]) - second.shape[1] // 2)
        offsets = grid.tilt * grid.volatilities**2
        growth = np.exp(offsets - offsets[:, None]) * transition @ (second @ np.exp(moves))
        first = normal_kernels(grid, -np.log(growth) - variances / 2, variances)
        return SplitStep(first=first, transition=transition, second=second)
