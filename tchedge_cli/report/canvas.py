"""The look that all plots share."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from tchedge_cli.report.files import write_whole

Size = tuple[float, float]  # in inches

# Okabe and Ito's colours, which stay distinct for colour-blind readers, then three dark ones.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#882255",
    "#999933",
    "#777777",
)
_MARKERS = "os^Dvp<>Xh"
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (9, 3)), (0, (2, 3)))
# What fits at their sizes of type.
_TITLE_LETTERS_AN_INCH = 12
_CAPTION_LETTERS_AN_INCH = 17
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


def _plain_figure(size: Size) -> Figure:
    return Figure(figsize=size, layout="constrained")


# What `panels` draws on. It is a setting, so that no plot has to pass a figure along.
_new_figure: ContextVar[Callable[[Size], Figure]] = ContextVar("figure", default=_plain_figure)


def style(index: int) -> dict[str, Any]:
    """Return a line's style, which is distinct even without colour.

    Markers are hollow and differ in size, so that none hides another.
    """
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.2,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markerfacecolor": "none",
        "markersize": 5 + 1.5 * (index % 3),
    }


def panels(count: int, title: str, stacked: bool = False) -> tuple[Figure, list[Axes]]:
    """Return a figure with so many panels.

    `stacked` puts a few one above the other, to be read on one horizontal scale.
    """
    most_in_one_column = 4 if stacked else 1
    most_columns = 2 if stacked or count <= 4 else 3
    columns = 1 if count <= most_in_one_column else most_columns
    rows = math.ceil(count / columns)
    size = (7.2 if columns == 1 else 3.9 * columns, (1.9 if stacked else 2.8) * rows + 1)
    figure = _new_figure.get()((7.2, 4.6) if count == 1 else size)
    figure.suptitle(title)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    return figure, axes


def share_axes(axes: Sequence[Axes]) -> None:
    """Call before drawing."""
    for panel in axes[1:]:
        panel.sharex(axes[0])
        panel.sharey(axes[0])


def log_axis(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, with plain numbers, and enough of them if it is short."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    subs = (1,) if high > 300 * low else (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=subs))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def legend(figure: Figure, handles: Sequence[Any], names: Sequence[str]) -> None:
    """Add a legend under the figure.

    Names are set afterwards, since matplotlib hides those that start with '_'.
    """
    box = figure.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=2)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)


def save(
    draw: Callable[[], Figure], path: Path, caption: str = "", title: str | None = None
) -> None:
    """Write a plot in the format that the file's extension names."""
    write_whole(path, picture(draw, path.suffix[1:].lower(), caption, title))


def picture(draw: Callable[[], Figure], form: str, caption: str, title: str | None = None) -> bytes:
    """Draw a plot in the shared style, with a caption under it and perhaps the user's title."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # glyphs that the font lacks
        figure = draw()
        figure.suptitle(_wrapped(title or figure.get_suptitle(), figure, _TITLE_LETTERS_AN_INCH))
        # The layout is settled first, so that the caption only adds a strip below it.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for box in figure.legends:
            box.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        below = _wrapped(caption, figure, _CAPTION_LETTERS_AN_INCH)
        figure.text(0.5, -0.01, below, ha="center", va="top", size=7.5, color="0.25")
        figure.savefig(buffer, format=form, bbox_inches="tight")
    return buffer.getvalue()


def draw_into(target: FigureBase | bool, draw: Callable[[], Figure], title: str | None) -> None:
    """Draw in the caller's figure, in place of what it holds, or in a new one of pyplot's."""

    def figure_of(size: Size) -> Any:
        if not isinstance(target, FigureBase):
            from matplotlib import pyplot

            return pyplot.figure(figsize=size, layout="constrained")
        target.clear()
        if isinstance(target, Figure) and target.get_layout_engine() is None:
            target.set_layout_engine("constrained")  # which makes room for the legend
        return target

    token = _new_figure.set(figure_of)
    try:
        with matplotlib.rc_context(_STYLE):
            figure = draw()
            figure.suptitle(title or figure.get_suptitle())
    finally:
        _new_figure.reset(token)


def _wrapped(text: str, figure: Figure, letters_an_inch: int) -> str:
    """Break the text to the figure's width. Matplotlib's own wrapping reads two $ as a formula."""
    width = round(letters_an_inch * figure.get_figwidth())
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())
