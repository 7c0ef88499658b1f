"""`table`."""

from dataclasses import replace
from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.destination import EXTENSIONS, Destination
from tchedge_cli.cli.names import chosen, name_argument, write_index
from tchedge_cli.cli.options import Format
from tchedge_cli.cli.streams import ProgressBar, write_out
from tchedge_cli.errors import log
from tchedge_cli.report.files import make_folder
from tchedge_cli.resources import PUBLISHED


def _complete_table(incomplete: str) -> list[str]:
    names = (path.stem for path in sorted(PUBLISHED.glob("*.csv")))
    return [name for name in (*names, "all") if name.startswith(incomplete)]


def table(
    name: Annotated[str | None, name_argument(autocompletion=_complete_table)] = None,
    list_names: options.ListNames = False,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 if a cell is FAIL.")] = False,
    details: Annotated[bool, typer.Option("--details", help="Show each cell's tolerance.")] = False,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    title: options.Title = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Does this paper's table reproduce? With 'all', -o names a folder or a page."""
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.inputs.overrides import parse_assignment
    from tchedge_cli.papers.catalogue import TABLES
    from tchedge_cli.papers.reproduce import Reproduction, load_inputs, reproduce, stored_changes
    from tchedge_cli.papers.sheets import combined_report, paper_sheet, table_report

    if list_names:
        write_index({key: each.subject for key, each in TABLES.items()})
        return
    stored = stored_changes(name or "")
    names = list(stored) or chosen("table", name, TABLES)
    overrides = [*map(parse_assignment, assignments or ())]
    inputs = {each: load_inputs(TABLES[each], stored.get(each, []) + overrides) for each in names}
    several = len(names) > 1
    if several and output and output.suffix.lower() not in (".html", ".htm"):
        make_folder(output)
        form = form or Format.csv
        paths = {each: output / (each + EXTENSIONS[form]) for each in names}
        destinations = {each: Destination.checked(form, path) for each, path in paths.items()}
        overall = Destination(Format.table)
    else:
        overall = Destination.checked(form, output)
        destinations = dict.fromkeys(names, overall)
    as_one_frame = several and overall.form in (Format.csv, Format.json, Format.html)

    done: list[Reproduction] = []
    with open_executor(workers, scheduler) as executor:
        for each in names:
            with ProgressBar() as bar:
                executor.on_progress = bar.within_step
                done.append(reproduce(TABLES[each], inputs[each], executor))
            if not as_one_frame:
                destinations[each].send(replace(table_report(done[-1], details), title=title))
                write_out("\n" if several and not output else "")
        if several:
            report = replace(combined_report(done), title=title)
            if overall.form == Format.html:
                from tchedge_cli.papers.figures import every_picture

                sheets = [report.sheet(), *(paper_sheet(each, details) for each in done)]
                pictures = [] if overrides or stored else every_picture(executor)
                last = sheets.pop()
                report = replace(report, preface=sheets, screen=lambda: last, pictures=pictures)
            overall.send(report)
    if failures := sum(each.count("FAIL") for each in done):
        log.warning("%d cell(s) FAIL", failures)
        if check:
            raise typer.Exit(1)
