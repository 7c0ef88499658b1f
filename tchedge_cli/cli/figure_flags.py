"""`figure`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tchedge_cli.cli import options
from tchedge_cli.cli.names import chosen, name_argument, write_index
from tchedge_cli.cli.streams import write_out
from tchedge_cli.errors import InputError
from tchedge_cli.report.files import PLOT_EXTENSIONS, check_plot, make_folder


def _complete_figure(incomplete: str) -> list[str]:
    from tchedge_cli.papers.figures import FIGURES

    return [name for name in (*FIGURES, "all") if name.startswith(incomplete)]


def figure(
    name: Annotated[str | None, name_argument(autocompletion=_complete_figure)] = None,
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
    title: options.Title = None,
    workers: options.Workers = None,
) -> None:
    """What do the papers' figures look like, redrawn from computed data?"""
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.inputs.overrides import parse_assignment
    from tchedge_cli.papers.figures import FIGURES, draw_figure, figure_caption
    from tchedge_cli.report.canvas import save

    if list_names:
        write_index({key: each.subject for key, each in FIGURES.items()})
        return
    names = chosen("figure", name, FIGURES)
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
            save(
                partial(draw_figure, each, overrides, executor),
                path,
                figure_caption(each, overrides),
                title,
            )
            write_out(f"{path}\n")
