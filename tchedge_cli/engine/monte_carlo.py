"""A plan on simulated paths, in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tchedge_cli import limits
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Ledger, Outcome, Plan
from tchedge_cli.errors import InputError
from tchedge_cli.model.market import Tick

# Fits in cache, yet keeps threads from queueing for the interpreter lock. Results depend on it.
BLOCK_PATHS = 25_000


def check_size(paths: int, strategies: int, dates: int) -> None:
    """Refuse a simulation that is past the limits of memory or of time."""
    for count, what, limit in (
        (strategies, "strategies", limits.STORED_OUTCOMES),
        (dates, "dates", limits.PATH_STEPS),
    ):
        if paths * count > limit:
            raise InputError(
                f"simulation.paths: {paths:,} paths x {count:,} {what} are past the "
                f"limit of {limit:,}; use fewer of either"
            )


@dataclass(frozen=True)
class MonteCarlo:
    """A plan with its count of paths and its seed."""

    plan: Plan
    paths: int
    seed: int
    stream: int = 0  # streams of one seed are independent
    companions: tuple[Plan, ...] = ()  # further plans that would draw the same paths

    def __post_init__(self) -> None:
        strategies, dates = self.plan.trades_at.shape
        check_size(self.paths, strategies, dates - 1)

    @property
    def blocks(self) -> range:
        return range(-(-self.paths // BLOCK_PATHS))  # rounded up

    def ticks(self, block: int) -> Iterator[Tick]:
        paths = min(BLOCK_PATHS, self.paths - block * BLOCK_PATHS)
        # Seeded by index, so that no result depends on which worker runs the block.
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.stream, block))
        generator = np.random.Generator(np.random.SFC64(sequence))
        problem = self.plan.problem
        return problem.dynamics.ticks(problem.market, self.plan.times, paths, generator)

    def run_block(self, block: int) -> list[Outcome]:
        ledgers = [Ledger(plan) for plan in (self.plan, *self.companions)]
        for tick in self.ticks(block):
            for ledger in ledgers:
                ledger.step(tick)
            tick.shared.clear()  # its memory is reused while it is still in cache
        return [outcome for ledger in ledgers for outcome in ledger.outcomes()]

    def run(self, executor: Executor) -> list[Outcome]:
        """Return one outcome for each strategy, over all paths."""
        count = sum(len(plan.strategies) for plan in (self.plan, *self.companions))
        whole = np.empty((count, 3 + len(self.plan.details), self.paths))
        for block, outcomes in enumerate(executor.run(self.run_block, self.blocks)):
            paths = slice(block * BLOCK_PATHS, (block + 1) * BLOCK_PATHS)
            whole[:, :, paths] = [each.rows for each in outcomes]
        return [Outcome.of(rows, self.plan.details) for rows in whole]
