"""One window of a backtest, trade by trade, in the money of each date."""

import math
from collections.abc import Iterator

import numpy as np

from tchedge_cli.engine.account import Account
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.explain import Explainer
from tchedge_cli.engine.ledger import run_ledger
from tchedge_cli.errors import InputError, option_name
from tchedge_cli.experiments.backtesting.replay import Replay, WindowGroup
from tchedge_cli.experiments.backtesting.results import lineup_for
from tchedge_cli.experiments.backtesting.rows import row_at
from tchedge_cli.experiments.backtesting.windows import Windows
from tchedge_cli.experiments.lineup import covered
from tchedge_cli.experiments.summary import PART_COLUMNS, pnl_parts
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick


def chosen_window(windows: Windows, start: str | None) -> int:
    """Return the first window that starts on or after `start`, or else the latest."""
    history = windows.history
    starts = windows.starts
    if start is None:
        return len(starts) - 1
    row = row_at(history, start, option_name("window"))
    window = int(np.searchsorted(starts, row))
    if window == len(starts):
        raise InputError(
            f"{option_name('window')}: none starts as late as {start}; choose from "
            f"{history.label(starts[0])} to {history.label(starts[-1])}"
        )
    return window


def statement_rows(windows: Windows, window: int, executor: Executor, every_row: bool) -> list[Row]:
    """Return a line for each date of any strategy, or for every row."""
    chosen = []
    replayed = covered(lineup_for(windows), lambda entry: Replay(windows, entry).parts(executor))
    for entry, (parts, own) in replayed:
        part = next(part for part in parts if window in part.windows)
        chosen.append((entry.name, part, float(windows.received(own)[window])))
    looks: Array = np.concatenate([part.strategy.dates for _, part, _ in chosen])
    if every_row:
        looks = np.arange(windows.length, dtype=float) * windows.period
    history = windows.history
    start = windows.starts[window]
    rows = []
    for name, part, premium in chosen:
        balances = _balances(windows, window, part, looks)
        for money, risk in _lines(windows, premium, balances):
            row = start + round(money["time"] / windows.period)
            named = {"strategy": name, "date": history.label(row)}
            rows.append(named | money | {"file_price": history.prices[row]} | risk)
    return rows


def _balances(
    windows: Windows, window: int, part: WindowGroup, looks: Array
) -> list[tuple[Tick, Row]]:
    """Return the account after each date. Money is in present value, without the premium."""
    plan = windows.plan([part.strategy], looks=looks)
    explainer = Explainer(windows.marks)
    balances = []

    def record(tick: Tick, accounts: list[Account]) -> None:
        explainer(tick, accounts)
        (account,) = accounts
        kept = {"holding": account.holding, "cash": account.cash, "costs": account.costs}
        kept["mark"] = np.zeros(1) if account.mark is None else account.mark
        figures = kept | explainer.parts(0)
        balances.append((tick, {key: each[0] for key, each in figures.items()}))

    run_ledger(plan, windows.ticks(plan.times, windows.starts[[window]]), record)
    return balances


def _lines(
    windows: Windows, premium: float, balances: list[tuple[Tick, Row]]
) -> Iterator[tuple[Row, Row]]:
    """Yield each line of a statement, as its columns of money and its columns of risk.

    On each, cash = the cash before + premium + interest + dividends − trade × price − cost −
    payoff.
    """
    problem = windows.problem
    fair = windows.marks
    implied = windows.implied
    market = problem.market
    liability = problem.liability
    earlier = 0.0
    before = dict.fromkeys([*balances[0][1], *PART_COLUMNS], 0.0)
    cash = 0.0
    for tick, now in balances:
        discount = market.discount(tick.time)
        price = tick.spot[0]
        held = before["holding"]
        payoff = now["mark"] + liability.paid(tick.time, tick.spot)[0]
        is_open = now is not balances[-1][1]
        interest = cash * math.expm1(market.rate * market.years(tick.time, earlier))
        cash = (premium + now["cash"] - now["costs"]) / discount
        per_share, stock = market.payout(earlier, tick.time)
        reinvested = held * (stock - 1)
        dividends = held * per_share / discount
        if problem.costs.lot:
            dividends = dividends + reinvested * price
            reinvested = 0.0
        value = cash + now["holding"] * price - is_open * fair.value(tick)[0]
        now |= pnl_parts(now, premium, now["costs"])
        money = {
            "price": price,
            "holding": now["holding"],
            "trade": now["holding"] - held - reinvested,
            "cost": (now["costs"] - before["costs"]) / discount,
            "cash": cash,
            "value": value,
            "present_value": discount * value,
            "premium": 0.0 if tick.time else premium,
            "interest": interest,
            "payoff": payoff,
            "reinvested": reinvested,
            "time": tick.time,
        }
        risk = {
            "dividends": dividends,
            "implied": None if implied is None else implied(tick)[0],
        }
        for greek in ("delta", "gamma", "vega", "theta"):
            risk[greek] = is_open * fair.greek(greek, tick)[0]
        for name in PART_COLUMNS:
            risk[name] = now[name] - before[name]
        yield money, risk
        earlier = tick.time
        before = now
