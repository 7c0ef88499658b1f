"""What the right to exercise early adds to a call or a put, by finite differences.

The premium P, the American value less the European one, obeys the Black-Scholes equation, is zero
at expiry, and never falls below the payoff less the European value. Solving for P and not for the
whole value leaves no kink at the strike, and no error where early exercise is worthless. Time is
on the calendar and cash dividends are escrowed, as in the European marks.

Prices are counted in standard deviations from the forward, where the equation is that of heat.
All options take each step together, as one tridiagonal system.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book, EarlyExercise, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Market
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD, d1
from tchedge_cli.numerics.normal import normal_cdf, normal_density

# Standard deviations from today's price. The cells are 0.02 there, which keeps delta within 0.002
# even beside the exercise boundary, and grow towards 6, which is out of reach.
_SCORES = 0.4 * np.sinh(np.linspace(-1, 1, 141) * math.asinh(6 / 0.4))
_TODAY = len(_SCORES) // 2
_STEPS, _STEPS_BETWEEN_DIVIDENDS = 48, 24  # values are then within about 0.01 of a volatility point
_DAMPING_STEPS = 2  # fully implicit ones after a kink, which Crank-Nicolson would leave ringing
_SWEEPS = 2  # one alone lags behind the exercise boundary, and overstates values near it
_LEAST_SD = 1e-5  # narrower cells would lose delta to rounding
_BUMP = 1e-3  # of the volatility or the rate, for vega and rho


class AmericanOption(NamedTuple):
    """One American call or put on one share. Times are in calendar years."""

    sign: int  # 1 for a call, and -1 for a put
    strike: float
    years: float
    sd: float  # of the log price at expiry
    spot: float
    rate: float
    dividend_yield: float
    dividends: tuple[tuple[float, float], ...]  # (the last time to exercise for it, amount)
    # Where volatility has steps: (time, the share of the variance spent by then) at each of them.
    spent: tuple[tuple[float, float], ...] = ()

    @classmethod
    def of(cls, leg: Leg, market: Market) -> "AmericanOption":
        variance = market.variance if leg.volatility is None else Curve((leg.volatility**2,))
        total = variance.integral(0.0, leg.expiry)
        steps = (each for each in variance.breaks if total and 0 < each < leg.expiry)
        return cls(
            1 if leg.type == "call" else -1,
            leg.strike,
            market.years(leg.expiry),
            math.sqrt(total * (leg.calendar_ratio or 1.0)),
            *(market.spot, market.rate, market.dividend_yield),
            tuple((_last_chance(time, market), cash) for time, cash in market.due(0.0, leg.expiry)),
            tuple((market.years(each), variance.integral(0.0, each) / total) for each in steps),
        )

    def elapsed(self, times: Array) -> Array:
        """Return the share of the variance that is spent by each time."""
        moments, shares = np.transpose([(0.0, 0.0), *self.spent, (self.years, 1.0)])
        return np.interp(times, moments, shares)

    @property
    def may_be_exercised(self) -> bool:
        """Whether waiting can cost anything: interest on the strike, or the share's payout."""
        if self.sign > 0:
            return bool(self.dividends) or self.dividend_yield > 0 or self.rate < 0
        return self.rate > 0 or self.dividend_yield < 0

    @property
    def floor(self) -> float:
        """Its value if prices stood still: the best of exercising now, at an ex-date or last."""
        times, escrow = self.schedule()
        risky = (self.spot - escrow[-1]) * np.exp(-self.dividend_yield * times)
        return max(
            np.max(self.sign * (risky + escrow - self.strike * np.exp(-self.rate * times))), 0
        )

    def schedule(self) -> tuple[Array, Array]:
        """Return times from expiry back to today, and the present value of the dividends ahead.

        An ex-date comes twice, without its dividend and then with it. Steps are short near it,
        near expiry and near today, where the solution is least smooth.
        """
        steps = _STEPS_BETWEEN_DIVIDENDS if self.dividends else _STEPS
        shares = (1 + np.cos(np.linspace(0, math.pi, steps + 1))) / 2
        times, escrows, end, escrow = [], [], self.years, 0.0
        for start, amount in (*self.dividends[::-1], (0.0, 0.0)):
            times.append(start + (end - start) * shares)
            escrows.append(np.full(steps + 1, escrow))
            end, escrow = start, escrow + amount * math.exp(-self.rate * start)
        return np.concatenate(times), np.concatenate(escrows)


