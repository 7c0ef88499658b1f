"""The utility-maximising trades on given dates, by dynamic programming at μ = r.

The price takes its exact lognormal step between dates, cut at 5.5 standard deviations. Some cut
is needed: with unbounded moves, any short exposure has infinite exponential disutility.
"""

import math
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import SAME_TIME, distinct_times
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.utility.trades import (
    best_holding,
    holding_grid,
    padded,
    scaled_costs,
    value_of_trading,
)
from tchedge_cli.threads import checkpoint

_STEP_REACH = 5.5
_LIFE_REACH = 6.0


class Policy(NamedTuple):
    """Holdings in forwards, on a grid of log forward prices that is even and centred on today's.

    With a fee on the unwind, holding exactly nothing is special, since it saves that fee.
    """

    dates: Array
    log_forwards: Array
    bands: Array  # date x (lower, buy_to, sell_to, upper) x price
    flat: Array | None  # date x (below goes to zero, above goes to zero, zero stays) x price
    free_entry: float


def optimal_policy(problem: Problem, dates: Array, fineness: float = 1.0) -> Policy:
    market, end, aversion = problem.market, problem.end, problem.required_risk_aversion()
    holdings = _holdings(problem, round(110 * fineness))
    zero = int(np.abs(holdings).argmin())
    sd = math.sqrt(market.variance.integral(0, end))
    spacing = sd / max(24, 1.25 * math.sqrt(len(dates))) / fineness
    half = math.ceil((_LIFE_REACH * sd + sd * sd / 2) / spacing)

    def log_forwards(extra: int = 0) -> Array:
        offsets = np.arange(-half - extra, half + extra + 1, dtype=float)
        return math.log(market.spot * market.growth(end)) + spacing * offsets

    forward = np.exp(log_forwards())
    values = np.zeros((len(forward), len(holdings)))
    if problem.costs.exit:
        per_forward, fee = scaled_costs(problem, end, forward)
        values += per_forward * np.abs(holdings) + fee * (holdings != 0)
    corner = zero if problem.costs.exit and problem.costs.components else None

    unpaid = list(problem.liability.in_forward_terms(market, end))
    owed: list[Payoff] = []
    times = distinct_times(np.array([*dates, *(payoff.expiry for payoff in unpaid), end]))
    bands: list[Array] = []
    flat: list[Array] = []
    for time, later in zip(times[-2::-1], times[:0:-1], strict=True):
        checkpoint()
        while unpaid and unpaid[-1].expiry > later - SAME_TIME:
            owed.append(unpaid.pop())
            values += aversion * owed[-1].value(forward)[:, None]
        if variance := market.variance.integral(time, later):
            weights = _step_weights(variance, spacing)
            extra = len(weights) // 2
            wide = np.exp(log_forwards(extra))
            wealth = padded(values, wide, extra, owed, aversion)
            wealth -= aversion * wide[:, None] * holdings
            values = _log_mean_exp(wealth, weights) + aversion * forward[:, None] * holdings
        if len(bands) < len(dates) and abs(dates[-1 - len(bands)] - time) <= SAME_TIME:
            per_forward, fee = scaled_costs(problem, time, forward)
            trading = value_of_trading(values, holdings, per_forward, fee)
            band, flags = _decisions(values, trading, holdings, per_forward, fee, corner)
            bands.append(band)
            flat.append(flags)
            free_entry = best_holding(values[[half]], holdings, corner)[0]
            values = np.minimum(values, trading)
    has_flat = problem.costs.exit and problem.costs.per_trade
    all_flags = np.array(flat[::-1]) if has_flat else None
    return Policy(dates, log_forwards(), np.array(bands[::-1]), all_flags, free_entry)


def _holdings(problem: Problem, cells: int) -> Array:
    """The grid of deltas, with zero, and with ever wider cells beyond for edges that lie there."""
    grid = holding_grid(problem, cells) if problem.liability.corners else _linear_grid(problem)
    beyond = (grid[-1] - grid[0]) * np.geomspace(1 / cells, 1000, 28)
    grid = np.concatenate([grid[0] - beyond[::-1], grid, grid[-1] + beyond])
    nearest = np.abs(grid).argmin()
    if abs(grid[nearest]) < 0.25 * np.diff(grid).min():
        grid[nearest] = 0.0
    return np.unique(np.append(grid, 0.0))


