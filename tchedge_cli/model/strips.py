"""Payoffs of any shape as strips of calls, which every method can take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.payoff import Corner, Payoff

# In standard deviations of the log price at expiry.
_EVEN_WITHIN = 3  # strikes are nearly even this close to the forward
_REACH = 14  # far enough for a world or a history that is much more volatile than the market

_LEAST_SD = 1e-3
_LEAST_REACH = math.log(300)  # in log price
_LARGEST_RANGE = math.log(1e6)  # of the slope, so that summing the strikes' bends keeps ten digits
_IN_STEP = 0.8  # the most that strikes lie apart, in standard deviations of one step
_IN_LIFE = 1 / 8  # the same, in standard deviations of the whole life
_MOST_STRIKES = 500


def through(prices: Sequence[float] | Array, values: Sequence[float] | Array) -> Payoff:
    """Return straight lines between the points, which continue past the two ends."""
    slopes = np.diff(values) / np.diff(prices)
    bends = np.diff(slopes)
    is_corner = np.abs(bends) > 1e-12 * np.abs(slopes[1:])
    strikes = np.array(prices[1:-1])[is_corner]
    corners = map(Corner, strikes.tolist(), bends[is_corner].tolist())
    return Payoff(
        expiry=0.0,
        cash=float(values[0] - slopes[0] * prices[0]),
        slope=float(slopes[0]),
        corners=tuple(corners),
    )


class SmoothPayoff(NamedTuple):
    """K (S/K)^p for a strike K, or with an exponent p of 0 the log contract −K ln(S/K)."""

    strike: float
    exponent: float

    def value(self, prices: Array) -> Array:
        ratio = prices / self.strike
        return self.strike * (ratio**self.exponent if self.exponent else -np.log(ratio))

    def curvature(self, prices: Array) -> Array:
        """Return S² times the second derivative."""
        power = self.exponent
        return self.strike * (prices / self.strike) ** power * (power * (power - 1) or 1)

    def mean(self, forward: float, sd: float) -> float:
        """Return the exact mean payoff of a lognormal price."""
        power = self.exponent
        at_forward = float(self.value(np.array(forward)))
        if not power:
            return at_forward + self.strike * sd * sd / 2
        return at_forward * math.exp(power * (power - 1) * sd * sd / 2)

    def strip(self, forward: float, sd: float, step_sd: float) -> Payoff:
        """Return its strip for a life with that `sd`, in which one step has `step_sd`.

        A chord lies on one side of a convex curve. So each node is moved by the mean gap between
        the two, h² f'' / 12 for strikes h apart, which leaves an error of the order of h⁴.
        """
        sd = max(sd, _LEAST_SD)
        reach = min(max(_REACH * sd, _LEAST_REACH), _LARGEST_RANGE / abs(self.exponent - 1))
        scale = _EVEN_WITHIN * sd
        span = math.asinh(reach / scale)
        spacing = max(min(_IN_STEP * step_sd, _IN_LIFE * sd), _LEAST_SD * _IN_LIFE)
        half = min(math.ceil(span * scale / spacing), _MOST_STRIKES // 2)
        places = np.linspace(-span, span, 2 * half + 1)
        prices = forward * np.exp(scale * np.sinh(places))
        gaps = scale * np.cosh(places) * span / half
        return through(prices, self.value(prices) - gaps * gaps * self.curvature(prices) / 12)
