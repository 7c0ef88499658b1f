"""The Black-Scholes formula for any piecewise-linear payoff.

Every payoff is a forward plus calls and cash calls, so Leland (1985) eq. (3) and its derivative
in the strike cover all leg types. Throughout, `sd` is the standard deviation of the log price
at expiry: either one number, or a positive one for each path.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.payoff import Payoff

NEGLIGIBLE_SD = 1e-12  # below this, rounding in the log price swamps the formulas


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


def implied_sd(worth: Array, forward: Array, strike: Array, highest: Array) -> Array:
    """Return the sd, up to `highest`, that gives each call or put the time value `worth`.

    Bisection cannot be led astray by deep wings, and 60 halvings reach the last digit.
    """
    low, width = np.zeros_like(worth), np.array(highest, dtype=float)
    for _ in range(60):
        width /= 2
        low += width * (time_value(forward, strike, low + width) < worth)
    return low + width


def expected_payoff(payoff: Payoff, forward: Array, sd: Any) -> Array:
    """Return the undiscounted value of a payoff at each forward price."""
    value = payoff.value(forward)
    for strike, bend, jump in () if is_negligible(sd) else payoff.corners:
        value += time_value(forward, strike, sd, bend, jump)
    return value