def _linear_grid(problem: Problem) -> Array:
    payoffs = problem.liability.in_forward_terms(problem.market, problem.end)
    slopes = np.cumsum([0.0, *(payoff.slope for payoff in payoffs[::-1])])
    even = np.linspace(slopes.min(), slopes.max() if slopes.any() else 1.0, 101)
    apart = np.abs(even[:, None] - slopes).min(axis=1) > (even[1] - even[0]) / 4
    return np.unique(np.append(even[apart], slopes))


def _step_weights(variance: float, spacing: float) -> Array:
    """The chances of moving by each whole number of cells, under which the price is fair."""
    sd = math.sqrt(variance)
    if sd < 0.75 * spacing:  # too narrow to sample, so match its first two moments
        rise, fall = math.expm1(spacing), -math.expm1(-spacing)
        up = math.expm1(variance) / (rise * (rise + fall))
        return np.array([up * rise / fall, 1 - up - up * rise / fall, up])
    reach = math.ceil((_STEP_REACH * sd + variance / 2) / spacing)
    moves = spacing * np.arange(-reach, reach + 1)
    weights = np.exp(-((moves + variance / 2) ** 2) / (2 * variance))
    return weights / weights.sum()


def _log_mean_exp(values: Array, weights: Array) -> Array:
    """Along prices, each sum shifted by its own largest term so that nothing overflows."""
    count = len(values) - len(weights) + 1
    windows = [values[start : start + count] for start in range(len(weights))]
    largest = windows[0].copy()
    for window in windows[1:]:
        np.maximum(largest, window, out=largest)
    total, term = np.zeros_like(largest), np.empty_like(largest)
    for window, weight in zip(windows, weights, strict=True):
        np.subtract(window, largest, out=term)
        np.maximum(term, -80, out=term)  # underflow is slow
        np.exp(term, out=term)
        term *= weight
        total += term
    return largest + np.log(total)


def _decisions(
    values: Array,
    trading: Array,
    holdings: Array,
    per_forward: Array,
    fee: float,
    corner: int | None,
) -> tuple[Array, Array]:
    """One date's band and flags, between grid holdings where the values are smooth."""
    smooth = values
    if fee and corner is not None:
        smooth = values.copy()
        left, right = holdings[corner - 1], holdings[corner + 1]
        chord = (right * values[:, corner - 1] - left * values[:, corner + 1]) / (right - left)
        smooth[:, corner] = np.maximum(
            values[:, corner], np.minimum(chord, values[:, corner] + fee)
        )
    outlay = per_forward * holdings
    buy_to = best_holding(smooth + outlay, holdings, corner)
    sell_to = np.maximum(best_holding(smooth - outlay, holdings, corner), buy_to)
    if not fee:
        return np.array([buy_to, buy_to, sell_to, sell_to]), np.zeros(0)

    regret = smooth - trading  # negative where it is better not to trade
    lower = _first_negative(regret, holdings)
    upper = _first_negative(regret[:, ::-1], holdings[::-1])
    closed = (regret >= 0).all(axis=1)
    lower[closed] = upper[closed] = buy_to[closed]
    band = np.array([lower, buy_to, sell_to, upper])
    if corner is None:
        band[0], band[3] = np.minimum(lower, buy_to), np.maximum(upper, sell_to)
        return band, np.zeros(0)
    cost, at_zero = per_forward[:, 0], values[:, corner]
    return band, np.array(
        [
            closed | (at_zero + cost * (abs(lower) + lower) <= (smooth + outlay).min(axis=1)),
            closed | (at_zero + cost * (abs(upper) - upper) <= (smooth - outlay).min(axis=1)),
            at_zero <= trading[:, corner],
        ]
    )


def _first_negative(regret: Array, holdings: Array) -> Array:
    inside = (regret < 0).argmax(axis=1)
    outside, rows = np.maximum(inside - 1, 0), np.arange(len(regret))
    depth, height = -regret[rows, inside], regret[rows, outside]
    share = np.divide(depth, depth + height, out=np.zeros_like(depth), where=inside > 0)
    return holdings[inside] + share * (holdings[outside] - holdings[inside])
