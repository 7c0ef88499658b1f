"""The steps that every experiment command takes: load, check, run the sweep, report."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tchedge_cli.cli.destination import Destination, check_distinct, check_plot
from tchedge_cli.cli.options import Format
from tchedge_cli.cli.streams import ProgressBar
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.sweep import Compute, Row, guarded, sweep_rows, to_frame
from tchedge_cli.inputs.experiment import Experiment, find_config, load_experiment
from tchedge_cli.inputs.overrides import parse_assignment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.formats import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Job:
    command: str
    experiment: Experiment
    destination: Destination
    plot: Path | None = None
    options: dict[str, Any] = field(default_factory=dict)  # those that change the result
    columns: Sequence[str] = ()  # for a result that may have no rows
    on_screen: Sequence[str] = ()  # the columns for a terminal, if not all

    @classmethod
    def load(
        cls,
        command: str,
        config: str,
        assignments: list[str] | None,
        form: Format | None,
        output: Path | None,
        plot: Path | None = None,
        also_reads: Sequence[str | None] = (),
        also_writes: Sequence[Path | None] = (),
    ) -> "Job":
        destination = Destination.checked(form, output)
        check_plot(plot)
        experiment = load_experiment(config, [*map(parse_assignment, assignments or ())])
        check_distinct([find_config(config), *also_reads], [output, plot, *also_writes])
        if len(experiment.points) > 1 and (single := plot or next(filter(None, also_writes), None)):
            raise InputError(
                f"{config}: sweep: {single} can show only one point of a sweep; "
                "pin each swept key with --set, or add --set sweep=null"
            )
        return cls(command, experiment, destination, plot)

    def guarded(self) -> AbstractContextManager[None]:
        return guarded(self.experiment, self.experiment.points[0])

    def run(
        self,
        title: str,
        compute: Compute,
        executor: Executor,
        check: Callable[[Scenario], object] | None = None,
        transpose: bool = False,
    ) -> None:
        """After Ctrl-C or a refusal part of the way through a sweep, finished points are kept."""
        rows: list[Row] = []
        total = len(self.experiment.points)
        bar = ProgressBar(total)
        if executor.scenarios_at_once == 1 or total == 1:
            executor.on_progress = bar.within_step
        try:
            with bar:
                for finished in sweep_rows(self.experiment, compute, executor, check):
                    rows += finished
                    bar.finish_step()
        except (KeyboardInterrupt, InputError):
            if rows:
                log.warning("stopped early; keeping %d of %d sweep points", bar.finished, total)
                self.options["finished_points"] = bar.finished
                self._send(rows, title, transpose)
            raise
        self._send(rows, title, transpose)

    @property
    def provenance(self) -> dict[str, Any]:
        experiment = self.experiment.resolved()
        return {"command": self.command, "options": self.options, "experiment": experiment}

    def _send(self, rows: list[Row], title: str, transpose: bool) -> None:
        swept = self.experiment.swept_keys
        frame = to_frame(rows, [*swept, *self.columns])
        report = Report.of(frame, title, self.provenance, swept, transpose, self.on_screen)
        self.destination.send(report)

    def draw(self, figure: Callable[[], "Figure"]) -> None:
        from tchedge_cli.report.canvas import save

        assert self.plot is not None
        with np.errstate(all="ignore"):
            save(figure, self.plot)
