"""Plots of a fitted world against what it was fitted to."""

import numpy as np
from matplotlib.figure import Figure

from tchedge_cli.fitting.smiles import QuoteSurface
from tchedge_cli.fitting.to_history import Steps
from tchedge_cli.model.arrays import Array
from tchedge_cli.report.canvas import COLOURS, legend, log_axis, panels

_MOST_SMILES = 9


def smiles(surface: QuoteSurface, misses: Array) -> Figure:
    """Draw the quotes and the world's volatilities, for up to nine expiries."""
    ends = np.cumsum([len(each.strikes) for each in surface.smiles])
    pairs = list(zip(surface.smiles, np.split(misses, ends[:-1]), strict=True))
    shown = np.unique(np.linspace(0, len(pairs) - 1, _MOST_SMILES).round()).astype(int)
    figure, axes = panels(len(shown), "Implied volatility, quoted and in the fitted world")
    for panel, index in zip(axes, shown, strict=True):
        smile, miss = pairs[index]
        quoted = 100 * smile.volatilities
        fitted = 100 * (smile.volatilities + miss)
        handles = [
            *panel.plot(smile.strikes, quoted, "o", markersize=3.5, markerfacecolor="none"),
            *panel.plot(smile.strikes, fitted, ".-" if len(miss) < 4 else "-"),
        ]
        panel.set(title=smile.name, xlabel="strike", ylabel="volatility (%)")
    legend(figure, handles, ["quoted", "fitted world"])
    return figure


def history_and_world(steps: Steps, returns: Array, volatilities: Array, period: float) -> Figure:
    """Draw the history's returns and volatilities against those simulated in the world."""
    figure, (left, right) = panels(2, "The history, and the fitted world")
    scale = np.mean(steps.returns**2) / period / steps.before.mean()
    for panel, seen, drawn, label in (
        (left, steps.returns, returns, "return over one row (%)"),
        (right, np.sqrt(scale * steps.before), volatilities, "volatility, without its premium (%)"),
    ):
        edges = 100 * np.linspace(seen.min(), seen.max(), 50)
        bars = panel.hist(100 * seen, edges.tolist(), density=True, alpha=0.45)[2]
        counts = np.histogram(100 * drawn, edges)[0] / len(drawn) / np.diff(edges)
        line = panel.stairs(counts, edges, color=COLOURS[1], linewidth=1.3)
        panel.set(xlabel=label, ylabel="density")
    log_axis(left, "y")
    legend(figure, [bars, line], ["history", "fitted world"])
    return figure
