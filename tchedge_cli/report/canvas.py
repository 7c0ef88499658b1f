"""The look that all plots share."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from tchedge_cli.report.files import write_whole

# Okabe and Ito's colours, which stay distinct for colour-blind readers, then three dark ones.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#777777"),
)
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.alpha": 0.25,
    "font.size": 9,
    "figure.titlesize": 11,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
    "text.parse_math": False,  # a $ in a strategy's name is a dollar sign
    "text.usetex": False,
}


def panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    columns = 1 if count == 1 else 2 if count <= 4 else 3
    rows = -(-count // columns)
    size = (7.2, 4.6) if count == 1 else (3.9 * columns, 2.8 * rows + 0.6)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, wrap=True)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    return figure, axes


def legend(figure: Figure, handles: Sequence[Any], names: Sequence[str]) -> None:
    """Names are set afterwards, since matplotlib hides those that start with '_'."""
    box = figure.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=2)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)


def save(draw: Callable[[], Figure], path: Path) -> None:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # glyphs that the font lacks
        draw().savefig(buffer, format=path.suffix[1:].lower())
    write_whole(path, buffer.getvalue())
