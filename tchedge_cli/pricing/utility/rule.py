"""The utility-maximising trades on given dates, by dynamic programming at μ = r.

The price takes its exact lognormal step between dates, cut at 5.5 standard deviations. Some cut
is needed: with unbounded moves, any short exposure has infinite exponential disutility.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import SAME_TIME, distinct_times
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import fair_value
from tchedge_cli.pricing.outlook import REACH
from tchedge_cli.pricing.utility.choices import Choices, padding, remote_legs
from tchedge_cli.pricing.utility.decisions import Decision, decide, exit_corner
from tchedge_cli.pricing.utility.expectation import log_mean_exp
from tchedge_cli.pricing.utility.trades import Tariff, best_holding
from tchedge_cli.threads import checkpoint

STEP_REACH = 5.5
# Chance gives a step this far out once in two million, and a price at expiry once in 16,000.
_RARE_STEP, _RARE_PRICE = 5.0, 4.0


class Tails(NamedTuple):
    """The share of the expected disutility that comes from paths which hardly ever happen."""

    step: float  # with a step close to the cut
    price: float  # that end far from today's price
    harmless: float  # a share that hardly moves a band on any date


class Policy(NamedTuple):
    """On a grid of log forward prices that is even and centred on today's."""

    dates: Array
    log_forwards: Array
    decisions: list[Decision]
    free_entry: float
    remote: Book  # options out of reach, and legs that expire now, which the decisions leave out
    tails: Tails

    @property
    def bands(self) -> Array:
        return np.array([decision.band for decision in self.decisions])


def optimal_policy(problem: Problem, dates: Array, fineness: float = 1.0) -> Policy:
    market, end, aversion = problem.market, problem.end, problem.required_risk_aversion()
    choices = Choices(problem, fineness)
    sd = math.sqrt(market.variance.integral(0, end))
    spacing = sd / max(24, 1.25 * math.sqrt(len(dates))) / fineness
    half = math.ceil((REACH * sd + sd * sd / 2) / spacing)

    def log_forwards(extra: int = 0) -> Array:
        offsets = np.arange(-half - extra, half + extra + 1, dtype=float)
        return math.log(market.forward(end)) + spacing * offsets

    forward = np.exp(log_forwards())
    values = choices.unwinding(forward)
    remote = remote_legs(problem.liability, problem)
    unpaid = [each for each in (problem.liability + -remote).in_forward_terms(market, end) if each]
    owed: list[Payoff] = []
    times = distinct_times(np.array([*dates, *(payoff.expiry for payoff in unpaid), end]))
    decisions: list[Decision] = []
    tails = np.zeros((2, len(forward)))
    for time, later in zip(times[-2::-1], times[:0:-1], strict=True):
        checkpoint()
        holdings = choices.at(time)
        while unpaid and unpaid[-1].expiry > later - SAME_TIME:
            owed.append(unpaid.pop())
            values += aversion * owed[-1].value(forward)[:, None]
            so_far = market.variance.integral(0, later)
            tails[
                1, abs(np.log(forward / forward[half]) + so_far / 2) > _RARE_PRICE * so_far**0.5
            ] = 1
        if variance := market.variance.integral(time, later):
            weights = _step_weights(variance, spacing)
            wide = np.exp(log_forwards(len(weights) // 2))
            edges, shift = padding(problem, len(forward), wide, owed)
            wealth = values[edges] + shift[:, None]
            wealth -= aversion * wide[:, None] * holdings
            values = log_mean_exp(wealth, weights) + aversion * forward[:, None] * holdings
            cells = _RARE_STEP * math.sqrt(variance) / spacing
            tails = _earlier_tails(tails, wealth, values.argmin(axis=1), weights, cells)
        if len(decisions) < len(dates) and abs(dates[-1 - len(decisions)] - time) <= SAME_TIME:
            tariff, today = Tariff(problem, time, forward, choices.span), values[[half]]
            decision, values = decide(values, holdings, tariff)
            decisions.append(decision)
    free_entry = best_holding(today, holdings, exit_corner(holdings, tariff))[0]
    # Where little else is at stake, the rule will give up much to shrink even a small share.
    fair = fair_value(replace(problem, liability=problem.liability + -remote))
    stake = today.min() - aversion * fair / market.discount(end)
    harmless = np.clip(0.03 * stake, 5e-4 * math.sqrt(len(owed) or 1), 0.02)
    shares = Tails(tails[0, half], tails[1, half], harmless)
    return Policy(dates, log_forwards(), decisions[::-1], free_entry, remote, shares)


def _earlier_tails(
    tails: Array, wealth: Array, best: Indices, weights: Array, cells: float
) -> Array:
    """One step back at the best holding, each move weighted by its share of the disutility."""
    reach = len(weights) // 2
    moves = np.arange(len(weights))
    shares = wealth[np.arange(len(best))[:, None] + moves, best[:, None]] + np.log(weights)
    shares = np.exp(shares - shares.max(axis=1, keepdims=True))
    later = sliding_window_view(np.pad(tails, [(0, 0), (reach, reach)], "edge"), len(moves), axis=1)
    is_rare = (np.abs(moves - reach) > cells) & (reach > 1)
    steps, prices = np.where(is_rare, 1.0, later[0]), later[1]
    return np.array([(shares * each).sum(axis=1) for each in (steps, prices)]) / shares.sum(axis=1)


def _step_weights(variance: float, spacing: float) -> Array:
    """The chances of moving by each whole number of cells, under which the price is fair."""
    sd = math.sqrt(variance)
    if sd < 0.75 * spacing:  # too narrow to sample, so match its first two moments
        rise, fall = math.expm1(spacing), -math.expm1(-spacing)
        up = math.expm1(variance) / (rise * (rise + fall))
        return np.array([up * rise / fall, 1 - up - up * rise / fall, up])
    reach = math.ceil((STEP_REACH * sd + variance / 2) / spacing)
    moves = spacing * np.arange(-reach, reach + 1)
    weights = np.exp(-((moves + variance / 2) ** 2) / (2 * variance))
    return weights / weights.sum()
