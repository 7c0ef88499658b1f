"""`table`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.jobs.command import plain_function, program
from tchedge_cli.jobs.destination import EXTENSIONS, Destination
from tchedge_cli.jobs.names import Listing, chosen, write_index
from tchedge_cli.jobs.streams import ProgressBar, write_out
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import argument, shell_flag
from tchedge_cli.report.files import make_folder
from tchedge_cli.resources import PUBLISHED

if TYPE_CHECKING:
    import pandas as pd

    from tchedge_cli.engine.executor import Executor
    from tchedge_cli.jobs.job import Job
    from tchedge_cli.papers.reproduce import Inputs, Reproduction
    from tchedge_cli.report.formats import Report


def _complete_table(incomplete: str) -> list[str]:
    names = (path.stem for path in sorted(PUBLISHED.glob("*.csv")))
    return [name for name in (*names, "all") if name.startswith(incomplete)]


class _Name(Listing):
    """The table, whose place is before its changes."""

    name: str | Path | None = argument(
        kinds.PATH_OR_NAME,
        "A table such as leland-i, or its JSON result; in the shell, also 'all'.",
        default=None,
        kw_only=False,
        metavar="NAME",
        complete=_complete_table,
    )


class TableOptions(shared.Machines, shared.Changes, _Name):
    """The options of `table` in Python."""


class TableFlags(TableOptions, shared.Printing):
    """Those in the shell."""

    check: bool = shell_flag(kinds.SWITCH, "Exit 1 if a cell is FAIL.", default=False)
    details: bool = shell_flag(kinds.SWITCH, "Show each cell's tolerance.", default=False)


@plain_function(TableOptions)
def table(job: Job[TableOptions]) -> pd.DataFrame:
    """Return one of the papers' tables, computed afresh.

    Returns
    -------
    pandas.DataFrame
        A row for each cell, with `computed`, `published` and `verdict`.

    Examples
    --------
    >>> "FAIL" in set(tchedge.table("leland-iii").verdict)
    False
    """
    from tchedge_cli.papers.catalogue import TABLES
    from tchedge_cli.papers.reproduce import reproduce

    (name, inputs), *others = _inputs(job.options).items()
    if others:
        raise InputError(f"it is several tables; give one, such as '{name}'", option_name("name"))
    return reproduce(TABLES[name], inputs, job.executor).frame


def _inputs(options: TableOptions) -> dict[str, Inputs]:
    """Return the inputs of each table that is asked for, by its name."""
    from tchedge_cli.inputs.python_values import plain_changes
    from tchedge_cli.papers.catalogue import TABLES
    from tchedge_cli.papers.reproduce import load_inputs, stored_changes

    name = None if options.name is None else str(options.name)
    stored = stored_changes(name or "")
    changes = plain_changes(options.changes or {})
    names = list(stored) or chosen("table", name, TABLES)
    return {each: load_inputs(TABLES[each], stored.get(each, []) + changes) for each in names}


@program(
    "table",
    TableFlags,
    question="Does this paper's table reproduce? With 'all', -o names a folder or a page.",
    example="table leland-3",
)
def print_tables(options: TableFlags) -> int:
    """Compute one table or all of them, and write each as soon as it is done."""
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.papers.catalogue import TABLES
    from tchedge_cli.papers.reproduce import reproduce
    from tchedge_cli.papers.sheets import table_report

    if options.is_listing():
        write_index({key: each.subject for key, each in TABLES.items()})
        return 0
    inputs = _inputs(options)
    by_table, overall = _destinations(options, list(inputs))
    done = []
    with open_executor(options.workers, options.scheduler) as executor:
        for name, each in inputs.items():
            with ProgressBar() as bar:
                executor.on_progress = bar.within_step
                done.append(reproduce(TABLES[name], each, executor))
            if name in by_table:
                by_table[name].send(
                    replace(table_report(done[-1], options.details), title=options.title)
                )
                if overall and not options.output:
                    write_out("\n")
        if overall:
            overall.send(_combined(done, options, overall.form, executor))
    if failures := sum(each.count("FAIL") for each in done):
        log.warning("%d cell(s) FAIL", failures)
    return int(options.check and failures > 0)


def _destinations(
    options: TableFlags, names: list[str]
) -> tuple[dict[str, Destination], Destination | None]:
    """Return where each table goes by itself, and where several go together."""
    output = options.output
    is_several = len(names) > 1
    if is_several and output and output.suffix.lower() not in (".html", ".htm"):
        make_folder(output)
        form = options.format or "csv"
        paths = {name: output / (name + EXTENSIONS[form]) for name in names}
        by_table = {name: Destination.checked(form, path) for name, path in paths.items()}
        overall = Destination("table")
    else:
        overall = Destination.checked(options.format, output)
        form = overall.form
        is_one_frame = is_several and form in ("csv", "json", "html")
        by_table = {} if is_one_frame else dict.fromkeys(names, overall)
    if form in ("csv", "json"):
        options.warn_unused("details", f"{form} has every column anyway")
    if form in ("table", "csv", "json"):
        options.warn_unused("title", f"{form} has no title")
    return by_table, overall if is_several else None


def _combined(
    done: list[Reproduction], options: TableFlags, form: str, executor: Executor
) -> Report:
    """Return the report of several tables. A page has each of them, and the papers' figures."""
    from tchedge_cli.papers.sheets import combined_report, paper_sheet

    report = replace(combined_report(done), title=options.title)
    if form != "html":
        return report
    from tchedge_cli.papers.figures import every_picture  # matplotlib is slow to import

    sheets = [report.sheet(), *(paper_sheet(each, options.details) for each in done)]
    last = sheets.pop()
    is_as_published = all(each.inputs.as_published for each in done)
    pictures = every_picture(executor) if is_as_published else []
    return replace(report, preface=sheets, screen=lambda: last, pictures=pictures)
