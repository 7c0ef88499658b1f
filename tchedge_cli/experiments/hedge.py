"""`hedge`: the trade to make now."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.ledger import Account, Plan, run_ledger
from tchedge_cli.engine.paths import historical_paths
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.history import row_at
from tchedge_cli.experiments.lineup import Entry, entries, position
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.history import History
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.strategies.base import Band


class Past(NamedTuple):
    """The prices since the position was opened. The last is today's."""

    history: History
    opened: int

    @classmethod
    def since(cls, history: History, start: str | None) -> "Past":
        opened = 0 if start is None else row_at(history, start, "--since")
        if opened == len(history.prices) - 1:
            raise InputError(f"--since: {start} is the last row; give an earlier one")
        return cls(history, opened)


def hedge_rows(scenario: Scenario, holding: float, past: Past | None = None) -> list[Row]:
    if not abs(holding) <= 1e15:
        raise InputError(f"--holding: {holding:g} is out of range; give a number of shares")
    problem = position(scenario)
    rows = [_hedge_row(entry, problem, float(holding), past) for entry in entries(scenario)]
    if past and not any(row["note"] for row in rows):
        log.info("no listed rule depends on the path, so the price file changes nothing")
    return rows


def _hedge_row(entry: Entry, problem: Problem, holding: float, past: Past | None) -> Row:
    strategy, held, note = entry.ready_to_trade(problem), np.array([holding]), None
    with entry.blamed():
        entry.warn(strategy.doubts())
        assumption = strategy.assumption
    if past and assumption:
        band = Band.around(_replayed(entry, problem, past), 0.0, 0.0)
        opened = past.history.label(past.opened)
        note = f"the target is what the rule holds today if followed since {opened}"
    else:
        with entry.blamed():
            band = strategy.hedger().advise(problem.now, held)
        if assumption:
            note = f"assumes that {assumption}; --prices gives it the history"
    target = band.apply(held)[0]
    if abs(target - holding) <= problem.dust:
        target = holding
    trade = target - holding
    return {
        "strategy": entry.name,
        "holding": holding,
        "lower": band.lower[0],
        "upper": band.upper[0],
        "target": target,
        "trade": trade,
        "cost": problem.costs.charge(np.abs([trade]), problem.now.spot, problem.dust)[0],
        "note": note,
    }


def _replayed(entry: Entry, today: Problem, past: Past) -> Array:
    """Run the rule from the day the position opened, when every expiry lay that much further."""
    history, market = past.history, today.market
    prices = history.prices[past.opened :]
    elapsed = (len(prices) - 1) * history.period
    if abs(prices[-1] / market.spot - 1) > 1e-6:
        log.warning(
            "%s ends at %g, so it is rescaled to end at market.spot, %g; if the price has moved "
            "since, add today's row",
            *(history.source, prices[-1], market.spot),
        )
    payout = history.payout(market.dividend_yield)
    opening = prices[0] * market.spot / prices[-1] * np.exp(payout * elapsed)
    problem = replace(today.seen_from(-elapsed, opening), period=history.period)
    plan = Plan.of([entry.ready_to_trade(problem)], horizon=elapsed)
    before_today = plan.times[:-1]
    ticks = historical_paths(
        prices, np.zeros(1, int), history.period, before_today, opening, payout
    )
    seen: list[Account] = []
    run_ledger(plan, ticks, lambda _, accounts: seen.extend(accounts if not seen else ()))
    held = seen[0].holding / market.shares_per_forward(elapsed - before_today[-1])
    return seen[0].hedger.rebalance(Tick.at(elapsed, market.spot), held)
