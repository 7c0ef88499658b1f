"""A command run on an experiment: every point of its sweep, and then its plot."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.sweep import Row, guarded, sweep_rows, to_frame
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.report.files import check_plot
from tchedge_cli.report.formats import Report


def require_one_point(experiment: Experiment, file: Path) -> None:
    if len(experiment.points) > 1:
        raise InputError(
            f"{experiment.source}: sweep: {file} can show only one point of a sweep; "
            "pin each swept key with --set, or add --set sweep=null"
        )


@dataclass
class Job:
    command: Command
    experiment: Experiment
    workers: int | None = None
    scheduler: str | None = None
    plot: Path | None = None
    finished: list[list[Row]] = field(default_factory=list, init=False)  # by point

    def __post_init__(self) -> None:
        if self.plot:
            check_plot(self.plot)
            require_one_point(self.experiment, self.plot)
            with self.guarded():
                self.command.check_figure(self.experiment.scenario)

    def guarded(self) -> AbstractContextManager[None]:
        return guarded(self.experiment, self.experiment.points[0])

    @contextmanager
    def opened(self) -> Iterator[Executor]:
        """Compute and deliver the result inside. The plot comes last, and so loses nothing."""
        with open_executor(self.workers, self.scheduler) as executor:
            yield executor
            if self.plot:
                from tchedge_cli.report.canvas import save

                with self.guarded():
                    save(lambda: self.command.figure(self.experiment.scenario, executor), self.plot)

    def compute(self, executor: Executor, on_point: Callable[[], None] = lambda: None) -> None:
        command = self.command
        points = sweep_rows(
            self.experiment, lambda each: command.rows(each, executor), executor, command.check
        )
        for rows in points:
            self.finished.append(rows)
            on_point()

    def run(self) -> pd.DataFrame:
        with self.opened() as executor:
            self.compute(executor)
        return self.frame()

    def frame(self) -> pd.DataFrame:
        rows = (row for point in self.finished for row in point)
        return to_frame(rows, [*self.experiment.swept_keys, *self.command.columns_if_empty])

    @property
    def provenance(self) -> dict[str, Any]:
        options = self.command.options
        if len(self.finished) < len(self.experiment.points):
            options |= {"finished_points": len(self.finished)}
        return {
            "command": self.command.name,
            "options": options,
            "experiment": self.experiment.resolved(),
        }

    def report(self) -> Report:
        command, swept = self.command, self.experiment.swept_keys
        title = command.title(self.experiment.scenario)
        return Report.of(
            self.frame(), title, self.provenance, swept, command.transpose, command.on_screen
        )