def _last_chance(ex_date: float, market: Market) -> float:
    """Return the last moment at which exercise earns a dividend.

    By the usual convention that is the ex-date itself. On its eve the difference decides whether
    to exercise, so there it is today's close.
    """
    is_tomorrow = ex_date < 2 * market.day - SAME_TIME
    return market.years(max(ex_date - market.day, 0.0) if is_tomorrow else ex_date)


def solve(options: Sequence[AmericanOption]) -> list[EarlyExercise]:
    """Return each option's premium today."""
    groups, solved = defaultdict(list), dict[AmericanOption, EarlyExercise]()
    for option in dict.fromkeys(options):
        groups[len(option.dividends)].append(option)
    for group in groups.values():
        solved.update(zip(group, _solve_together(group), strict=True))
    return [solved[option] for option in options]


def _solve_together(options: list[AmericanOption]) -> list[EarlyExercise]:
    """Take Crank-Nicolson steps, with the obstacle split off as by Ikonen and Toivanen (2004)."""
    from scipy.linalg.lapack import dgtsv  # slow to import, and European legs do without

    sign, strike, years, sd, spot, rate, payout = np.array([o[:7] for o in options]).T[..., None]
    times, escrows = np.array([each.schedule() for each in options]).transpose(1, 2, 0)[..., None]
    elapsed = np.array([each.elapsed(times[:, n]) for n, each in enumerate(options)]).swapaxes(0, 1)
    sd = np.maximum(sd, _LEAST_SD)
    moves, risky = np.exp(sd * _SCORES), spot - escrows[-1]
    forward = risky * np.exp((rate - payout) * years)

    def exercise_and_european(step: int) -> tuple[Array, Array]:
        """Return the present values of exercising at that time, and of the European option."""
        drifted = np.exp(-sd * sd * elapsed[step] / 2)
        cash = escrows[step] - strike * np.exp(-rate * times[step])
        exercise = moves * (sign * risky * drifted * np.exp(-payout * times[step])) + sign * cash
        left = np.maximum(sd * np.sqrt(1 - elapsed[step].clip(max=1)), NEGLIGIBLE_SD)
        score = sign * d1(sd * _SCORES + np.log(forward * drifted), np.log(strike), left)
        european = -strike * normal_cdf(score - sign * left)
        european += moves * (forward * drifted) * normal_cdf(score)
        return exercise, european * (sign * np.exp(-rate * years))

    cells, (below, above) = np.diff(_SCORES), np.zeros((2, len(_SCORES)))
    below[1:-1], above[1:-1] = (
        1 / (each * (cells[:-1] + cells[1:])) for each in (cells[:-1], cells[1:])
    )
    premium, pressure = np.zeros((2, *moves.shape))
    period = len(times) // (len(options[0].dividends) + 1)
    for step in range(1, len(times)):
        exercise, european = exercise_and_european(step)
        obstacle, length = exercise - european, elapsed[step - 1] - elapsed[step]
        if step % period:
            is_damping = not _DAMPING_STEPS < step % period < period - _DAMPING_STEPS
            implicit = length if is_damping else length / 2
            rises, known = np.diff(premium), premium.copy()
            known[:, 1:-1] += (length - implicit) * (
                above[1:-1] * rises[:, 1:] - below[1:-1] * rises[:, :-1]
            )
            lower, upper = (-implicit * below).ravel(), (-implicit * above).ravel()
            for _ in range(_SWEEPS):
                pushed = length * pressure
                free = dgtsv(lower[1:], 1 - lower - upper, upper[:-1], (known + pushed).ravel())[3]
                premium = free.reshape(known.shape) - pushed
                pressure = np.maximum(obstacle - premium, 0.0) / np.maximum(length, 1e-12)
        else:  # a dividend goes ex, and no time passes
            pressure = np.zeros_like(pressure)
        premium = np.maximum(premium, obstacle)

    spots, is_due = risky * moves + escrows[-1], (premium <= obstacle) & (exercise > 0)
    score = d1(np.log(forward * moves), np.log(strike), sd)
    shares = np.exp(-payout * years)
    european_delta = sign * shares * ndtr(sign * score)
    european_gamma = shares * normal_density(score) / (risky * moves * sd)
    chords = np.diff(premium) / np.diff(spots)
    delta = np.gradient(premium, _SCORES, axis=1) / np.gradient(spots, _SCORES, axis=1)
    gamma = np.pad(2 * np.diff(chords) / (spots[:, 2:] - spots[:, :-2]), [(0, 0), (1, 1)])
    delta = np.where(is_due, sign - european_delta, delta)
    gamma = np.where(is_due, -european_gamma, np.maximum(gamma, -european_gamma))
    return [
        EarlyExercise(spots[n], {"value": premium[n], "delta": delta[n], "gamma": gamma[n]}, due)
        for n, due in enumerate(is_due[:, _TODAY].tolist())
    ]


