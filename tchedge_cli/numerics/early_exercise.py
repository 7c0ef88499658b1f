"""What the right to exercise early adds to a call or a put, by finite differences.

The premium P, the American value less the European one, obeys the Black-Scholes equation, is zero
at expiry, and never falls below the payoff less the European value. Solving for P and not for the
whole value leaves no kink at the strike, and no error where early exercise is worthless. Cash
dividends are escrowed, as in the European marks.

Prices are counted in standard deviations from the forward, where the equation is that of heat.
All options take each step together, as one tridiagonal system.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD, d1
from tchedge_cli.numerics.normal import normal_cdf, normal_density

# Standard deviations from today's price. The cells are 0.02 there, which keeps delta within 0.002
# even beside the exercise boundary, and grow towards 6, which is out of reach.
_SCORES = 0.4 * np.sinh(np.linspace(-1, 1, 141) * math.asinh(6 / 0.4))
_TODAY = len(_SCORES) // 2
# The weights of a node's two neighbours in half of the second derivative. The ends stand still.
_CELLS = np.diff(_SCORES)
_BELOW = np.pad(1 / (_CELLS[:-1] * (_CELLS[:-1] + _CELLS[1:])), 1)
_ABOVE = np.pad(1 / (_CELLS[1:] * (_CELLS[:-1] + _CELLS[1:])), 1)
# With these many steps, values are within about 0.01 of a volatility point.
_STEPS = 48
_STEPS_BETWEEN_DIVIDENDS = 24
_DAMPING_STEPS = 2  # fully implicit ones after a kink, which Crank-Nicolson would leave ringing
_SWEEPS = 2  # one alone lags behind the exercise boundary, and overstates values near it
_NODES_AT_ONCE = 20_000  # enough to hide numpy's cost for each call, and few enough for the cache
_LEAST_SD = 1e-5  # narrower cells would lose delta to rounding


class AmericanOption(NamedTuple):
    """One American call or put on one share. Times are in calendar years."""

    sign: int  # 1 for a call, and -1 for a put
    strike: float
    years: float
    sd: float  # of the log price at expiry
    spot: float
    rate: float
    dividend_yield: float
    dividends: tuple[tuple[float, float], ...]  # (the time at which it leaves, its present value)
    # Between these times variance is spent evenly: (time, the share of it that is spent by then).
    spent: tuple[tuple[float, float], ...] = ()

    def elapsed(self, times: Array) -> Array:
        """Return the share of the variance that is spent by each time."""
        moments, shares = np.transpose([(0.0, 0.0), *self.spent, (self.years, 1.0)])
        return np.interp(times, moments, shares)

    @property
    def floor(self) -> float:
        """The value if prices stood still: the best of exercise now, at an ex-date or at expiry."""
        times, escrow = self.schedule()
        risky = (self.spot - escrow[-1]) * np.exp(-self.dividend_yield * times)
        exercise = self.sign * (risky + escrow - self.strike * np.exp(-self.rate * times))
        return max(exercise.max(), 0.0)

    def schedule(self) -> tuple[Array, Array]:
        """Return times from expiry back to today, and the present value of the dividends ahead.

        An ex-date comes twice, without its dividend and then with it. Steps are short near it,
        near expiry and near today, where the solution is least smooth.
        """
        steps = _STEPS_BETWEEN_DIVIDENDS if self.dividends else _STEPS
        shares = (1 + np.cos(np.linspace(0, math.pi, steps + 1))) / 2
        times = []
        escrows = []
        end = self.years
        escrow = 0.0
        for start, present_value in (*self.dividends[::-1], (0.0, 0.0)):
            times.append(start + (end - start) * shares)
            escrows.append(np.full(steps + 1, escrow))
            end = start
            escrow += present_value
        return np.concatenate(times), np.concatenate(escrows)


class Premium(NamedTuple):
    """What the right to exercise early adds to one option, on a range of spots."""

    spots: Array
    value: Array
    delta: Array
    gamma: Array
    is_due: Mask  # where it is best exercised at once


def solve(options: Sequence[AmericanOption]) -> list[Premium]:
    """Return each option's premium."""
    groups = defaultdict(list)
    for option in dict.fromkeys(options):
        groups[len(option.dividends)].append(option)
    solved: dict[AmericanOption, Premium] = {}
    for group in groups.values():
        solved.update(zip(group, _Batch(group).premiums(), strict=True))
    return [solved[option] for option in options]


def premiums(options: Sequence[AmericanOption]) -> Array:
    """Return each option's premium at its own spot."""
    return np.array([each.value[_TODAY] for each in solve(options)])


