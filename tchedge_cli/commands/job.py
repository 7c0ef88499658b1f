"""A command run on an experiment: every point of its sweep, and then its plot."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, located, quoted, showing, suggest
from tchedge_cli.experiments.sweep import Rows, guarded, sweep_rows, to_frame
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.readers.names import listed
from tchedge_cli.report.files import check_plot, write_whole
from tchedge_cli.report.formats import Report
from tchedge_cli.report.layouts import View
from tchedge_cli.report.parameters import parameters


def require_one_point(experiment: Experiment, file: Path) -> None:
    """Refuse a sweep for a file that can show only one point."""
    if len(experiment.points) > 1:
        raise InputError(
            f"{experiment.source}: sweep: {file} can show only one point of a sweep; "
            "pin each swept key with --set, or add --set sweep=null"
        )


@dataclass
class Job:
    """One run of a command, which keeps the rows of each point that has finished."""

    command: Command
    experiment: Experiment
    workers: int | None = None
    scheduler: str | None = None
    columns: Sequence[str] = ()  # only these, with their errors and the rows' keys
    plot: Path | None = None
    y: Sequence[str] = ()  # the columns to draw against a swept key
    title: str | None = None
    finished: list[Rows] = field(default_factory=list, init=False)  # by point

    def __post_init__(self) -> None:
        self.columns, self.y = _names(self.columns), _names(self.y)
        self.is_sweep = self.experiment.is_sweep
        if self.experiment.tickers and not self.command.takes_account:
            raise InputError(
                f"{self.experiment.positions or self.experiment.source}: it holds options on "
                f"several underlyings; give --ticker, one of {listed(self.experiment.tickers)}"
            )
        if self.y and not (self.plot and self.is_sweep):
            raise InputError("--y: it picks what --plot draws against a sweep; add both")
        if self.is_sweep and self.command.plotted:
            asked = [name for name in self.columns if name not in self.command.keys]
            chosen = _names(self.experiment.tree.get("plot") or ())
            chosen = [name for name in chosen if name in self.command.columns]
            self.y = self.y or asked or chosen or self.command.plotted
        with located(self.experiment.source):
            self.command.check_sweep(self.experiment)
        if self.plot:
            check_plot(self.plot)
            if not self.is_sweep:
                with self.guarded():
                    self.command.check_figure(self.experiment.scenario)
            elif not self.command.plotted:
                require_one_point(self.experiment, self.plot)
        if self.command.columns:
            self._check_names([*self.experiment.swept_keys, *self.command.columns])

    def _check_names(self, known: Sequence[str]) -> None:
        for option, names in (("--columns", self.columns), ("--y", self.y if self.plot else ())):
            for name in names:
                if name not in known:
                    plain = [each for each in known if not each.endswith("_se")]
                    raise InputError(
                        f"{option}: no column is named {quoted(name)}; {suggest(name, plain)}"
                    )

    def guarded(self) -> AbstractContextManager[None]:
        return guarded(self.experiment, self.experiment.points[0]._replace(swept={}))

    @contextmanager
    def opened(self) -> Iterator[Executor]:
        """Compute and deliver the result inside. The plot comes last, and so loses nothing."""
        with open_executor(self.workers, self.scheduler) as executor:
            yield executor
            if self.plot:
                with self.guarded():
                    form = self.plot.suffix[1:].lower()
                    write_whole(self.plot, self._picture(form, executor))

    def pictures(self, executor: Executor) -> list[bytes]:
        """Return the result's plot as PNG for a page, or nothing if it has none."""
        with suppress(InputError), self.guarded():
            if not self.is_sweep:
                self.command.check_figure(self.experiment.scenario)
            if self.command.plotted or not self.is_sweep:
                return [self._picture("png", executor)]
        return []

    def _picture(self, form: str, executor: Executor) -> bytes:
        from tchedge_cli.report.canvas import picture
        from tchedge_cli.report.sweep_plots import against_sweep

        command, scenario, swept = (
            self.command,
            self.experiment.scenario,
            self.experiment.swept_keys,
        )
        draw = partial(command.figure, scenario, executor)
        if self.is_sweep:
            frame, title = (
                self._whole_frame(),
                f"tchedge {command.name} {Path(self.experiment.source).name}",
            )
            if wrong := [
                n for n in self.y if frame[n].dtype.kind not in "if" or frame[n].isna().all()
            ]:
                if not (numeric := [name for name in self.y if name not in wrong]):
                    raise InputError(f"--y: the column {wrong[0]} holds no numbers; pick another")
                self.y = numeric
            draw = partial(against_sweep, frame, swept, command.keys, self.y, title)
        varied = swept if self.is_sweep else ()
        options = (
            f"{key} {Path(str(value)).name}" for key, value in command.options.items() if value
        )
        inputs = parameters(scenario, varied, command.is_simulated)
        caption = [f"at {scenario.market.date}" if self.experiment.tickers else inputs, *options]
        return picture(draw, form, "; ".join(caption).replace("_", " "), self.title)

    def compute(
        self, executor: Executor, on_point: Callable[[], None] = lambda: None, is_read: bool = False
    ) -> None:
        """Run every point. If the result `is_read` on a screen, only some columns are shown."""
        view = self._view() if is_read and not self.columns else View("", main=self.columns)
        with showing(view.shows):
            self._compute(executor, on_point)

    def _compute(self, executor: Executor, on_point: Callable[[], None]) -> None:
        if executor.scenarios_at_once == 1:
            self.command.expect([point.scenario for point in self.experiment.points])
        compute = partial(self.command.rows, executor=executor)
        for rows in sweep_rows(self.experiment, compute, executor, self.command.check):
            if not self.finished and len(rows):
                self._check_names([*map(str, rows if isinstance(rows, pd.DataFrame) else rows[0])])
            self.finished.append(rows)
            on_point()

    def run(self) -> pd.DataFrame:
        with self.opened() as executor:
            self.compute(executor)
        return self.frame()

    def _whole_frame(self) -> pd.DataFrame:
        if frames := [rows for rows in self.finished if isinstance(rows, pd.DataFrame)]:
            return pd.concat(frames, ignore_index=True)
        rows = [row for point in self.finished if isinstance(point, list) for row in point]
        return to_frame(
            self.command.completed(rows), [*self.experiment.swept_keys, *self.command.columns]
        )

    def frame(self) -> pd.DataFrame:
        frame = self._whole_frame()
        if not self.columns:
            return frame
        with_errors = (each for name in self.columns for each in (name, f"{name}_se"))
        wanted = dict.fromkeys([*self.experiment.swept_keys, *self.command.keys, *with_errors])
        return frame[[name for name in wanted if name in frame]]

    def _view(self) -> View:
        command, experiment = self.command, self.experiment
        view = replace(
            command.view(experiment.scenario),
            swept=experiment.swept_keys,
            keys=command.keys,
            day=experiment.scenario.valuation.day,
        )
        return replace(view, main=(), hidden=(), across_a_sweep=()) if self.columns else view

    def report(self) -> Report:
        command, experiment, view = self.command, self.experiment, self._view()
        options = command.options | ({"columns": list(self.columns)} if self.columns else {})
        if not (self.is_sweep or self.columns):
            view = command.briefed(view, self.frame())
        if len(self.finished) < len(experiment.points):
            options |= {"finished_points": len(self.finished)}
        stored = {"command": command.name, "options": options, "experiment": experiment.resolved()}
        return replace(Report.of(self.frame(), view, stored), title=self.title)


def _names(given: Sequence[str]) -> list[str]:
    """Return column names in lower case. Each one given may itself be a list with commas."""
    listed = [given] if isinstance(given, str) else given
    return [
        name.strip().lower() for each in listed for name in str(each).split(",") if name.strip()
    ]
