"""Plots for choosing a rule: the frontier, a backtest, and the history behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from tchedge_cli.experiments.compare import Family
from tchedge_cli.experiments.summary import Result
from tchedge_cli.experiments.tuning import efficient
from tchedge_cli.model.arrays import Indices
from tchedge_cli.model.history import History
from tchedge_cli.report.canvas import COLOURS, legend, panels

_MARKERS = "osD^vP<>Xh"


def frontier(families: Sequence[Family], fair_value: float) -> Figure:
    figure, (axes,) = panels(1, "Expected cost against risk; lower left is better")
    figure.set_figheight(4.8 + 0.2 * ((len(families) + 1) // 2))
    axes.set_title("lines: tuning paths; large markers: the reported rows, on fresh paths", size=8)
    handles, names, risks = [], [], []
    for index, (name, varied, trials, result) in enumerate(families):
        colour, cost = COLOURS[index % len(COLOURS)], result.hedging_cost
        kept = efficient(trials)
        curve = [trial.sd for trial in kept], [trial.mean_cost - fair_value for trial in kept]
        axes.plot(*curve, ".-", color=colour, linewidth=1, markersize=3)
        handles += axes.plot(
            cost.std(ddof=1),
            cost.mean() - fair_value,
            marker=_MARKERS[index % len(_MARKERS)],
            color=colour,
            markersize=8,
            markeredgecolor="white",
            zorder=3,
        )
        names.append(f"{name}, by {varied}" if varied else name)
        risks += [*curve[0], cost.std()]
    if max(risks) > 5 * min(risks) > families[0].result.rounding:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("standard deviation of the cost of hedging (present value)")
    axes.set_ylabel("expected cost beyond Black-Scholes")
    legend(figure, handles, names)
    return figure


def _time_axis(axes: Axes, history: History, rows: Indices, what: str) -> Any:
    if history.dates is None:
        axes.set_xlabel(f"{what} (row)")
        return rows + 1
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel(what)
    return np.array(history.dates, dtype="datetime64[s]")[rows]


def pnl_by_start(results: Sequence[Result], history: History, starts: Indices) -> Figure:
    title = f"P&L of {len(starts):,} window(s) of {history.source}, by start date"
    figure, axes = panels(len(results), title)
    for panel, result in zip(axes, results, strict=True):
        when = _time_axis(panel, history, starts, "start of the window")
        panel.plot(when, result.pnl, linewidth=0.8, marker="o" if len(starts) < 60 else "", ms=3)
        zero = panel.axhline(0, color="black", linewidth=0.9)
        panel.set(title=result.name, ylabel="P&L with premium (present value)")
    legend(figure, [zero], ["break-even"])
    return figure


def price_history(history: History) -> Figure:
    figure, (axes,) = panels(1, f"{history.source}, as read")
    when = _time_axis(axes, history, np.arange(len(history.prices)), "date")
    axes.plot(when, history.prices, linewidth=0.9)
    axes.set_ylabel(history.column)
    return figure
