"""The exact optimum for exponential utility under Heston, jumps or both."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import INSTANT
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.interpolation import on_axis
from tchedge_cli.pricing.utility.rule import STEP_REACH
from tchedge_cli.pricing.utility.world_rule import WorldPolicy, world_policy
from tchedge_cli.strategies.base import DeltaHedger, Hedger
from tchedge_cli.strategies.flattening import Flattening
from tchedge_cli.strategies.in_world import InWorld
from tchedge_cli.strategies.policy_hedger import GridHedger, Place, PolicyHedger
from tchedge_cli.strategies.quote import Quote

_ROUGH, _FINE = 0.5, 0.75  # the grids of the quote, beside the rule's
_TIGHTER_CUT = STEP_REACH - 1
_LARGEST_TAIL = 0.05  # of the cost


class HestonHedger(PolicyHedger):
    def __init__(self, solved: WorldPolicy, problem: Problem, today: float) -> None:
        super().__init__(solved.policy, problem)
        self.roots, self.tilt, self.today = solved.roots, solved.tilt, today

    def place(self, tick: Tick, log_forward: Array) -> Place:
        """At the same price in the rows of the two nearest variances."""
        axis = self.policy.log_forwards
        variance = np.full_like(log_forward, self.today) if tick.variance is None else tick.variance
        row, up, _ = on_axis(np.sqrt(variance), self.roots)
        offset = self.tilt * variance.clip(self.roots[0] ** 2, self.roots[-1] ** 2)
        inside = log_forward.clip(axis[0] + offset, axis[-1] + offset)
        nodes, weights = [], []
        for each, share in ((row, 1 - up), (row + 1, up)):
            cell, part, _ = on_axis(inside - self.tilt * self.roots[each] ** 2, axis)
            nodes += [each * len(axis) + cell, each * len(axis) + cell + 1]
            weights += [share * (1 - part), share * part]
        beyond = inside != log_forward
        return Place(np.array(nodes), np.array(weights), beyond, inside[beyond])


class UtilityInWorld(InWorld):
    has_band = True

    def check(self) -> None:
        super().check()
        self.problem.required_risk_aversion()
        self.flattening = Flattening(self.problem)

    def _unwinding_free(self, fineness: float, cut: float = STEP_REACH) -> WorldPolicy:
        problem = self.flattening.problem
        return world_policy(
            replace(problem, costs=replace(problem.costs, exit=False)), self.dates, fineness, cut
        )

    @cached_property
    def _rough_cost(self) -> float:
        return self._unwinding_free(_ROUGH).cost

    @cached_property
    def solved(self) -> WorldPolicy:
        return world_policy(self.flattening.problem, self.dates)

    def approximations(self) -> Iterator[Quote]:
        if self.problem.end <= INSTANT:
            yield from super().approximations()
            return
        delta, method = (
            self.model.hedge(self.problem.now)[0],
            "exact utility in the world, on its dates",
        )
        yield Quote(self.fair + self._rough_cost, delta, method)
        yield Quote(self.fair + self._unwinding_free(_FINE).cost, delta, method)

    def doubts(self) -> Iterator[str]:
        if self.problem.end <= INSTANT:
            return
        moved = abs(self._unwinding_free(_ROUGH, _TIGHTER_CUT).cost - self._rough_cost)
        if moved > _LARGEST_TAIL * abs(self._rough_cost) + 1e-5 * abs(self.fair):
            yield (
                "its rule and quote rest on where the world's tails are cut; rank rules by "
                f"--objective sd or es, or use {self.problem.lower_risk_aversion()}"
            )

    def hedger(self) -> Hedger:
        problem = self.flattening.problem
        if problem.end <= INSTANT:
            return DeltaHedger(self.black_scholes.delta)
        if not self.world.heston:
            return self.flattening.hedger(GridHedger(self.solved.policy, problem))
        today = self.world.variance_today(problem.market)
        return self.flattening.hedger(HestonHedger(self.solved, problem, today))