def premiums(options: Sequence[AmericanOption]) -> Array:
    """Return each option's premium at today's spot."""
    return np.array([each.greeks["value"][_TODAY] for each in solve(options)])


def with_early_exercise(legs: Sequence[Leg], market: Market) -> list[Leg]:
    """Return these calls and puts as American ones."""
    options = [AmericanOption.of(leg, market) for leg in legs]
    solved = iter(solve([each for each in options if each.may_be_exercised]))
    return [
        replace(leg, early_exercise=next(solved) if option.may_be_exercised else None)
        for leg, option in zip(legs, options, strict=True)
    ]


def exercised_at(book: Book, market: Market, volatility: Callable[[Curve], Curve]) -> Book:
    """Return the book with early exercise valued at some function of each leg's volatility."""
    if not (legs := book.american_legs):
        return book
    options = []
    for leg in legs:
        own = market.volatility if leg.volatility is None else Curve((leg.volatility,))
        other = replace(market, volatility=volatility(own.scaled((leg.calendar_ratio or 1) ** 0.5)))
        options.append(AmericanOption.of(replace(leg, volatility=None, calendar_ratio=None), other))
    solved = dict(zip(legs, solve(options), strict=True))
    return book.map(lambda leg: replace(leg, early_exercise=solved.get(leg)))


def early_exercise(book: Book, greek: str, spot: Array) -> Array:
    """Return what early exercise adds to the book's value, delta or gamma today, at each spot."""
    total = np.zeros_like(spot)
    for leg in book.american_legs:
        assert leg.early_exercise is not None
        total += leg.quantity * np.interp(
            spot, leg.early_exercise.spots, leg.early_exercise.greeks[greek]
        )
    return total


def vegas_and_rhos(legs: Sequence[Leg], market: Market) -> Array:
    """Return what early exercise adds to each leg's vega and rho, by central differences."""
    added, bumped = np.zeros((len(legs), 2)), []
    american = [n for n, leg in enumerate(legs) if leg.early_exercise]
    for leg in (legs[n] for n in american):
        option = AmericanOption.of(leg, market)
        shift = _BUMP * math.sqrt(leg.expiry if leg.calendar_ratio is None else option.years)
        bumped += [option._replace(sd=option.sd + side * shift) for side in (-1, 1)]
        bumped += [option._replace(rate=option.rate + side * _BUMP) for side in (-1, 1)]
    added[american] = np.diff(premiums(bumped).reshape(-1, 2, 2))[..., 0] / (2 * _BUMP)
    return added * np.array([[leg.quantity] for leg in legs])
