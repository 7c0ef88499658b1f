"""Expected payoffs from a transform, by the Fourier integral of Lewis (2001).

With x = ln(F/K) and a = 1/2 + iu, a call is F − (K/π) ∫ Re[exp(ax) φ(a)] / (u² + 1/4) du, where
F is the forward, K the strike and φ(a) = E (F_T/F)^a. Only the difference from Black-Scholes is
integrated. That has no pole near the real line, so the trapezoid rule converges geometrically.

Three callers sum it in three ways, from the same pieces: `fourier_payoff` for one payoff, a world's
marks by FFT for every price at once, and a fit as a matrix that is laid once for many parameters.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD, expected_payoff

_MOST_NODES = 2**18  # a transform that has not faded by then never will


def lognormal_width(sd: float) -> float:
    """Return a range of log prices outside which fat tails add nothing to an option's value."""
    return min(100 * sd, 60 + 10 * sd)


def contour(step: float, count: float) -> Any:
    """Return the integral's nodes a = 1/2 + iu, for u in the middle of cells `step` wide."""
    return 0.5 + 1j * step * (np.arange(count) + 0.5)


def lognormal_transform(power: Any, sd: Any) -> Any:
    """Return φ(a) for a lognormal price."""
    return np.exp((power * power - power) / 2 * sd * sd)


def lewis_kernel(power: Any) -> Any:
    """Return 1 / (u² + 1/4), by which the integral weighs the gap between two transforms."""
    return 1 / (power - power * power)


def fourier_payoff(
    payoff: Payoff,
    forward: float,
    transform: Callable[[Any], Any],
    sd: float,
    width: float,
    tolerance: float = 1e-10,
) -> float:
    """Return the mean payoff under the law whose φ is `transform`.

    `sd` is that of a lognormal law close to it, and the two agree outside `width` in log price.
    The integral ends where φ has fallen below `tolerance`.
    """
    value = expected_payoff(payoff, np.array([forward]), sd)[0]
    if not payoff.corners or sd <= NEGLIGIBLE_SD:
        return value
    logs = np.log(forward / payoff.strikes)
    step = 2 * math.pi / (np.abs(logs).max() + width)
    count = math.ceil(10 / sd / step)  # by u = 10/sd, the lognormal transform is exp(−50)
    while True:
        power = contour(step, min(count, _MOST_NODES))
        true = transform(power)
        if np.abs(true[-20:]).max() < tolerance or count >= _MOST_NODES:
            break
        count *= 4
    gap = lognormal_transform(power, sd) - true
    weights = gap * lewis_kernel(power) * (step / math.pi)
    for log, (strike, bend, jump) in zip(logs, payoff.corners, strict=True):
        value += (np.exp(power * log) * (bend * strike - jump * (1 - power)) @ weights).real
    return value
