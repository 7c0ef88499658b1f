"""What a command returns, and how that becomes a frame, a report and a plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tchedge_cli.errors import InputError, option_name
from tchedge_cli.experiments.sweep import Answer, to_frame
from tchedge_cli.jobs.job import Job
from tchedge_cli.jobs.rerun import DEFAULTS
from tchedge_cli.options import kinds, shared
from tchedge_cli.report.files import write_whole
from tchedge_cli.report.formats import Report
from tchedge_cli.report.layouts import View
from tchedge_cli.report.parameters import parameters
from tchedge_cli.strategies.own.plugins import plugin_hashes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[[], "Figure"]


def frame_of(job: Job[Any], view: View, answers: Sequence[Answer]) -> pd.DataFrame:
    """Return the rows of every point as one frame."""
    if frames := [each.rows for each in answers if isinstance(each.rows, pd.DataFrame)]:
        return pd.concat(frames, ignore_index=True)
    rows = [row for each in answers if isinstance(each.rows, list) for row in each.rows]
    return to_frame(rows, [*job.experiment.swept_keys, *view.columns])


@dataclass(frozen=True)
class Result:
    """A command's rows, with how to show them. What is dear is left as a function."""

    frame: pd.DataFrame
    view: View
    draw: Draw | None = None  # the plot of one point; a sweep is drawn from the frame
    caption: str | None = None  # of the plot, in place of the experiment's inputs
    to_plot: pd.DataFrame | None = None  # the rows to draw against a sweep, if not `frame`
    is_simulated: bool = False  # so the caption gives the paths and the seed
    brief: Callable[[], View] | None = None  # for a terminal or a page that shows the whole result
    attrs: Mapping[str, Any] = field(default_factory=dict)  # of the frame that Python gets
    as_experiment: Callable[[Path], str] | None = None  # the text for -o FILE.yaml
    write_more: Callable[[], None] | None = None  # a second file, which follows the result
    exit_code: int = 0

    def chosen_columns(self, job: Job[Any]) -> pd.DataFrame:
        """Return the columns that were asked for, with their errors and the rows' keys."""
        if not job.columns:
            return self.frame
        with_errors = (each for name in job.columns for each in (name, f"{name}_se"))
        wanted = dict.fromkeys([*job.experiment.swept_keys, *self.view.keys, *with_errors])
        return self.frame[[name for name in wanted if name in self.frame]]

    def for_python(self, job: Job[Any]) -> pd.DataFrame:
        """Draw any plot, and return the frame."""
        if not job.options.has("plot"):
            job.options.warn_unused("title", "nothing is drawn")
        self.plot(job)
        frame = self.chosen_columns(job)
        frame.attrs.update(self.attrs)
        return frame

    def report(self, job: Job[Any], form: str) -> Report:
        """Return all that it takes to write the result in that format."""
        view = self.view
        if job.columns:
            view = replace(view, main=(), hidden=(), across_a_sweep=())
        elif self.brief and form in ("table", "html"):
            view = self.brief()
        report = report_of(job, self.chosen_columns(job), view)
        return replace(report, pictures=self._for_page(job) if form == "html" else ())

    # Plots.

    def plot(self, job: Job[Any]) -> None:
        """Draw into the file or the figure that the option `plot` gives, if any."""
        if (target := getattr(job.options, "plot", None)) is None:
            return
        from tchedge_cli.report.canvas import draw_into

        with _blamed(job):
            if isinstance(target, Path):
                write_whole(target, self._picture(job, target.suffix[1:].lower()))
            else:
                draw_into(target, self._drawing(job), job.options.title)

    def _for_page(self, job: Job[Any]) -> list[bytes]:
        """Return the plot as PNG, or nothing if the result has none."""
        with suppress(InputError), _blamed(job):
            return [self._picture(job, "png")]
        return []

    def _picture(self, job: Job[Any], form: str) -> bytes:
        from tchedge_cli.report.canvas import picture

        caption = self.caption or self._inputs(job)
        return picture(self._drawing(job), form, caption, job.options.title)

    def _drawing(self, job: Job[Any]) -> Draw:
        from tchedge_cli.report.sweep_plots import against_sweep

        if _has_experiment(job) and job.experiment.is_sweep:
            frame = self.frame if self.to_plot is None else self.to_plot
            title = f"tchedge {job.name} {Path(job.experiment.source).name}"
            swept = job.experiment.swept_keys
            columns = self._against_sweep(job)
            return partial(against_sweep, frame, swept, self.view.keys, columns, title)
        if self.draw is None:
            raise InputError(f"{job.name} has no plot; leave it out", option_name("plot"))
        return self.draw

    def _against_sweep(self, job: Job[Any]) -> list[str]:
        """Return the columns to draw: `y`, or `columns`, or the experiment's, or the main ones."""
        view = self.view
        frame = self.frame
        if not view.plotted:
            job.require_one_point("the plot")
        asked = [name for name in job.columns if name not in view.keys and name in frame]
        listed = kinds.COLUMNS.checked([*map(str, _as_list(job.experiment.tree.get("plot")))])
        wanted = (
            job.options.y or asked or [name for name in listed if name in frame] or view.plotted
        )
        numeric = [n for n in wanted if frame[n].dtype.kind in "if" and frame[n].notna().any()]
        if not numeric:
            reason = f"the column {wanted[0]} holds no numbers; pick another"
            raise InputError(reason, option_name("y"))
        return numeric

    def _inputs(self, job: Job[Any]) -> str:
        """Spell the experiment and the options for a plot's caption."""
        experiment = job.experiment
        if experiment.tickers:
            inputs = f"at {experiment.scenario.market.date}"
        else:
            varied = experiment.swept_keys if experiment.is_sweep else ()
            inputs = parameters(experiment.scenario, varied, self.is_simulated)
        options = [
            f"{name} {Path(str(value)).name}"
            for name, value in job.options.stored().items()
            if isinstance(value, str | int | float) and value and (name, value) != ("step", "1")
        ]
        return "; ".join([inputs, *options]).replace("_", " ")


def report_of(job: Job[Any], frame: pd.DataFrame, view: View) -> Report:
    """Return a frame as a report, with what JSON needs to run the job again."""
    provenance: dict[str, Any] = {"command": job.name, "options": job.options.stored()}
    if _has_experiment(job):
        experiment = job.experiment
        view = replace(view, swept=experiment.swept_keys, day=experiment.scenario.valuation.day)
        if job.interruption:
            provenance["options"]["finished_points"] = job.finished_points
        provenance["experiment"] = experiment.resolved()
        provenance |= DEFAULTS
        file_keys = experiment.file_keys() if experiment.positions else job.stored.get("file_keys")
        if file_keys is not None:
            provenance["file_keys"] = file_keys
        if hashes := plugin_hashes(job.options.plugin or ()):
            provenance["plugins"] = hashes
    return replace(Report.of(frame, view, provenance), title=job.options.title)


def _has_experiment(job: Job[Any]) -> bool:
    return isinstance(job.options, shared.Config)


def _blamed(job: Job[Any]) -> Any:
    return job.guarded() if _has_experiment(job) else nullcontext()


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] if value else []
