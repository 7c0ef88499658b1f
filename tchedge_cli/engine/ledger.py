"""The one ledger: every strategy's account, stepped through time on a block of paths.

Money is kept in present value. A dividend yield buys more shares at no cost, so a holding that is
left alone is a fixed number of forward contracts, however finely the path is observed.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.account import Account
from tchedge_cli.engine.explain import PARTS, Explainer
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.dates import SAME_TIME, check_date_count, distinct_times
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.threads import checkpoint


@dataclass(frozen=True)
class Plan:
    """Strategies on one problem, and the union of their dates."""

    problem: Problem
    marks: Marks  # the market's
    strategies: tuple[AnyStrategy, ...]
    times: Array
    trades_at: Mask  # strategy x time
    details: tuple[str, ...] = ()  # what to keep of each path beside its gain, costs and trades
    marks_at_market: bool = False  # at a horizon, and not to each strategy's own value

    @classmethod
    def of(
        cls,
        problem: Problem,
        strategies: Sequence[AnyStrategy],
        horizon: float | None = None,
        looks: Iterable[float] = (),
    ) -> "Plan":
        """Plan to run strategies until `horizon`.

        `looks` are further times at which to see the prices.
        """
        stop = problem.end if horizon is None else min(horizon, problem.end)
        expiries = [payoff.expiry for payoff in problem.liability.payoffs]
        rule_dates = [strategy.dates for strategy in strategies]
        times = np.concatenate([[0.0, *looks], expiries, *rule_dates])
        times = np.append(distinct_times(times[times < stop - SAME_TIME]), stop)
        check_date_count(len(times) - 1)
        trades_at = np.zeros((len(strategies), len(times)), dtype=bool)
        for row, strategy in zip(trades_at, strategies, strict=True):
            dates = strategy.dates[strategy.dates <= stop + SAME_TIME]
            row[np.searchsorted(times[:-1], dates - SAME_TIME)] = True
            strategy.hedger()  # solves its equations now, not once a thread
        if problem.costs.exit:
            trades_at[:, -1] = False  # nobody rebalances and then pays to unwind
        return cls(
            problem=problem,
            marks=problem.marks,
            strategies=tuple(strategies),
            times=times,
            trades_at=trades_at,
        )


class Outcome(NamedTuple):
    """One strategy's result on each path, in present value. `gain` leaves out the premium."""

    gain: Array
    costs: Array
    trades: Array
    details: Mapping[str, Array] = MappingProxyType({})  # those that the plan asks for

    @property
    def rows(self) -> list[Array]:
        return [self.gain, self.costs, self.trades, *self.details.values()]

    @classmethod
    def of(cls, rows: Array, details: Sequence[str]) -> "Outcome":
        """Rebuild an outcome from its `rows`, given the names of its details."""
        gain, costs, trades, *others = rows
        return cls(gain, costs, trades, dict(zip(details, others, strict=True)))


Watcher = Callable[[Tick, list[Account]], None]


class Ledger:
    """A plan's accounts on one block of paths."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.unpaid = list(plan.problem.liability.payoffs)
        self.accounts: list[Account] = []
        self.explainer = Explainer(plan.marks) if PARTS[0] in plan.details else None
        self.dates_done = 0
        self.lowest: list[Array | float] = [np.inf] * len(plan.strategies)

    def step(self, tick: Tick) -> None:
        """Move every account to the next date: pay what expires, collect dividends, and trade."""
        checkpoint()
        plan = self.plan
        index = self.dates_done
        market = self.plan.problem.market
        is_last = index == len(plan.times) - 1
        if not index:
            self.accounts = [
                Account(each, plan.problem, len(tick.spot)) for each in plan.strategies
            ]
        discount = market.discount(tick.time)
        while self.unpaid and self.unpaid[0].expiry <= tick.time + SAME_TIME:
            payment = discount * self.unpaid.pop(0).value(tick.spot)
            for account in self.accounts:
                account.cash -= payment
        cash, stock = market.payout(self.latest.time if index else 0.0, tick.time)
        for account, trades in zip(self.accounts, plan.trades_at[:, index], strict=True):
            if cash or stock != 1:
                account.collect(tick, discount, cash, stock)
            if trades:
                account.rebalance(tick, discount)
            if is_last:
                account.close(tick, discount, plan.marks, plan.marks_at_market)
        if self.explainer:
            self.explainer(tick, self.accounts)
        if "lowest" in plan.details:
            self._mark_to_market(tick, is_closed=is_last)
        self.latest: Tick = tick
        self.dates_done += 1

    def _mark_to_market(self, tick: Tick, is_closed: bool) -> None:
        """Keep the lowest that each account has been worth, without its premium."""
        discount = self.plan.problem.market.discount(tick.time)
        owed = 0.0 if is_closed else self.plan.marks.value(tick)
        for index, each in enumerate(self.accounts):
            worth = each.cash - each.costs + discount * (each.holding * tick.spot - owed)
            self.lowest[index] = np.minimum(self.lowest[index], worth)

    def outcomes(self) -> Iterator[Outcome]:
        for index, each in enumerate(self.accounts):
            known = self.explainer.parts(index) if self.explainer else {}
            known |= {"final_spot": self.latest.spot, "lowest": np.asarray(self.lowest[index])}
            details = {name: known[name] for name in self.plan.details}
            yield Outcome(
                gain=each.cash - each.costs, costs=each.costs, trades=each.trades, details=details
            )


def run_ledger(plan: Plan, ticks: Iterable[Tick], watch: Watcher | None = None) -> list[Outcome]:
    """Run every strategy on the same prices. `watch` sees the accounts after each date."""
    ledger = Ledger(plan)
    for tick in ticks:
        ledger.step(tick)
        if watch:
            watch(tick, ledger.accounts)
    return list(ledger.outcomes())
