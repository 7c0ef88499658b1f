"""A command as the shell runs it: checked destinations, progress, and a report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tchedge_cli.cli import options
from tchedge_cli.cli.destination import Destination, check_distinct
from tchedge_cli.cli.streams import ProgressBar
from tchedge_cli.commands.base import Command
from tchedge_cli.commands.job import Job
from tchedge_cli.errors import InputError, log
from tchedge_cli.inputs.experiment import Experiment, find_config, load_experiment
from tchedge_cli.inputs.overrides import parse_assignment
from tchedge_cli.report.formats import Report
from tchedge_cli.strategies.own.plugins import load_plugin, plugin_hashes, warn_of_changed_plugins
from tchedge_cli.threads import on_progress


@dataclass
class Runner:
    """An experiment that is loaded, with the places where its result will go."""

    experiment: Experiment
    destination: Destination
    plotting: options.Plotting
    common: options.Common

    @classmethod
    def load(
        cls,
        config: str,
        common: options.Common,
        plotting: options.Plotting,
        also_reads: Sequence[str | None] = (),
        also_writes: Sequence[Path | None] = (),
        ticker: str | None = None,
    ) -> "Runner":
        destination = Destination.checked(common.form, common.output)
        for plugin in common.plugins or ():
            load_plugin(plugin)
        warn_of_changed_plugins(config, common.plugins or ())
        overrides = [*map(parse_assignment, common.assignments or ())]
        experiment = load_experiment(config, overrides, common.positions, ticker)
        if ticker and not (experiment.tree.get("ticker") or any(also_reads)):
            raise InputError("--ticker: it picks from a file; add --positions FILE")
        outputs = [common.output, plotting.plot, *also_writes]
        check_distinct(
            [find_config(config), *also_reads, experiment.positions, *(common.plugins or ())],
            outputs,
        )
        return cls(experiment, destination, plotting, common)

    def run(self, command: Command, machines: options.Machines | None = None) -> None:
        """Run the command and deliver its result.

        After Ctrl-C or a refusal part of the way through a sweep, finished points are kept.
        """
        machines, total = machines or options.Machines(), len(self.experiment.points)
        output = (
            self.common.columns or (),
            self.plotting.plot,
            self.plotting.y or (),
            self.common.title,
        )
        job = Job(command, self.experiment, machines.workers, machines.scheduler, *output)
        with job.opened() as executor:
            try:
                with ProgressBar(total) as bar:
                    if executor.scenarios_at_once == 1 or total == 1:
                        executor.on_progress = bar.within_step
                        on_progress.set(bar.within_step)
                    job.compute(
                        executor, bar.finish_step, self.destination.form == options.Format.table
                    )
            except (KeyboardInterrupt, InputError):
                if job.finished and job.is_sweep:
                    log.warning(
                        "stopped early; keeping %d of %d sweep points", len(job.finished), total
                    )
                    self.destination.send(self._report(job))
                raise
            finally:
                executor.on_progress = None
                on_progress.set(None)
            is_page = self.destination.form == options.Format.html
            pictures = job.pictures(executor) if is_page else ()
            self.destination.send(replace(self._report(job), pictures=pictures))

    def _report(self, job: Job) -> Report:
        report = job.report()
        if hashes := plugin_hashes(self.common.plugins or ()):
            report.provenance["plugins"] = hashes
        return report