class _Batch:
    """Options with equally many dividends, as arrays of option x price, or step x option x 1."""

    def __init__(self, options: list[AmericanOption]) -> None:
        def column(name: str) -> Array:
            return np.array([[getattr(each, name)] for each in options], dtype=float)

        self.sign = column("sign")
        self.strike = column("strike")
        self.years = column("years")
        self.sd = np.maximum(column("sd"), _LEAST_SD)
        self.rate = column("rate")
        self.payout = column("dividend_yield")
        schedules = np.array([each.schedule() for each in options])
        self.times, self.escrows = schedules.transpose(1, 2, 0)[..., None]
        elapsed = [each.elapsed(self.times[:, n]) for n, each in enumerate(options)]
        self.elapsed = np.array(elapsed).swapaxes(0, 1)
        self.steps_a_period = len(self.times) // (len(options[0].dividends) + 1)
        self.moves = np.exp(self.sd * _SCORES)
        self.risky = column("spot") - self.escrows[-1]
        self.forward = self.risky * np.exp((self.rate - self.payout) * self.years)

    def _obstacles(self) -> Iterator[tuple[Array, Array]]:
        """Yield the values of exercising and of the European option at each step after the first.

        Several steps are computed at a time.
        """
        count = max(_NODES_AT_ONCE // self.moves.size, 1)
        for first in range(1, len(self.times), count):
            yield from zip(*self._exercise_and_european(slice(first, first + count)), strict=True)

    def _exercise_and_european(self, step: slice) -> tuple[Array, Array]:
        """Return the present values of exercising at those steps, and of the European option."""
        sign = self.sign
        sd = self.sd
        time = self.times[step]
        drifted = np.exp(-sd * sd * self.elapsed[step] / 2)
        cash = self.escrows[step] - self.strike * np.exp(-self.rate * time)
        shares = sign * self.risky * drifted * np.exp(-self.payout * time)
        forward = self.forward * drifted
        left = np.maximum(sd * np.sqrt(1 - self.elapsed[step].clip(max=1)), NEGLIGIBLE_SD)
        score = sign * d1(sd * _SCORES + np.log(forward), np.log(self.strike), left)
        european = -self.strike * normal_cdf(score - sign * left)
        european += self.moves * forward * normal_cdf(score)
        exercise = self.moves * shares + sign * cash
        signed_discount = sign * np.exp(-self.rate * self.years)
        return exercise, european * signed_discount

    def premiums(self) -> list[Premium]:
        """Take Crank-Nicolson steps, with the obstacle split off (Ikonen and Toivanen, 2004)."""
        from scipy.linalg.lapack import dgtsv  # slow to import, and European legs do without

        premium = np.zeros_like(self.moves)
        pressure = np.zeros_like(self.moves)  # with which the obstacle holds the premium up
        for step, (exercise, european) in enumerate(self._obstacles(), start=1):
            obstacle = exercise - european
            length = self.elapsed[step - 1] - self.elapsed[step]
            place = step % self.steps_a_period
            if place:
                is_damping = not _DAMPING_STEPS < place < self.steps_a_period - _DAMPING_STEPS
                implicit = length if is_damping else length / 2
                rises = np.diff(premium)
                known = premium.copy()
                known[:, 1:-1] += (length - implicit) * (
                    _ABOVE[1:-1] * rises[:, 1:] - _BELOW[1:-1] * rises[:, :-1]
                )
                lower = (-implicit * _BELOW).ravel()
                upper = (-implicit * _ABOVE).ravel()
                diagonal = 1 - lower - upper
                for _ in range(_SWEEPS):
                    pushed = length * pressure
                    source = (known + pushed).ravel()
                    _, _, _, free, _ = dgtsv(lower[1:], diagonal, upper[:-1], source)
                    premium = free.reshape(known.shape) - pushed
                    pressure = np.maximum(obstacle - premium, 0.0) / np.maximum(length, 1e-12)
            else:  # a dividend goes ex, and no time passes
                pressure = np.zeros_like(pressure)
            premium = np.maximum(premium, obstacle)
        return self._with_greeks(premium, is_due=(premium <= obstacle) & (exercise > 0))

    def _with_greeks(self, premium: Array, is_due: Mask) -> list[Premium]:
        """Differentiate the premium. Where exercise is due, the whole option is just its payoff."""
        risky = self.risky * self.moves
        spots = risky + self.escrows[-1]
        score = d1(np.log(self.forward * self.moves), np.log(self.strike), self.sd)
        shares = np.exp(-self.payout * self.years)
        european_delta = self.sign * shares * ndtr(self.sign * score)
        european_gamma = shares * normal_density(score) / (risky * self.sd)
        chords = np.diff(premium) / np.diff(spots)
        delta = np.gradient(premium, _SCORES, axis=1) / np.gradient(spots, _SCORES, axis=1)
        gamma = np.pad(2 * np.diff(chords) / (spots[:, 2:] - spots[:, :-2]), [(0, 0), (1, 1)])
        # Beside the exercise boundary a difference can overshoot the payoff's own slope.
        steepest = np.maximum(shares, 1.0) - self.sign * european_delta
        delta = self.sign * np.minimum(self.sign * delta, steepest)
        delta = np.where(is_due, self.sign - european_delta, delta)
        gamma = np.where(is_due, -european_gamma, np.maximum(gamma, -european_gamma))
        return [
            Premium(
                spots=spots[n], value=premium[n], delta=delta[n], gamma=gamma[n], is_due=is_due[n]
            )
            for n in range(len(spots))
        ]
