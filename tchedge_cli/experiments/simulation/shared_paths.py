"""Neighbouring points of a sweep, simulated together where they would draw the same paths."""

from collections.abc import Sequence
from contextlib import suppress

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.simulation.runs import Simulation, run_together
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario

_MOST_RULES, _MOST_OUTCOMES = 40, 4_000_000  # at once


class SharedPaths:
    """The results of a sweep's scenarios, which must be asked for in order."""

    def __init__(self, scenarios: Sequence[Scenario], details: tuple[str, ...]) -> None:
        self.waiting, self.details = list(scenarios), details
        self.solved: Simulation | None = None  # the first of those waiting
        self.done: list[list[Result]] = []

    def next(self, executor: Executor) -> list[Result]:
        if not self.done:
            batch = self._batch()
            if len(batch) > 1:
                with suppress(InputError, ArithmeticError):  # alone, the right point is blamed
                    self.done = run_together(batch, executor)
            self.done = self.done or run_together(batch[:1], executor)
            if len(self.done) < len(batch):
                self.solved = None
            del self.waiting[: len(self.done)]
        return self.done.pop(0)

    def _batch(self) -> list[Simulation]:
        batch, self.solved = [self.solved or Simulation.of(self.waiting[0], self.details)], None
        rules = min(_MOST_RULES, _MOST_OUTCOMES // batch[0].engine.paths)
        for scenario in self.waiting[1 : rules // len(batch[0].premiums)]:
            try:
                following = Simulation.of(scenario, self.details)
            except (InputError, ArithmeticError):
                break
            if not following.draws_as(batch[0]):
                self.solved = following
                break
            batch.append(following)
        return batch
