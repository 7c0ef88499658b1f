"""Columns of a result against a swept key."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tchedge_cli.model.arrays import Array
from tchedge_cli.report.canvas import legend, log_axis, panels, style
from tchedge_cli.report.headings import heading
from tchedge_cli.report.layouts import show

_LOG_RATIO = 20  # values further apart than this call for a log axis


def against_sweep(
    frame: pd.DataFrame,
    swept: Sequence[str],
    keys: Sequence[str],
    columns: Sequence[str],
    title: str,
) -> Figure:
    """Draw columns against the numeric swept key that has the most values.

    Each combination of the keys that vary independently of it gets a line.
    """
    labels = pd.DataFrame(
        {key: [show(key, value) for value in frame[key]] for key in (*swept, *keys)}
    )
    along = max(swept[::-1], key=lambda key: (frame[key].dtype.kind in "if", labels[key].nunique()))
    others = [
        key
        for key in (*keys, *swept)
        if key != along and (key in keys or labels.groupby(along)[key].nunique().max() > 1)
    ]
    names = [
        ", ".join(
            row[key] if key in keys else f"{heading(key, swept).lower()} {row[key]}"
            for key in others
            if row[key] or key not in keys
        )
        for row in labels.to_dict("records")
    ]
    is_numeric = frame[along].dtype.kind in "if"
    if is_numeric:
        places = frame[along].to_numpy(float)
        least_ratio = 10 if _is_geometric(places) else _LOG_RATIO * 5
        log_x = _calls_for_log(places, least_ratio)
    else:
        places = pd.factorize(labels[along])[0].astype(float)
        log_x = False
    figure, axes = panels(len(columns), title)
    lines = {name: np.flatnonzero(np.array(names) == name) for name in dict.fromkeys(names)}
    for panel, column in zip(axes, columns, strict=True):
        handles = _draw(panel, frame, column, places, lines, log_x)
        if not is_numeric:
            for line in handles:
                line.set_linestyle("")
        unit = " (years)" if along.endswith(("interval", "expiry", "horizon")) else ""
        panel.set(xlabel=heading(along, swept) + unit, ylabel=heading(column))
        if along.endswith("_shift") and not log_x:
            panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            panel.xaxis.set_major_formatter(PercentFormatter(xmax=1))
        if not is_numeric:
            panel.set_xticks(np.unique(places), [text[:24] for text in labels[along].unique()])
    if any(f"{column}_se" in frame for column in columns):
        figure.suptitle(f"{title}\nbars: two standard errors each way")
    if any(lines):
        legend(figure, handles, list(lines))
    return figure


def _draw(
    panel: Axes, frame: pd.DataFrame, column: str, places: Array, lines: dict[str, Any], log_x: bool
) -> list[Any]:
    """Draw one column with its error bars, a line for each set of rows, and return the lines."""
    values = frame[column].to_numpy(float)
    errors = 2 * frame[f"{column}_se"].to_numpy(float) if f"{column}_se" in frame else 0 * values
    log_y = _calls_for_log(values, 2 if log_x else _LOG_RATIO)
    handles = []
    slopes = []
    for index, (name, rows) in enumerate(lines.items()):
        rows = rows[np.argsort(places[rows])]
        bars = panel.errorbar(places[rows], values[rows], errors[rows], capsize=2, **style(index))
        handles.append(bars.lines[0])
        last = rows[np.isfinite(values[rows])][-3:]
        if log_x and log_y and len(last) == 3:
            slope = np.polyfit(np.log(places[last]), np.log(values[last]), 1)[0]
            slopes.append(f"{name} {slope:+.2f}".strip())
    if 0 < len(slopes) <= 3:
        panel.set_title("slope of the last three points:\n" + ", ".join(slopes), size=8)
    if log_x:
        log_axis(panel, "x")
    if log_y:
        log_axis(panel, "y")
    return handles


def _calls_for_log(values: Array, ratio: float) -> bool:
    """Tell whether the values are all positive, and span a factor of at least `ratio`."""
    known = values[np.isfinite(values)]
    return bool(len(known) and known.max() >= ratio * known.min() > 0)


def _is_geometric(places: Array) -> bool:
    """Tell whether the points lie more evenly on a log axis."""
    distinct = np.unique(places[places > 0])
    if len(distinct) < 3:
        return False
    even = np.diff(distinct)
    geometric = np.diff(np.log(distinct))
    return bool(geometric.max() / geometric.sum() < even.max() / even.sum())
