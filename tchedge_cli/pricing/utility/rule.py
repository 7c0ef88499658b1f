"""The utility-maximising trades on given dates, by dynamic programming at μ = r.

The price takes its exact lognormal step between dates, cut at 5.5 standard deviations. Some cut
is needed: with unbounded moves, any short exposure has infinite exponential disutility.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import SAME_TIME, distinct_times
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import BlackScholes, fair_value
from tchedge_cli.pricing.outlook import REACH, glimpses, time_value_legs
from tchedge_cli.pricing.utility.holdings import Hedges, HoldingGrid
from tchedge_cli.pricing.utility.trades import best_holding, scaled_costs, value_of_trading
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
    """Holdings in forwards, on a grid of log forward prices that is even and centred on today's.

    With a fee on the unwind, holding exactly nothing is special, since it saves that fee.
    """

    dates: Array
    log_forwards: Array
    bands: Array  # date x (lower, buy_to, sell_to, upper) x price
    flat: Array | None  # date x (below goes to zero, above goes to zero, zero stays) x price
    free_entry: float
    remote: Book  # options out of reach, which the bands leave out
    tails: Tails


def optimal_policy(problem: Problem, dates: Array, fineness: float = 1.0) -> Policy:
    market, end, aversion = problem.market, problem.end, problem.required_risk_aversion()
    holdings = _holdings(problem, fineness)
    zero = int(np.abs(holdings).argmin())
    sd = math.sqrt(market.variance.integral(0, end))
    spacing = sd / max(24, 1.25 * math.sqrt(len(dates))) / fineness
    half = math.ceil((REACH * sd + sd * sd / 2) / spacing)

    def log_forwards(extra: int = 0) -> Array:
        offsets = np.arange(-half - extra, half + extra + 1, dtype=float)
        return math.log(market.spot * market.growth(end)) + spacing * offsets

    forward = np.exp(log_forwards())
    values = np.zeros((len(forward), len(holdings)))
    if problem.costs.exit:
        per_forward, fee = scaled_costs(problem, end, forward)
        values += per_forward * np.abs(holdings) + fee * (holdings != 0)
    corner = zero if problem.costs.exit and problem.costs.components else None

    remote = time_value_legs(problem.liability, market)[1]
    unpaid = [each for each in (problem.liability + -remote).in_forward_terms(market, end) if each]
    owed: list[Payoff] = []
    times = distinct_times(np.array([*dates, *(payoff.expiry for payoff in unpaid), end]))
    bands: list[Array] = []
    flat: list[Array] = []
    tails = np.zeros((2, len(forward)))
    for time, later in zip(times[-2::-1], times[:0:-1], strict=True):
        checkpoint()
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
            wealth = _padded(problem, values, wide, owed)
            wealth -= aversion * wide[:, None] * holdings
            values = _log_mean_exp(wealth, weights) + aversion * forward[:, None] * holdings
            cells = _RARE_STEP * math.sqrt(variance) / spacing
            tails = _earlier_tails(tails, wealth, values.argmin(axis=1), weights, cells)
        if len(bands) < len(dates) and abs(dates[-1 - len(bands)] - time) <= SAME_TIME:
            per_forward, fee = scaled_costs(problem, time, forward)
            trading = value_of_trading(values, holdings, per_forward, fee)
            band, flags = _decisions(values, trading, holdings, per_forward, fee, corner)
            bands.append(band)
            flat.append(flags)
            disutility = values[half].min()
            free_entry = best_holding(values[[half]], holdings, corner)[0]
            values = np.minimum(values, trading)
    has_flat = problem.costs.exit and problem.costs.per_trade
    all_flags = np.array(flat[::-1]) if has_flat else None
    # Where little else is at stake, the rule will give up much to shrink even a small share.
    stake = disutility - aversion * fair_value(problem) / market.discount(end)
    harmless = np.clip(0.03 * stake, 5e-4 * math.sqrt(len(owed) or 1), 0.02)
    all_bands, today = np.array(bands[::-1]), Tails(tails[0, half], tails[1, half], harmless)
    return Policy(dates, log_forwards(), all_bands, all_flags, free_entry, remote, today)


def _holdings(problem: Problem, fineness: float) -> Array:
    """Where the hedge will be, with ever wider cells for edges beyond. An unwind needs zero."""
    fineness *= 3 if problem.peers else 1  # a difference of two edges magnifies their errors
    grid = HoldingGrid(problem, _likely_hedges(problem), spans_zero=problem.costs.exit).at(
        0.7 * fineness
    )
    furthest = 1000 * (grid[-1] - grid[0])
    below, above = (np.geomspace(cell, furthest, 24) for cell in np.diff(grid)[[0, -1]])
    grid = np.concatenate([grid[0] - below[::-1], grid, grid[-1] + above])
    if problem.costs.exit:
        grid[np.abs(grid).argmin()] = 0.0
    return grid


def _likely_hedges(problem: Problem) -> Iterator[Hedges]:
    market, end = problem.market, problem.end
    books = [book + -time_value_legs(book, market)[1] for book in problem.frame]
    expiries = [payoff.expiry for book in books for payoff in book.payoffs if payoff]
    for glimpse in glimpses(market, [0.0, *expiries, end]):
        tick = glimpse.tick
        for book in books:
            hedges = Hedges.of(problem, book, glimpse)
            # Shares that will be unwound owe a part of their value, which is hedged as well.
            unwound = Book(tuple(leg for leg in book.legs if _is_unwound(problem, leg.expiry)))
            shares = np.abs(BlackScholes.at_market(unwound, market).delta(tick))
            extra = problem.costs.one_way * shares / market.shares_per_forward(end - tick.time)
            yield hedges._replace(centres=hedges.centres + extra)


def _is_unwound(problem: Problem, expiry: float) -> bool:
    return problem.costs.exit or expiry < problem.end - SAME_TIME


def _padded(problem: Problem, values: Array, forwards: Array, owed: list[Payoff]) -> Array:
    """With the further prices of `forwards`, where the value follows payoffs and their unwind."""
    extra = (len(forwards) - len(values)) // 2
    edges = np.clip(np.arange(len(forwards)), extra, len(forwards) - 1 - extra)
    shift, unwound = np.zeros((2, len(forwards)))
    for payoff in owed:
        shift += payoff.value(forwards) - payoff.value(forwards[edges])
        unwound += _is_unwound(problem, payoff.expiry) * payoff.mean_slope(forwards[edges])
    shift += problem.costs.one_way * np.abs(unwound) * (forwards - forwards[edges])
    return values[edges - extra] + problem.required_risk_aversion() * shift[:, None]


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
