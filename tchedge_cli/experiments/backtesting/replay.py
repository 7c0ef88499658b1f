"""One strategy on every window of a history, whatever volatility each has."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Outcome, run_ledger
from tchedge_cli.engine.monte_carlo import BLOCK_PATHS
from tchedge_cli.errors import NotCovered, located, log
from tchedge_cli.experiments.backtesting.windows import Windows, rounded_volatilities
from tchedge_cli.experiments.lineup import Entry
from tchedge_cli.marks.per_path import Fixed, PathMarks
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.numerics.interpolation import cubic
from tchedge_cli.strategies.base import AnyStrategy, VolatilityTracking
from tchedge_cli.strategies.blending import Blend

_NODE_RATIO = 1.5  # of neighbouring volatilities at which a solver runs
_CLOSEST_NODES = 1.1  # a ratio of volatilities; nearer nodes would make the cubic swing
_SHORT_WINDOW = 42  # rows; so short a book is cheap to solve, and needs twice the nodes
_FEW_LEVELS = 4  # up to this many distinct volatilities each get a solution of their own
_CHECKED_WINDOWS = 1000  # the most on which the error of interpolation is measured


class WindowGroup(NamedTuple):
    """Some of the windows, and the strategy that trades in them."""

    windows: Indices
    strategy: AnyStrategy


class Node(NamedTuple):
    """A strategy solved at one volatility."""

    strategy: AnyStrategy
    premium: float  # its own, or 0
    error: float | None = None  # of a solver's premium that was not refined


@dataclass(frozen=True)
class Replay:
    """One strategy, to be run on every window."""

    windows: Windows
    entry: Entry
    is_reported: bool = True  # a trial needs no premium, and gives no warnings
    errors: dict[str, Array] = field(default_factory=dict)  # of interpolation, by name

    @property
    def _quotes(self) -> bool:
        """Whether the strategy's own premium is needed."""
        return self.is_reported and self.windows.premium == "own"

    def _solved(self, volatility: float | None) -> Node:
        """Solve the strategy at one volatility, or at the scenario's own for None."""
        windows = self.windows
        problem = windows.problem if volatility is None else windows.at_volatility(volatility)
        with nullcontext() if volatility is None else _at(volatility):
            if self.is_reported:
                strategy, premium = self.entry.solved(problem, None if self._quotes else 0.0)
                return Node(strategy, premium)
            return Node(self.entry.ready_to_trade(problem), 0.0)

    def _node(self, used: Array, volatility: float) -> Node:
        """Solve at one of many volatilities, without refining the quote.

        Only a volatility within the range of those `used` may give warnings.
        """
        with _at(volatility):
            problem = self.windows.at_volatility(volatility)
            strategy = self.entry.ready_to_trade(problem)
            with self.entry.blamed():
                strategy.hedger()
                quote = self.entry.premium(strategy, is_rough=True) if self._quotes else None
                if self.is_reported and used.min() <= volatility <= used.max():
                    self.entry.announce(strategy, problem)
        return Node(strategy, quote.value, quote.error) if quote else Node(strategy, 0.0)

    def _ladder(self, used: Array, follows: VolatilityTracking) -> Array:
        """Return the volatilities at which to solve: two on each side of every one that is used.

        They lie on a fixed geometric ladder, so that no window depends on later ones. The ladder
        ends sooner where the rule would refuse, or would follow volatility in another way.
        """
        ratio = _NODE_RATIO if self.windows.length > _SHORT_WINDOW else math.sqrt(_NODE_RATIO)
        low, high = np.log([used.min(), used.max()]) / math.log(ratio)
        nodes = ratio ** np.arange(math.floor(low) - 1, math.ceil(high) + 2)
        kept = [node for node in nodes if self._is_of_kind(node, follows)]
        if len(kept) < 2:
            return np.geomspace(used.min(), used.max(), 4)
        # Reach the extremes in use, each in place of the end node if that lies too close to it.
        if used.min() < kept[0]:
            if kept[0] < _CLOSEST_NODES * used.min():
                del kept[0]
            kept.insert(0, used.min())
        if used.max() > kept[-1]:
            if _CLOSEST_NODES * kept[-1] > used.max():
                del kept[-1]
            kept.append(used.max())
        return np.array(kept)

    def _is_of_kind(self, volatility: float, follows: VolatilityTracking) -> bool:
        """Tell whether the rule applies at this volatility, and tracks it as `follows` says."""
        with suppress(NotCovered):
            return self._follows(volatility) == follows
        return False

    def _follows(self, volatility: float) -> VolatilityTracking:
        """Return how the rule, built at this volatility, tracks a volatility that changes."""
        if self.entry.settings.volatility is not None:
            return VolatilityTracking.NEVER
        with _at(volatility):
            strategy = self.entry.on(self.windows.at_volatility(volatility))
        if strategy.follows_world:
            return VolatilityTracking.NEVER
        has_own_mark = (
            not self.windows.marks_at_market and self.windows.horizon < self.windows.problem.end
        )
        if has_own_mark or not volatility:
            return VolatilityTracking.AT_THE_START
        return strategy.follows

    def parts(self, executor: Executor) -> tuple[list[WindowGroup], Array]:
        """Return what trades in which windows, and the strategy's own premium in each window."""
        windows = self.windows
        by_row = windows.by_row
        starts = windows.starts
        every = np.arange(len(starts))
        rows = np.arange(starts[0], starts[-1] + windows.length) if windows.moves_daily else starts
        follows = VolatilityTracking.NEVER if by_row is None else self._follows(by_row[rows].min())
        if by_row is None or follows == VolatilityTracking.NEVER:
            node = executor.call(partial(self._solved, None))
            return [WindowGroup(every, node.strategy)], np.full(len(every), node.premium)
        if follows == VolatilityTracking.AT_THE_START:
            return self._by_level(by_row[starts], executor)
        strategy, premiums = self._at_any_volatility(
            by_row[rows], by_row[starts], follows, executor
        )
        return [WindowGroup(every, strategy)], premiums

    def _by_level(self, opening: Array, executor: Executor) -> tuple[list[WindowGroup], Array]:
        """Group the windows by rounded opening volatility, and solve once for each group."""
        levels, which = np.unique(rounded_volatilities(opening), return_inverse=True)
        strategies, premiums, _ = zip(*executor.run(self._solved, levels.tolist()), strict=True)
        if self.is_reported and not self.windows.record.trailing:
            log.info(
                "%s: it keeps the opening volatility, rounded by at most 1%% of itself",
                self.entry.name,
            )
        parts = [WindowGroup(np.flatnonzero(which == n), each) for n, each in enumerate(strategies)]
        return parts, np.take(premiums, which)

    def _at_any_volatility(
        self, used: Array, opening: Array, follows: VolatilityTracking, executor: Executor
    ) -> tuple[AnyStrategy, Array]:
        """Return one strategy that serves every volatility `used`, and each window's premium."""
        levels = np.unique(used)
        is_exact = len(levels) <= _FEW_LEVELS
        nodes = levels if is_exact else self._ladder(used, follows)
        solve = self._solved if is_exact else partial(self._node, used)
        strategies, premiums, errors = zip(*executor.run(solve, nodes.tolist()), strict=True)
        windows = self.windows
        hedged = self.windows.hedged
        assert hedged is not None
        is_solved = any(error is not None for error in errors)
        own = self._premiums(is_solved, nodes, np.array(premiums), opening)
        if follows == VolatilityTracking.EXACTLY:
            middle = windows.at_volatility(nodes[len(nodes) // 2])
            marking = partial(PathMarks, volatility=hedged, keeps_skew=windows.keeps_skew)
            return self.entry.ready_to_trade(middle, marking), own
        if self.is_reported and not is_exact:
            error = self._interpolation_error(strategies, nodes, np.array(premiums), opening)
            of_premiums = np.interp(opening, nodes, [each or 0.0 for each in errors]).mean()
            self.errors[self.entry.name] = error + of_premiums
        return Blend(strategies, nodes, windows.marks_at(hedged)), own

    def _premiums(self, is_solved: bool, nodes: Array, at_nodes: Array, wanted: Array) -> Array:
        """Return the strategy's premium at each wanted volatility.

        A closed form is evaluated there. A solver's premium is the market value plus a cost of
        hedging that is interpolated between the nodes.
        """
        if not self._quotes:
            return np.zeros(len(wanted))
        if not is_solved and not np.isin(wanted, nodes).all():
            levels, which = np.unique(wanted, return_inverse=True)
            exact = (self.entry.on(self.windows.at_volatility(each)) for each in levels)
            return np.array([self.entry.premium(each).value for each in exact])[which]
        costs = at_nodes - self.windows.market_values(nodes)
        return self.windows.market_values(wanted) + cubic(np.log(nodes), costs, np.log(wanted))

    def _interpolation_error(
        self, solutions: Sequence[AnyStrategy], nodes: Array, at_nodes: Array, opening: Array
    ) -> Array:
        """Return what interpolation does to the mean P&L and to one window's.

        It is measured against one more solution, midway between two nodes.
        """
        above = np.clip(np.searchsorted(nodes, np.median(opening)), 1, len(nodes) - 1)
        middle = math.sqrt(nodes[above - 1] * nodes[above])
        exact, premium, _ = self._solved(middle)
        stride = math.ceil(len(self.windows.starts) / _CHECKED_WINDOWS)
        starts = self.windows.starts[::stride]
        marks = self.windows.marks_at(Fixed(np.full(len(starts), middle)))
        plans = (self.windows.plan([each]) for each in (exact, Blend(solutions, nodes, marks)))
        gains = [run_ledger(plan, self.windows.ticks(plan.times, starts))[0].gain for plan in plans]
        gaps = gains[1] - gains[0] - premium
        gaps += self._premiums(True, nodes, at_nodes, np.array([middle]))[0]
        luck = 2 * gaps.std() / math.sqrt(len(gaps))
        return np.array([abs(gaps.mean()) + luck, math.sqrt(np.mean(gaps * gaps))])

    def run(self, executor: Executor, details: tuple[str, ...] = ()) -> tuple[Outcome, Array]:
        """Return the outcome of each window, and the premium that is received for it."""
        parts, own = self.parts(executor)
        blocks = [
            part._replace(windows=each)
            for part in parts
            for each in np.split(part.windows, range(BLOCK_PATHS, len(part.windows), BLOCK_PATHS))
        ]
        whole = np.empty((3 + len(details), len(own)))
        outcomes = executor.run(partial(self._block, details), blocks)
        for block, rows in zip(blocks, outcomes, strict=True):
            whole[:, block.windows] = rows
        return Outcome.of(whole, details), self.windows.received(own)

    def _block(self, details: tuple[str, ...], part: WindowGroup) -> list[Array]:
        plan = self.windows.plan([part.strategy], details)
        ticks = self.windows.ticks(plan.times, self.windows.starts[part.windows])
        return run_ledger(plan, ticks)[0].rows


def _at(volatility: float) -> AbstractContextManager[None]:
    """Return a context in which any refusal names this volatility."""
    return located(f"at a volatility of {volatility:.1%}")
