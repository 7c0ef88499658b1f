"""`hedge`: the trade to make now."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.dynamics.history import historical_ticks
from tchedge_cli.engine.account import Account
from tchedge_cli.engine.ledger import Plan, run_ledger
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.backtesting.rows import row_at
from tchedge_cli.experiments.exposure import pnl_since_marked
from tchedge_cli.experiments.lineup import Entry, entries, position, rows_or_reasons
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.on_rows import row_length
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.marks.american import early_exercise
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.history import History
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.hedgers import Band

_SCAN_POINTS, _SCAN_SDS = 300, 5


class Past(NamedTuple):
    """The prices since the position was opened. The last is today's."""

    history: History
    opened: int
    period: float = 0.0  # the time between rows, once the experiment's calendar is known

    @classmethod
    def since(cls, history: History, start: str | None) -> "Past":
        opened = 0 if start is None else row_at(history, start, "--since")
        if opened == len(history.prices) - 1:
            raise InputError(f"--since: {start} is the last row; give an earlier one")
        return cls(history, opened)


def hedge_rows(scenario: Scenario, holding: float | None, past: Past | None = None) -> list[Row]:
    held = holding_of(scenario, holding)
    problem = replace(position(scenario), holding=held)
    past = past and past._replace(period=row_length(scenario.valuation, past.history))
    rows = rows_or_reasons(entries(scenario), lambda entry: _hedge_row(entry, problem, held, past))
    if past and not any(row["note"] for row in rows):
        log.info("no listed rule depends on the path, so the price file changes nothing")
    return [row | {"pnl": pnl_since_marked(scenario, held)} for row in rows]


def holding_of(scenario: Scenario, given: float | None) -> float:
    if (holding := scenario.holding if given is None else given) is None:
        raise InputError("--holding: missing; give the shares that you hold, or --positions FILE")
    if not abs(holding) <= 1e15:
        raise InputError(f"--holding: {holding:g} is out of range; give a number of shares")
    return float(holding)


def _hedge_row(entry: Entry, problem: Problem, holding: float, past: Past | None) -> Row:
    strategy, held, note = entry.ready_to_trade(problem), np.array([holding]), None
    with entry.blamed():
        entry.announce(strategy, problem)
        assumption, hedger = strategy.assumption, strategy.hedger()
    if past and assumption:
        band = Band.around(
            _replayed(entry, problem, past)
            + early_exercise(problem.liability, "delta", problem.now.spot),
            0.0,
            0.0,
        )
        opened = past.history.label(past.opened)
        note = f"the target is what the rule holds today if followed since {opened}"
    elif not hedger.trades_today:
        band, note = Band.around(held, 0.0, 0.0), "today is not one of its dates"
    else:
        with entry.blamed():
            band = hedger.advise(problem.now, held)
        if assumption:
            note = f"assumes that {assumption}; --prices gives it the history"
    target = float(_target(band, held, problem)[0])
    trade, shown = target - holding, band.in_lots(problem.costs)
    lower, upper = shown.lower[0], shown.upper[0]
    if not trade:
        lower, upper = min(lower, holding), max(upper, holding)
    is_watching = band.lower[0] < band.upper[0] or strategy.has_band
    below, above = _next_prices(strategy, problem, target) if is_watching else (None, None)
    return {
        "strategy": entry.name,
        "holding": holding,
        "lower": lower if hedger.knows_its_band else None,
        "upper": upper if hedger.knows_its_band else None,
        "target": target,
        "trade": trade,
        "cost": problem.costs.bill(np.array([trade]), problem.now.spot, problem.dust)[0],
        "note": note,
        "action": "buy" if trade > 0 else "sell" if trade < 0 else "none",
        "next_below": below,
        "next_above": above,
    }


def _target(band: Band, held: Array, problem: Problem) -> Array:
    wanted = band.apply(held)
    return np.where(np.abs(wanted - held) <= problem.dust, held, problem.costs.in_lots(wanted))


def _next_prices(strategy: AnyStrategy, problem: Problem, holding: float) -> list[float | None]:
    """The nearest price on each side at which the rule would trade again today."""
    market, held = problem.market, np.full(_SCAN_POINTS, holding)
    reach = min(_SCAN_SDS * market.variance.integral(0, problem.end) ** 0.5 + 0.01, 1.5)
    found: list[float | None] = []
    for direction in (-1, 1):
        moves = direction * reach * np.linspace(0, 1, _SCAN_POINTS) ** 2
        for _ in range(3):  # each round narrows it by the number of points
            band = strategy.hedger().advise(Tick.at(0.0, market.spot * np.exp(moves)), held)
            is_due = (_target(band, held, problem) != held)[1:]
            first = int(is_due.argmax())
            moves = np.linspace(moves[first], moves[first + 1], _SCAN_POINTS)
            if not is_due.any():
                break
        found.append(market.spot * math.exp(moves[-1]) if is_due.any() else None)
    return found


def _replayed(entry: Entry, today: Problem, past: Past) -> Array:
    """Run the rule from the day the position opened, when every expiry lay that much further."""
    history, market, period = past.history, today.market, past.period
    prices = history.prices[past.opened :]
    elapsed = (len(prices) - 1) * period
    if abs(prices[-1] / market.spot - 1) > 1e-6:
        log.warning(
            "%s ends at %g, so it is rescaled to end at market.spot, %g; if the price has moved "
            "since, add today's row",
            *(history.source, prices[-1], market.spot),
        )
    payout = history.payout(market.dividend_yield)
    opening = (
        prices[0] * market.spot / prices[-1] * np.exp(payout * today.market.years(0.0, -elapsed))
    )
    schedule = replace(today.schedule, period=period)
    problem = replace(today.seen_from(-elapsed, opening), schedule=schedule)
    plan = Plan.of(problem, [entry.ready_to_trade(problem)], horizon=elapsed)
    before_today = plan.times[:-1]
    ticks = historical_ticks(prices, np.zeros(1, int), period, before_today, problem.market, payout)
    seen: list[Account] = []
    run_ledger(plan, ticks, lambda _, accounts: seen.extend(accounts if not seen else ()))
    held = seen[0].holding
    if not today.costs.lot:
        held = held / problem.market.shares_per_forward(elapsed, before_today[-1])
    return seen[0].hedger.rebalance(Tick.at(elapsed, market.spot), held)
