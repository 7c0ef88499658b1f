"""Neighbouring points of a sweep, simulated together where they would draw the same paths."""

from collections.abc import Sequence
from contextlib import suppress

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.simulation.runs import Simulation, run_together
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario

_MOST_RULES = 40  # strategies in one batch, over all its scenarios
_MOST_OUTCOMES = 4_000_000  # strategies times paths in one batch


class SharedPaths:
    """The results of a sweep's scenarios, which must be asked for in order."""

    def __init__(self, scenarios: Sequence[Scenario], details: tuple[str, ...]) -> None:
        self.waiting = list(scenarios)
        self.details = details
        self.solved: Simulation | None = None  # the first waiting scenario, if it is already solved
        self.done: list[list[Result]] = []

    def next(self, executor: Executor) -> list[Result]:
        """Return the results of the next scenario, simulating a new batch if need be."""
        if not self.done:
            batch = self._batch()
            if len(batch) > 1:
                # If the batch fails, its first point runs alone, so that an error names the point
                # that caused it.
                with suppress(InputError, ArithmeticError):
                    self.done = run_together(batch, executor)
            self.done = self.done or run_together(batch[:1], executor)
            if len(self.done) < len(batch):
                self.solved = None
            del self.waiting[: len(self.done)]
        return self.done.pop(0)

    def _batch(self) -> list[Simulation]:
        """Solve the next scenario, and those after it that draw the same paths and fit with it."""
        batch = [self.solved or Simulation.of(self.waiting[0], self.details)]
        self.solved = None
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
