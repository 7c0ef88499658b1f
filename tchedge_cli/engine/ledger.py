"""The one ledger: every strategy's account, stepped through time on a block of paths.

Money is kept in present value. A dividend yield buys more shares at no cost, so a holding that is
left alone is a fixed number of forward contracts, however finely the path is observed.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.dates import SAME_TIME, check_date_count, distinct_times
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.threads import checkpoint


@dataclass(frozen=True)
class Plan:
    """Strategies on one problem, and the union of their dates."""

    problem: Problem
    strategies: tuple[AnyStrategy, ...]
    times: Array
    trades_at: Mask  # strategy x time
    details: tuple[str, ...] = ()  # what to keep of each path beside its gain, costs and trades

    @classmethod
    def of(cls, strategies: Sequence[AnyStrategy], horizon: float | None = None) -> "Plan":
        problem = strategies[0].posed
        stop = problem.end if horizon is None else min(horizon, problem.end)
        expiries = [payoff.expiry for payoff in problem.liability.payoffs]
        times = np.concatenate([[0.0], expiries, *(strategy.dates for strategy in strategies)])
        times = np.append(distinct_times(times[times < stop - SAME_TIME]), stop)
        check_date_count(len(times) - 1)
        trades_at = np.zeros((len(strategies), len(times)), dtype=bool)
        for row, strategy in zip(trades_at, strategies, strict=True):
            dates = strategy.dates[strategy.dates <= stop + SAME_TIME]
            row[np.searchsorted(times[:-1], dates - SAME_TIME)] = True
            strategy.hedger()  # solves its equations now, not once a thread
        if problem.costs.exit:
            trades_at[:, -1] = False  # nobody rebalances and then pays to unwind
        return cls(problem, tuple(strategies), times, trades_at)


class Outcome(NamedTuple):
    """Per path, in present value. `gain` leaves out the premium."""

    gain: Array
    costs: Array
    trades: Array
    details: Mapping[str, Array] = MappingProxyType({})  # those that the plan asks for

    @property
    def rows(self) -> list[Array]:
        return [self.gain, self.costs, self.trades, *self.details.values()]

    @classmethod
    def of(cls, rows: Array, details: Sequence[str]) -> "Outcome":
        return cls(rows[0], rows[1], rows[2], dict(zip(details, rows[3:], strict=True)))


class Account:
    def __init__(self, strategy: AnyStrategy, paths: int) -> None:
        self.strategy = strategy
        self.hedger = strategy.hedger()
        self.tariff = strategy.posed.costs
        self.dust = strategy.posed.dust
        self.holding = np.zeros(paths)
        self.cash = np.zeros(paths)  # from shares and payoffs; costs are kept apart
        self.costs = np.zeros(paths)
        self.mark = np.zeros(1)  # paid for what is left at a horizon
        self.trades = np.zeros(paths, dtype=np.int32)

    def collect(self, tick: Tick, discount: float, cash: float, stock: float) -> None:
        """Dividends: `cash` a share in present value, and a yield that makes one share `stock`."""
        if self.tariff.lot:  # a part of a lot cannot be held
            self.cash += self.holding * (cash + discount * (stock - 1) * tick.spot)
            return
        if cash:
            self.cash += cash * self.holding
        self.holding = self.holding * stock

    def rebalance(self, tick: Tick, discount: float) -> None:
        free = tick.time == 0 and not self.tariff.entry
        target = self.hedger.enter_free(tick) if free else self.hedger.rebalance(tick, self.holding)
        self.trades += (
            self._move(tick, discount, self.tariff.in_lots(target), charged=not free) > self.dust
        )

    def close(self, tick: Tick, discount: float) -> None:
        self._move(tick, discount, np.zeros_like(self.holding), charged=self.tariff.exit)
        if self.strategy.problem.liability.alive(tick.time):
            self.mark = self.strategy.closing_mark(tick, self.hedger)
            self.cash -= discount * self.mark

    def _move(self, tick: Tick, discount: float, target: Array, charged: bool) -> Array:
        """Trade to `target`, and return the size of the trade."""
        shares = target - self.holding
        self.holding = target
        self.cash -= _discounted(shares * tick.spot, discount)
        np.abs(shares, out=shares)
        if charged:
            self.costs += _discounted(self.tariff.charge(shares, tick.spot, self.dust), discount)
        return shares

    def outcome(self, details: Mapping[str, Array]) -> Outcome:
        return Outcome(self.cash - self.costs, self.costs, self.trades.astype(float), details)


def _discounted(money: Array, discount: float) -> Array:
    if discount != 1:
        money *= discount
    return money


Watcher = Callable[[Tick, list[Account]], None]


def run_ledger(plan: Plan, ticks: Iterable[Tick], watch: Watcher | None = None) -> list[Outcome]:
    """Run every strategy on the same prices. `watch` sees the accounts after each date."""
    market = plan.problem.market
    unpaid = list(plan.problem.liability.payoffs)
    accounts: list[Account] = []
    before = 0.0
    for index, tick in enumerate(ticks):
        checkpoint()
        accounts = accounts or [Account(strategy, len(tick.spot)) for strategy in plan.strategies]
        discount = market.discount(tick.time)
        while unpaid and unpaid[0].expiry <= tick.time + SAME_TIME:
            payment = discount * unpaid.pop(0).value(tick.spot)
            for account in accounts:
                account.cash -= payment
        cash = sum(amount * market.discount(time) for time, amount in market.due(before, tick.time))
        stock = math.exp(market.dividend_yield * market.years(tick.time, before))
        for account, trades in zip(accounts, plan.trades_at[:, index], strict=True):
            if cash or stock != 1:
                account.collect(tick, discount, cash, stock)
            if trades:
                account.rebalance(tick, discount)
            if index == len(plan.times) - 1:
                account.close(tick, discount)
        if watch:
            watch(tick, accounts)
        before = tick.time
    details = {"final_spot": tick.spot} if plan.details else {}
    return [account.outcome(details) for account in accounts]
