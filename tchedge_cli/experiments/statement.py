"""One window of a backtest, trade by trade, in the money of each date."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.ledger import Account, run_ledger
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.backtest import Backtest
from tchedge_cli.experiments.history import row_at
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.strategies.base import AnyStrategy


class Balance(NamedTuple):
    """An account after one date. Money is in present value, without the premium."""

    tick: Tick
    holding: float
    cash: float
    costs: float
    mark: float = 0.0


def chosen_window(backtest: Backtest, start: str | None) -> int:
    """The first that starts on or after `start`, or else the latest."""
    history, starts = backtest.history, backtest.starts
    if start is None:
        return len(starts) - 1
    if (window := int(np.searchsorted(starts, row_at(history, start, "--window")))) == len(starts):
        raise InputError(
            f"--window: none starts as late as {start}; choose from {history.label(starts[0])} "
            f"to {history.label(starts[-1])}"
        )
    return window


def statement_rows(backtest: Backtest, window: int) -> list[Row]:
    plan, premiums = backtest.plan(window)
    balances: list[list[Balance]] = [[] for _ in premiums]

    def record(tick: Tick, accounts: list[Account]) -> None:
        for kept, account in zip(balances, accounts, strict=True):
            kept.append(
                Balance(
                    tick, account.holding[0], account.cash[0], account.costs[0], account.mark[0]
                )
            )

    run_ledger(plan, backtest.ticks(plan, backtest.starts[[window]]), record)
    history, rows = backtest.history, []
    statements = map(_lines, plan.strategies, premiums, balances)
    for entry, lines in zip(backtest.lineup, statements, strict=True):
        for time, line in zip(plan.times, lines, strict=True):
            row = backtest.starts[window] + round(time / history.period)
            named = {"strategy": entry.name, "date": history.label(row)}
            rows.append(named | line | {"file_price": history.prices[row]})
    return rows


def _lines(strategy: AnyStrategy, premium: float, balances: list[Balance]) -> Iterator[Row]:
    """cash = the cash before + premium + interest + dividends - trade x price - cost - payoff."""
    market, liability = strategy.posed.market, strategy.posed.liability
    fair = BlackScholes(liability, market)
    before, cash = Balance(balances[0].tick, 0.0, 0.0, 0.0), 0.0
    for now in balances:
        tick, years = now.tick, market.years(now.tick.time, before.tick.time)
        discount, price = market.discount(tick.time), tick.spot[0]
        paid = (each for each in liability.payoffs if abs(each.expiry - tick.time) <= SAME_TIME)
        payoff, owed = sum((each.value(tick.spot)[0] for each in paid), 0.0), fair.value(tick)[0]
        if now is balances[-1] and liability.alive(tick.time):
            payoff, owed = payoff + now.mark, 0.0
        interest = cash * math.expm1(market.rate * years)
        cash = (premium + now.cash - now.costs) / discount
        carried = before.holding * math.exp(market.dividend_yield * years)
        due = market.due(before.tick.time, tick.time)
        dividends = (
            before.holding * sum(amount * market.discount(time) for time, amount in due) / discount
        )
        if strategy.posed.costs.lot:
            dividends, carried = dividends + (carried - before.holding) * price, before.holding
        value = cash + now.holding * price - owed
        yield {
            "price": price,
            "holding": now.holding,
            "trade": now.holding - carried,
            "cost": (now.costs - before.costs) / discount,
            "cash": cash,
            "value": value,
            "present_value": discount * value,
            "premium": premium if now is balances[0] else 0.0,
            "interest": interest,
            "payoff": payoff,
            "reinvested": carried - before.holding,
            "time": tick.time,
            "dividends": dividends,
        }
        before = now
