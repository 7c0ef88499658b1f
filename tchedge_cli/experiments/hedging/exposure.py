"""What a position has made since it was marked, and what it stands to make or lose in a day."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.statistics import standard_deviation
from tchedge_cli.errors import log, of_columns
from tchedge_cli.inputs.cautions import exercised_since_marked
from tchedge_cli.inputs.deliveries import settlements
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.valuation import Valuation
from tchedge_cli.inputs.world import market_marks
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import INSTANT, SAME_TIME, distinct_times
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.outlook import expiries_that_matter
from tchedge_cli.problem import Problem

# Moves in standard deviations. A call that escapes assignment once in 10,000 days can carry most of
# a day's risk, so they reach far, and are fine where that is decided.
_FINE = np.linspace(-6, 6, 601)
_COARSE = np.linspace(-5, 5, 41)
_DAYS_OF_CARRY = 1.5  # so that the morning's routine, in which it is small, is spared the warning
_PATHS = 40_000  # in a world; the sd is then good to about 1%


def pnl_since_marked(scenario: Scenario, holding: float) -> float:
    """Return the change in the value of the legs and the shares, with dividends that went ex.

    `holding` is that at the marks. A call that was worth exercising for one of those dividends
    counts as exercised at today's spot.
    """
    now = scenario.valuation
    then = now.marked
    if then is now:
        return 0.0
    has_carry = (
        now.market.dividend_yield and not now.market.is_future
    ) or scenario.traded.instrument
    if holding and has_carry and now.dating.since(then.dating) > _DAYS_OF_CARRY * now.day:
        log.warning(
            "pnl leaves out the hedge's own carry: a dividend yield, or the basis of a future",
            extra=of_columns("pnl", "total_pnl"),
        )
    pnl = holding * (now.market.spot + now.paid_since_marked() - then.market.spot)
    pnl += sum(each.cash + each.gain for each in settlements(scenario))
    for name, sign in (("book", scenario.sign), ("existing_book", 1)):
        before = then.marks.of(then.book(name)).today()
        after = now.marks.of(now.book(name)).today() + _gain_from_exercise(now, name)
        pnl -= sign * (after - before)
    return pnl


def _gain_from_exercise(now: Valuation, name: str) -> float:
    """Return what a book's calls gained by taking the dividends that have since gone ex."""
    with_dividends = now.market.spot + now.paid_since_marked()
    then = now.marked.market
    # Marks of an earlier day leave the holder time to see the price, for which today's stands in.
    was_decided = any(then.last_chance(each) < then.day for each in then.dividends)
    gain = 0.0
    for key, _, leg in exercised_since_marked(now):
        if key.startswith(f"{name}."):
            kept = now.marks.of_leg(replace(leg, quantity=1.0)).today()
            excess = with_dividends - leg.strike - kept
            gain += leg.quantity * (excess if was_decided else max(excess, 0.0))
    return gain


class DaysRisk(NamedTuple):
    """The sd of P&L without trading, for a day or until an expiry within it."""

    sd: float
    sd_error: float | None  # where it was simulated in a world
    horizon: float
    has_volatility: bool  # it includes a move of volatility


def risk_of_standing_still(problem: Problem, holding: float, seed: int) -> DaysRisk:
    """Return the risk of the position, with each American leg exercised where that is best.

    That is decided at the close if shares go ex tomorrow, and otherwise now.
    """
    market = problem.market
    marks = market_marks(problem)
    expiries = (each for each in expiries_that_matter(problem.marks) if each > INSTANT)
    until = min([market.day, *expiries])
    decision = min(map(market.last_chance, market.due(0.0, until)), default=0.0)
    times = distinct_times(np.array([0.0, decision, until]))
    world = problem.world if marks is not problem.marks else None
    if world:
        *_, decided, last = world.ticks(market, times, _PATHS, np.random.default_rng(seed))
        weights = None
    else:
        decided, last, weights = _lognormal_moves(problem, decision, until)

    pnl = holding * last.spot - _owed(marks, last)
    dividends = sum(each.amount for each in market.due(decided.time, until))
    for leg, is_due in problem.marks.exercised(decided).items():
        if is_due.any():  # the shares change hands, and take the dividend with them
            alike = Book(tuple(each for each in problem.liability.legs if each == leg))
            delivered = (
                alike.map(lambda each: each.exercised).payoffs[0].value(last.spot + dividends)
            )
            pnl += is_due * (_owed(marks.of(alike), last) - delivered)

    if world:
        sd = standard_deviation(pnl)
        has_volatility = bool(world.typical_variance) or world.is_local
        return DaysRisk(sd.value, sd.standard_error(), until, has_volatility)
    deviations = pnl - np.average(pnl, weights=weights)
    return DaysRisk(math.sqrt(np.average(deviations**2, weights=weights)), None, until, False)


def _owed(marks: Marks, tick: Tick) -> Array:
    return marks.value(tick) + marks.book.paid(tick.time, tick.spot)


def _lognormal_moves(problem: Problem, decision: float, until: float) -> tuple[Tick, Tick, Array]:
    """Return a grid of the prices at two times, and the weight of each pair."""
    market = problem.market
    variance = problem.dynamics.diffusion
    first, second = (_FINE, _COARSE) if decision > SAME_TIME else (np.zeros(1), _FINE)
    first, second = (each.ravel() for each in np.meshgrid(first, second))
    early = (market.spot - market.escrow(0.0)) * np.exp(math.sqrt(variance(0.0, decision)) * first)
    late = early * np.exp(math.sqrt(variance(decision, until)) * second)
    return (
        Tick.at(decision, early + market.escrow(decision)),
        Tick.at(until, late + market.escrow(until)),
        np.exp(-(first * first + second * second) / 2),
    )
