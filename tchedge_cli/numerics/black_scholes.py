"""The Black-Scholes formula for any piecewise-linear payoff.

Every payoff is a forward plus calls and cash calls, so Leland (1985) eq. (3) and its derivative
in the strike cover all leg types. Throughout, `sd` is the standard deviation of the log price
at expiry: either one number, or a positive one for each path.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.normal import normal_density
from tchedge_cli.numerics.roots import increasing_roots

NEGLIGIBLE_SD = 1e-12  # below this, rounding in the log price swamps the formulas
_VALUE_TOLERANCE = 1e-7  # a relative error, which the last of Newton's steps then squares
_SMALLEST_VALUE = 1e-300  # stands in for an option value that underflows


def is_negligible(sd: Any) -> bool:
    """Tell whether so little variance is left that a payoff is worth its intrinsic value."""
    return not isinstance(sd, np.ndarray) and sd < NEGLIGIBLE_SD


def d1(log_forward: Array, log_strike: Any, sd: Any) -> Array:
    """Return ln(F/K)/sd + sd/2, for a forward F and a strike K."""
    score = log_forward - (log_strike - sd * sd / 2)
    score *= 1 / sd
    return score


def time_value(forward: Any, strike: Any, sd: Any, bend: Any = 1.0, jump: Any = 0.0) -> Array:
    """Return what a payoff's corner is worth beyond its intrinsic value, undiscounted.

    With the defaults that is the time value of one call or put. It is computed from the side that
    is out of the money, which keeps far tails exact. The arguments broadcast.
    """
    upper = d1(np.log(forward), np.log(strike), sd)
    outward = np.where(forward >= strike, -1.0, 1.0)
    value = (jump - bend * strike) * ndtr(outward * (upper - sd))
    value += bend * forward * ndtr(outward * upper)
    return outward * value


def sd_slope(forward: Any, strike: Any, sd: Any) -> Array:
    """Return the slope of a call's or a put's undiscounted value in its sd."""
    return forward * normal_density(d1(np.log(forward), np.log(strike), sd))


def implied_sd(
    worth: Array, forward: Any, strike: Array, highest: Any, guess: Array | None = None
) -> Array:
    """Return the sd, up to `highest`, that gives each call or put the time value `worth`.

    It is solved for the log of the value, which is concave in the sd, so that Newton's method is
    not led astray by deep wings. An option with no time value has an sd of zero.
    """
    worth, forward, strike, highest = np.broadcast_arrays(worth, forward, strike, highest)
    has_value = worth > 0
    log_worth = np.log(np.where(has_value, worth, 1.0))

    def miss_and_slope(sd: Array, which: Indices) -> tuple[Array, Array]:
        value = np.maximum(time_value(forward[which], strike[which], sd), _SMALLEST_VALUE)
        miss = np.log(value) - log_worth[which]
        slope = sd_slope(forward[which], strike[which], sd) / value
        return miss, slope

    start = highest / 16 if guess is None else guess
    tolerance = np.where(has_value, _VALUE_TOLERANCE, np.inf)
    return increasing_roots(miss_and_slope, start, highest, tolerance) * has_value


def expected_payoff(payoff: Payoff, forward: Array, sd: Any) -> Array:
    """Return the undiscounted value of a payoff at each forward price."""
    value = payoff.value(forward)
    if is_negligible(sd):
        return value
    for strike, bend, jump in payoff.corners:
        value += time_value(forward, strike, sd, bend, jump)
    return value
