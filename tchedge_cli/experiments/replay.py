"""One strategy on every window of a history, whatever volatility each has."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Outcome, run_ledger
from tchedge_cli.engine.monte_carlo import BLOCK_PATHS
from tchedge_cli.errors import NotCovered, located, log
from tchedge_cli.experiments.lineup import Entry
from tchedge_cli.experiments.windows import Windows, notched
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.pricing.interpolation import cubic
from tchedge_cli.strategies.base import AnyStrategy, Follows
from tchedge_cli.strategies.blending import Blend

_NODE_RATIO = 1.5  # of neighbouring volatilities at which a solver runs
_SHORT_WINDOW = 42  # rows; so short a book is cheap to solve, and needs twice the rungs
_FEW_LEVELS = 4  # each gets a solution of its own
_CHECKED_WINDOWS = 1000


class Part(NamedTuple):
    """Some windows, and what trades in them."""

    windows: Indices
    strategy: AnyStrategy
    sees_volatility: bool


class Rung(NamedTuple):
    strategy: AnyStrategy
    premium: float  # its own, or 0
    error: float = 0.0  # of a premium that was not refined


@dataclass(frozen=True)
class Replay:
    windows: Windows
    entry: Entry
    is_reported: bool = True  # a trial needs no premium, and gives no warnings
    errors: dict[str, Array] = field(default_factory=dict)  # of interpolation, by name

    @property
    def _quotes(self) -> bool:
        return self.is_reported and self.windows.premium == "own"

    def _solved(self, volatility: float | None) -> Rung:
        windows = self.windows
        problem = windows.problem if volatility is None else windows.at_volatility(volatility)
        with nullcontext() if volatility is None else _at(volatility):
            if self.is_reported:
                return Rung(*self.entry.solved(problem, None if self._quotes else 0.0))
            return Rung(self.entry.ready_to_trade(problem), 0.0)

    def _rung(self, used: Array, volatility: float) -> Rung:
        """One of many solutions, so its quote is not refined. Only those in use may warn."""
        with _at(volatility):
            strategy = self.entry.ready_to_trade(self.windows.at_volatility(volatility))
            with self.entry.blamed():
                strategy.is_rough = True
                strategy.hedger()
                quote = strategy.premium() if self._quotes else None
                if self.is_reported and used.min() <= volatility <= used.max():
                    self.entry.announce(strategy)
        return Rung(strategy, quote.value, quote.error or 0.0) if quote else Rung(strategy, 0.0)

    def _ladder(self, used: Array, follows: Follows) -> Array:
        """Two rungs on each side of each, and always the same, so no window depends on later ones.

        It ends sooner where the rule would change its kind.
        """
        ratio = _NODE_RATIO if self.windows.length > _SHORT_WINDOW else math.sqrt(_NODE_RATIO)
        low, high = np.log([used.min(), used.max()]) / math.log(ratio)
        nodes = ratio ** np.arange(math.floor(low) - 1, math.ceil(high) + 2)
        kept = [node for node in nodes if self._is_of_kind(node, follows)]
        if len(kept) < 2:
            return np.geomspace(used.min(), used.max(), 4)
        if used.min() < kept[0]:
            kept[: int(kept[0] < 1.1 * used.min())] = [used.min()]
        if used.max() > kept[-1]:
            kept[len(kept) - int(1.1 * kept[-1] > used.max()) :] = [used.max()]
        return np.array(kept)

    def _is_of_kind(self, volatility: float, follows: Follows) -> bool:
        with suppress(NotCovered):
            return self._follows(volatility) == follows
        return False

    def _follows(self, volatility: float) -> Follows:
        if self.entry.settings.volatility is not None:
            return Follows.NEVER
        with _at(volatility):
            follows = self.entry.on(self.windows.at_volatility(volatility)).follows
        has_own_mark = (
            not self.windows.marks_at_market and self.windows.horizon < self.windows.problem.end
        )
        return (
            Follows.AT_THE_START
            if follows != Follows.NEVER and (has_own_mark or not volatility)
            else follows
        )

    def parts(self, executor: Executor) -> tuple[list[Part], Array]:
        """And the strategy's own premium in each window."""
        windows = self.windows
        by_row, starts, every = windows.by_row, windows.starts, np.arange(len(windows.starts))
        rows = np.arange(starts[0], starts[-1] + windows.length) if windows.moves_daily else starts
        if by_row is None or (follows := self._follows(by_row[rows].min())) == Follows.NEVER:
            strategy, premium, _ = executor.call(partial(self._solved, None))
            return [Part(every, strategy, False)], np.full(len(every), premium)
        if follows == Follows.AT_THE_START:
            return self._by_level(by_row[starts], executor)
        strategy, premiums = self._at_any_volatility(
            by_row[rows], by_row[starts], follows, executor
        )
        return [Part(every, strategy, True)], premiums

    def _by_level(self, opening: Array, executor: Executor) -> tuple[list[Part], Array]:
        levels, which = np.unique(notched(opening), return_inverse=True)
        strategies, premiums, _ = zip(*executor.run(self._solved, levels.tolist()), strict=True)
        if self.is_reported and not self.windows.record.trailing:
            log.info(
                "%s: it keeps the opening volatility, rounded by at most 1%% of itself",
                self.entry.name,
            )
        parts = [Part(np.flatnonzero(which == n), each, False) for n, each in enumerate(strategies)]
        return parts, np.take(premiums, which)

    def _at_any_volatility(
        self, used: Array, opening: Array, follows: Follows, executor: Executor
    ) -> tuple[AnyStrategy, Array]:
        is_exact = len(nodes := np.unique(used)) <= _FEW_LEVELS
        nodes = nodes if is_exact else self._ladder(used, follows)
        solve = self._solved if is_exact else partial(self._rung, used)
        strategies, premiums, errors = zip(*executor.run(solve, nodes.tolist()), strict=True)
        own = self._premiums(strategies, nodes, np.array(premiums), opening)
        if follows == Follows.EXACTLY:
            return strategies[len(nodes) // 2], own
        blend = Blend(strategies, nodes)
        if self.is_reported and not is_exact:
            error = self._interpolation_error(blend, nodes, np.array(premiums), opening)
            self.errors[self.entry.name] = error + np.interp(opening, nodes, errors).mean()
        return blend, own

    def _premiums(
        self, solutions: Sequence[AnyStrategy], nodes: Array, at_nodes: Array, wanted: Array
    ) -> Array:
        """A closed form at each volatility, or else Black-Scholes plus an interpolated cost."""
        if not self._quotes:
            return np.zeros(len(wanted))
        if not solutions[0].has_solver:
            levels, which = np.unique(wanted, return_inverse=True)
            return np.array(
                [self.entry.on(self.windows.at_volatility(v)).premium().value for v in levels]
            )[which]
        costs = at_nodes - self.windows.market_values(nodes)
        return self.windows.market_values(wanted) + cubic(np.log(nodes), costs, np.log(wanted))

    def _interpolation_error(
        self, blend: AnyStrategy, nodes: Array, at_nodes: Array, opening: Array
    ) -> Array:
        """Of the mean and of a window, against one more solution midway between two nodes."""
        above = np.clip(np.searchsorted(nodes, np.median(opening)), 1, len(nodes) - 1)
        middle = math.sqrt(nodes[above - 1] * nodes[above])
        exact, premium, _ = self._solved(middle)
        starts = self.windows.starts[:: -(-len(self.windows.starts) // _CHECKED_WINDOWS)]
        gains = []
        for strategy, volatility in ((exact, None), (blend, np.full(len(starts), middle))):
            plan = self.windows.plan([strategy])
            ticks = self.windows.ticks(plan.times, starts, False)
            gains.append(
                run_ledger(plan, (replace(each, volatility=volatility) for each in ticks))[0].gain
            )
        gaps = gains[1] - gains[0] - premium
        gaps += self._premiums([exact], nodes, at_nodes, np.array([middle]))[0]
        luck = 2 * gaps.std() / math.sqrt(len(gaps))
        return np.array([abs(gaps.mean()) + luck, math.sqrt(np.mean(gaps * gaps))])

    def run(self, executor: Executor, details: tuple[str, ...] = ()) -> tuple[Outcome, Array]:
        """And what is received for each window."""
        parts, own = self.parts(executor)
        blocks = [
            part._replace(windows=each)
            for part in parts
            for each in np.split(part.windows, range(BLOCK_PATHS, len(part.windows), BLOCK_PATHS))
        ]
        whole = np.empty((3 + len(details), len(own)))
        for block, rows in zip(
            blocks, executor.run(partial(self._block, details), blocks), strict=True
        ):
            whole[:, block.windows] = rows
        return Outcome.of(whole, details), self.windows.received(own)

    def _block(self, details: tuple[str, ...], part: Part) -> list[Array]:
        plan = self.windows.plan([part.strategy], details)
        return run_ledger(
            plan,
            self.windows.ticks(plan.times, self.windows.starts[part.windows], part.sees_volatility),
        )[0].rows


def _at(volatility: float) -> AbstractContextManager[None]:
    return located(f"at a volatility of {volatility:.1%}")
