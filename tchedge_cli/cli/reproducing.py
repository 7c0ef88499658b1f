"""Commands that regenerate the papers' results."""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.destination import EXTENSIONS, PLOT_EXTENSIONS, Destination, check_plot
from tchedge_cli.cli.options import Format
from tchedge_cli.cli.starting import write_index
from tchedge_cli.cli.streams import ProgressBar, write_out
from tchedge_cli.errors import InputError, log
from tchedge_cli.report.files import make_folder
from tchedge_cli.resources import PUBLISHED
from tchedge_cli.syntax.numerals import listed_as, suggest_name


def _complete_table(incomplete: str) -> list[str]:
    names = (path.stem for path in sorted(PUBLISHED.glob("*.csv")))
    return [name for name in (*names, "all") if name.startswith(incomplete)]


def _complete_figure(incomplete: str) -> list[str]:
    from tchedge_cli.papers.figures import FIGURES

    return [name for name in (*FIGURES, "all") if name.startswith(incomplete)]


_name = partial(typer.Argument, metavar="NAME", help="A name from --list, or 'all'.")


def _chosen(kind: str, name: str | None, names: Collection[str]) -> list[str]:
    if name is None:
        raise InputError(f"which {kind}? give a name from 'tchedge {kind} --list', or 'all'")
    if name.lower() == "all":
        return list(names)
    if (listed := listed_as(name, names)) is None:
        raise InputError(f"{name}: no such {kind}; {suggest_name(name, names)}")
    return [listed]


def table(
    name: Annotated[str | None, _name(autocompletion=_complete_table)] = None,
    list_names: options.ListNames = False,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 if a cell is FAIL.")] = False,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Does this paper's table reproduce? With 'all', -o names a folder."""
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.inputs.overrides import parse_assignment
    from tchedge_cli.papers.catalogue import TABLES
    from tchedge_cli.papers.reproduce import Reproduction, load_inputs, reproduce
    from tchedge_cli.papers.sheets import combined_report, table_report

    if list_names:
        write_index({key: each.subject for key, each in TABLES.items()})
        return
    names = _chosen("table", name, TABLES)
    overrides = [*map(parse_assignment, assignments or ())]
    inputs = {each: load_inputs(TABLES[each], overrides) for each in names}
    several = len(names) > 1
    if several and output:
        make_folder(output)
        form = form or Format.csv
        paths = {each: output / (each + EXTENSIONS[form]) for each in names}
        destinations = {each: Destination.checked(form, path) for each, path in paths.items()}
        overall = Destination(Format.table)
    else:
        overall = Destination.checked(form, output)
        destinations = dict.fromkeys(names, overall)
    as_one_frame = several and overall.form in (Format.csv, Format.json)

    done: list[Reproduction] = []
    with open_executor(workers, scheduler) as executor:
        for each in names:
            with ProgressBar() as bar:
                executor.on_progress = bar.within_step
                done.append(reproduce(TABLES[each], inputs[each], executor))
            if not as_one_frame:
                destinations[each].send(table_report(done[-1]))
                write_out("\n" if several and not output else "")
    if several:
        overall.send(combined_report(done))
    if failures := sum(each.count("FAIL") for each in done):
        log.warning("%d cell(s) FAIL", failures)
        if check:
            raise typer.Exit(1)


def figure(
    name: Annotated[str | None, _name(autocompletion=_complete_figure)] = None,
    list_names: options.ListNames = False,
    assignments: options.Set = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            "--plot",
            metavar="PATH",
            help="A png, svg or pdf file, or a folder (default: figures).",
        ),
    ] = None,
    form: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="png, svg or pdf, for a folder.")
    ] = "png",
    workers: options.Workers = None,
) -> None:
    """The papers' figures, redrawn from computed data."""
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.inputs.overrides import parse_assignment
    from tchedge_cli.papers.figures import FIGURES, draw_figure
    from tchedge_cli.report.canvas import save

    if list_names:
        write_index({key: each.subject for key, each in FIGURES.items()})
        return
    names = _chosen("figure", name, FIGURES)
    overrides = [*map(parse_assignment, assignments or ())]
    if output and len(names) == 1 and output.suffix:
        paths = {names[0]: output}
    else:
        if f".{form.lower()}" not in PLOT_EXTENSIONS:
            raise InputError(f"--format: '{form}' is not a kind of plot; use png, svg or pdf")
        make_folder(folder := output or Path("figures"))
        paths = {each: folder / f"{each}.{form.lower()}" for each in names}
    for path in paths.values():
        check_plot(path)
    with open_executor(workers) as executor:
        for each, path in paths.items():
            save(partial(draw_figure, each, overrides, executor), path)
            write_out(f"{path}\n")
