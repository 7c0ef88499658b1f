"""Plots for choosing a rule: the frontier, a backtest, and the history behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from tchedge_cli.experiments.ranking.comparison import RuleFamily
from tchedge_cli.experiments.ranking.tuning import efficient
from tchedge_cli.experiments.summary import Result
from tchedge_cli.model.arrays import Indices
from tchedge_cli.model.history import History
from tchedge_cli.report.canvas import COLOURS, legend, log_axis, panels, share_axes, style


def frontier(families: Sequence[RuleFamily], fair_value: float) -> Figure:
    """Draw each rule's cost against its risk.

    Good rules lie close together, so a second panel enlarges them.
    """
    figure, (whole, close) = panels(2, "Expected cost against risk; lower left is better")
    figure.set_size_inches(9, 4.6 + 0.2 * ((len(families) + 1) // 2))
    results = [family.result for family in families]
    reported = np.array(
        [(each.sd_of_cost().value, each.mean_cost().value - fair_value) for each in results]
    )
    handles = []
    for index, family in enumerate(families):
        kept = efficient(family.trials)
        look: Any = style(index)
        risks = [trial.sd for trial in kept]
        excess_costs = [trial.mean_cost - fair_value for trial in kept]
        marked = look | {
            "markersize": 1.5 * look["markersize"],
            "markeredgewidth": 1.3,
            "zorder": 3,
        }
        for axes in (whole, close):
            axes.plot(risks, excess_costs, **look | {"marker": "", "linewidth": 1})
            (handle,) = axes.plot(*reported[index], **marked)
        handles.append(handle)
    if whole.dataLim.x1 > 5 * whole.dataLim.x0 > families[0].result.rounding:
        log_axis(whole, "x")
    near = reported[reported[:, 0] <= 2 * np.median(reported[:, 0])]
    margins = 0.2 * np.ptp(near, axis=0) + 0.03 * np.abs(near).max(axis=0) + 1e-9
    left, bottom = near.min(axis=0) - margins
    right, top = near.max(axis=0) + margins
    close.set(xlim=(left, right), ylim=(bottom, top), title="close-up of the reported rows")
    whole.set_title("lines: settings tried; markers: reported rows")
    for axes in (whole, close):
        axes.set_xlabel("standard deviation of the cost of hedging")
    whole.set_ylabel("expected cost beyond Black-Scholes (present value)")
    names = [f"{each.name}, by {each.varied}" if each.varied else each.name for each in families]
    legend(figure, handles, names)
    return figure


def _time_axis(axes: Axes, history: History, rows: Indices, what: str) -> Any:
    """Set up an axis of dates, or of rows if there are none, and return these rows' places."""
    if history.dates is None:
        axes.set_xlabel(f"{what} (row)")
        return rows + 1
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel(what)
    return np.array(history.dates, dtype="datetime64[s]")[rows]


def pnl_by_start(results: Sequence[Result], history: History, starts: Indices) -> Figure:
    """Draw each window's P&L against the day on which it starts."""
    title = f"P&L of {len(starts):,} window(s) of {history.source}, by start date"
    figure, axes = panels(len(results), title, stacked=True)
    share_axes(axes)
    for panel, result in zip(axes, results, strict=True):
        when = _time_axis(panel, history, starts, "start of the window")
        panel.plot(when, result.pnl, linewidth=0.8, marker="o" if len(starts) < 60 else "", ms=3)
        zero = panel.axhline(0, color="black", linewidth=0.9)
        mean = panel.axhline(result.pnl.mean(), color=COLOURS[1], linestyle="--", linewidth=1)
        panel.set(title=result.name, ylabel="P&L (present value)")
        panel.label_outer()
    legend(figure, [zero, mean], ["break-even", "mean"])
    return figure


def price_history(history: History) -> Figure:
    """Draw a history's prices and its volatility."""
    figure, (axes,) = panels(1, f"{history.source}, as read")
    when = _time_axis(axes, history, np.arange(len(history.prices)), "date")
    axes.plot(when, history.prices, linewidth=0.9)
    axes.set_ylabel(history.column)
    return figure
