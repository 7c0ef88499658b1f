"""One run of a command: its options, its experiment, and the machines that compute it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from tchedge_cli.caching import cached_property
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, log, option_name, quoted, showing, suggest
from tchedge_cli.experiments.sweep import Answer, Rows, guarded, sweep_answers
from tchedge_cli.inputs.experiment import Experiment, load_experiment
from tchedge_cli.inputs.precedence import is_entry_for
from tchedge_cli.inputs.python_values import plain_changes
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.jobs.rerun import earlier_defaults, file_keys_of, with_options_of
from tchedge_cli.jobs.streams import ProgressBar
from tchedge_cli.options import shared
from tchedge_cli.options.model import Options
from tchedge_cli.readers.names import listed
from tchedge_cli.report.files import check_plot
from tchedge_cli.report.layouts import View
from tchedge_cli.stored import stored_result
from tchedge_cli.strategies.own.plugins import load_plugin, warn_of_changed_plugins
from tchedge_cli.syntax.quantities import normal_key
from tchedge_cli.syntax.symbols import underlying_of
from tchedge_cli.threads import on_progress

Model = TypeVar("Model", bound=Options, covariant=True)


@dataclass
class Job(Generic[Model]):
    """A command's options, with what they load and open. Each is made when it is first needed."""

    name: str
    options: Model
    given: frozenset[str]  # the options that the user gave, and no stored result
    stored: Mapping[str, Any]  # the JSON result that `config` names, if it does
    cleanup: ExitStack
    is_in_shell: bool = False
    writes_experiment: bool = False  # the output is the result's `as_experiment`
    is_on_screen: bool = False  # the result goes to a terminal, which shows only some columns
    # What stopped a sweep in the shell, to be raised once the finished points are written.
    interruption: BaseException | None = field(default=None, init=False)
    finished_points: int = field(default=0, init=False)

    @staticmethod
    @contextmanager
    def of(
        name: str, model: type[Options], values: Mapping[str, Any], is_in_shell: bool = False
    ) -> Iterator["Job[Any]"]:
        """Check the options, with any that a stored result brings, and close what the job opens."""
        values = {key: value for key, value in values.items() if value is not None}
        stored = stored_result(values.get("config"))
        options = model.checked(with_options_of(stored, name, model, values, is_in_shell))
        if isinstance(plot := getattr(options, "plot", None), Path):
            check_plot(plot)
        with ExitStack() as cleanup:
            yield Job(name, options, frozenset(values), stored, cleanup, is_in_shell)

    # What the options load.

    @cached_property
    def experiment(self) -> Experiment:
        options = self.options
        assert isinstance(options, shared.Config)
        plugins = getattr(options, "plugin", None) or ()
        for plugin in plugins:
            load_plugin(plugin)
        warn_of_changed_plugins(self.stored, plugins)
        changes = dict(getattr(options, "changes", None) or {})
        self._warn_of_repeated_keys(changes)
        if options.has("positions"):
            changes["positions"] = getattr(options, "positions", None)
            self.check_sheets()  # now, or a misspelt one would seem to be missing
        changes = earlier_defaults(self.stored, self.name) | changes
        if self.stored and "positions" in changes:
            changes = file_keys_of(self.stored) | changes
        experiment = load_experiment(
            options.config,
            plain_changes(changes),
            ticker=getattr(options, "ticker", None),
            sheets=getattr(options, "sheet", None) or (),
        )
        self._check_ticker(experiment)
        self.check_sheets(experiment)
        return experiment

    def _warn_of_repeated_keys(self, changes: Mapping[str, Any]) -> None:
        """Name a change to a key whose place an option takes."""
        keys = {normal_key(key) for key in changes}
        for name, option in self.options.declared.items():
            if option.key in keys and name in self.given:
                flag = option_name(name)
                change = option_name("changes", option.key)
                log.warning("%s is given too, so %s is not used", flag, change)

    def _check_ticker(self, experiment: Experiment) -> None:
        """Refuse a ticker that no file has any use for."""
        has_other_file = any(map(self.options.has, ("prices", "implied", "chain")))
        if "ticker" not in self.given or has_other_file or experiment.tree.get("ticker"):
            return
        held = experiment.scenario.traded.ticker
        if not held or not is_entry_for(held, underlying_of(getattr(self.options, "ticker", ""))):
            fix = option_name("positions", "FILE")
            whose = f", and this book is on {held}" if held else ""
            raise InputError(f"it picks from a file{whose}; add {fix}", option_name("ticker"))

    def check_sheets(self, experiment: Experiment | None = None) -> None:
        """Refuse a sheet that is in none of the files, among them the experiment's own."""
        if "sheet" in self.given:
            from tchedge_cli.readers.sheets import check_sheets_exist

            files = [*self.options.files("read"), experiment and experiment.positions]
            check_sheets_exist(self.options.files_of("sheet"), files)

    @cached_property
    def executor(self) -> Executor:
        workers = getattr(self.options, "workers", None)
        scheduler = getattr(self.options, "scheduler", None)
        return self.cleanup.enter_context(open_executor(workers, scheduler))

    def keep_to_one_thread(self) -> None:
        """Say that the options for other machines are not used, since the work has no blocks."""
        for name in ("workers", "scheduler"):
            if getattr(self.options, name, None) not in (None, 1):
                self.options.warn_unused(name, f"{self.name} computes on one thread")
        self.executor = self.cleanup.enter_context(open_executor(1))

    def drop_sweep(self) -> None:
        """Run the experiment as it is before its sweep."""
        if self.experiment.swept_keys:
            log.info("%s takes no sweep, so it is left out", self.name)
            self.experiment = self.experiment.with_values([("sweep", None)])

    # Running every point.

    @property
    def columns(self) -> Sequence[str]:
        """Those that the user asked for, if any."""
        return getattr(self.options, "columns", None) or ()

    @property
    def draws_one_point(self) -> bool:
        return self.options.has("plot") and not self.experiment.is_sweep

    def guarded(self) -> AbstractContextManager[None]:
        """Name the experiment in a refusal that is raised inside."""
        return guarded(self.experiment, self.experiment.points[0]._replace(swept={}))

    def one_scenario(self) -> Scenario:
        """Return the first point's scenario, and refuse an account with several underlyings."""
        experiment = self.experiment
        if experiment.tickers:
            raise InputError(
                f"it holds options on several underlyings; give {option_name('ticker')}, one of "
                f"{listed(experiment.tickers)}",
                experiment.positions or experiment.source,
            )
        return experiment.scenario

    def require_one_point(self, output: object) -> None:
        """Refuse a sweep for an output that can show only one point."""
        if self.experiment.is_sweep:
            raise InputError(
                f"{output} can show only one point of a sweep; pin each swept key with "
                f"{option_name('changes')}, or set sweep to null",
                self.experiment.source,
                "sweep",
            )

    def each_point(
        self,
        view: View,
        compute: Callable[[Scenario], Answer | Rows],
        check: Callable[[Scenario], object] | None = None,
    ) -> list[Answer]:
        """Compute every point, once the options have been checked against `view`.

        `check` refuses a bad point before any runs. In the shell, Ctrl-C or a refusal part of the
        way through a sweep returns the points that have finished.
        """
        experiment = self.experiment
        self._check_against(view)
        answers: list[Answer] = []
        try:
            with self._progress() as finish_point, showing(self._shown(view).shows):
                for answer in sweep_answers(experiment, compute, self.executor, check):
                    if not answers and len(rows := answer.rows):
                        self._check_names(list(rows if isinstance(rows, pd.DataFrame) else rows[0]))
                    # A sweep is drawn from its rows, and its details would fill the memory.
                    answers.append(Answer(answer.rows) if experiment.is_sweep else answer)
                    finish_point()
        except (KeyboardInterrupt, InputError) as interruption:
            if not (answers and experiment.is_sweep and self.is_in_shell):
                raise
            total = len(experiment.points)
            log.warning("stopped early; keeping %d of %d sweep points", len(answers), total)
            self.interruption = interruption
        self.finished_points = len(answers)
        return answers

    def _shown(self, view: View) -> View:
        """Return a view that shows the columns which the user will see."""
        if self.is_on_screen and not self.columns:
            return replace(view, swept=self.experiment.swept_keys)
        return View("", main=self.columns)

    def _check_against(self, view: View) -> None:
        is_sweep = self.experiment.is_sweep
        if self.options.has("y") and not is_sweep:
            raise InputError("it picks what is drawn against a sweep; add one", option_name("y"))
        if self.options.has("plot") and not view.plotted:
            self.require_one_point("the plot")
        if view.columns:
            self._check_names([*self.experiment.swept_keys, *view.columns])

    def _check_names(self, known: Sequence[Any]) -> None:
        names = [str(each).lower() for each in known]
        for option in ("columns", "y"):
            for name in getattr(self.options, option, None) or ():
                if name not in names:
                    plain = [each for each in names if not each.endswith("_se")]
                    reason = f"no column is named {quoted(name)}; {suggest(name, plain)}"
                    raise InputError(reason, option_name(option))

    @contextmanager
    def _progress(self) -> Iterator[Callable[[], None]]:
        """Show progress in the shell, and give the function that counts one more point."""
        if not self.is_in_shell:
            yield lambda: None
            return
        total = len(self.experiment.points)
        executor = self.executor
        with ProgressBar(total) as bar:
            if executor.scenarios_at_once == 1 or total == 1:
                executor.on_progress = bar.within_step
                on_progress.set(bar.within_step)
            try:
                yield bar.finish_step
            finally:
                executor.on_progress = None
                on_progress.set(None)
