"""A command as the shell runs it: destinations that are checked first, and then the result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tchedge_cli.errors import log
from tchedge_cli.inputs.experiment import find_config
from tchedge_cli.jobs.command import Command
from tchedge_cli.jobs.destination import Destination, check_distinct
from tchedge_cli.jobs.job import Job
from tchedge_cli.jobs.result import Result
from tchedge_cli.options import shared
from tchedge_cli.report.files import check_writable, write_whole

_YAML = (".yaml", ".yml")


def run_and_deliver(command: Command, values: Mapping[str, Any]) -> int:
    """Run a command, write what it gives, and return its exit code.

    The plot comes last, so that a fault in it loses nothing.
    """
    with Job.of(command.name, command.model, values, is_in_shell=True) as job:
        options: shared.Drawing = job.options
        experiment_file = _experiment_file(command, options.output)
        destination = Destination.checked(
            options.format, None if experiment_file else options.output
        )
        _check_files(job)
        if destination.form in ("csv", "json"):
            job.options.warn_unused("details", f"{destination.form} has every column anyway")
        if destination.form in ("table", "csv", "json") and not options.plot:
            job.options.warn_unused(
                "title", f"nothing is drawn, and {destination.form} has no title"
            )
        job.writes_experiment = experiment_file is not None
        job.is_on_screen = destination.form == "table"

        result: Result = command.run(job)
        destination.send(result.report(job, destination.form))
        if job.interruption:
            raise job.interruption
        if experiment_file and result.as_experiment:
            write_whole(experiment_file, result.as_experiment(experiment_file).encode())
            log.info("wrote %s, which any command takes as its CONFIG", experiment_file)
        if result.write_more:
            result.write_more()
        result.plot(job)
        return result.exit_code


def _experiment_file(command: Command, output: Path | None) -> Path | None:
    """Return the output if it is to hold an experiment, and not the result."""
    if not (command.writes_experiment and output and output.suffix.lower() in _YAML):
        return None
    check_writable(output)
    return output


def _check_files(job: Job[Any]) -> None:
    inputs = list(job.options.files("read"))
    if isinstance(job.options, shared.Config):
        inputs += [job.experiment.positions, find_config(str(job.options.config))]
    check_distinct(inputs, job.options.files("written"))
