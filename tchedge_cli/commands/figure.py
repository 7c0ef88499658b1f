"""`figure`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tchedge_cli.jobs.command import program
from tchedge_cli.jobs.names import Listing, chosen, write_index
from tchedge_cli.jobs.streams import write_out
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import argument, shell_flag
from tchedge_cli.report.files import check_plot, make_folder

if TYPE_CHECKING:
    pass


def _complete_figure(incomplete: str) -> list[str]:
    from tchedge_cli.papers.figures import FIGURES

    return [name for name in (*FIGURES, "all") if name.startswith(incomplete)]


class FigureOptions(Listing, shared.Titled, shared.Threads, shared.Changes):
    """The options of `figure`."""

    name: str | None = argument(
        kinds.TEXT,
        "A name from the list, or 'all'.",
        default=None,
        kw_only=False,
        metavar="NAME",
        complete=_complete_figure,
    )
    output: Path | None = shell_flag(
        kinds.OUTPUT,
        "A png, svg or pdf file, or a folder (default: figures).",
        default=None,
        metavar="PATH",
        flags=("--output", "-o", "--plot"),
    )
    format: str | None = shell_flag(
        kinds.one_of("png", "svg", "pdf"),
        "png (default), svg or pdf, for a folder.",
        default=None,
        metavar="FORMAT",
    )


@program(
    "figure",
    FigureOptions,
    question="What do the papers' figures look like, redrawn from computed data?",
    example="figure obstacle-7 -o binary.png",
)
def figure(options: FigureOptions) -> int:
    """Draw one figure or all of them, and print the name of each file."""
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.papers.figures import FIGURES, draw_figure, figure_caption
    from tchedge_cli.report.canvas import save

    if options.is_listing():
        write_index({key: each.subject for key, each in FIGURES.items()})
        return 0
    paths = _paths(options, chosen("figure", options.name, FIGURES))
    changes = list((options.changes or {}).items())
    with open_executor(options.workers) as executor:
        for name, path in paths.items():
            draw = partial(draw_figure, name, changes, executor)
            save(draw, path, figure_caption(name, changes), options.title)
            write_out(f"{path}\n")
    return 0


def _paths(options: FigureOptions, names: list[str]) -> dict[str, Path]:
    """Return the file of each figure, once it is known that it can be written."""
    output = options.output
    if output and len(names) == 1 and output.suffix:
        if output.suffix.lower() != f".{options.format}":
            options.warn_unused("format", "the file's extension picks it")
        paths = {names[0]: output}
    else:
        folder = output or Path("figures")
        make_folder(folder)
        paths = {name: folder / f"{name}.{options.format or 'png'}" for name in names}
    for path in paths.values():
        check_plot(path)
    return paths
