"""Plots of profit and loss."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tchedge_cli.experiments.summary import Result
from tchedge_cli.model.arrays import Array
from tchedge_cli.report.canvas import COLOURS, panels

_BINS = 70
_TAIL = 0.001  # left out at each end, so that one path does not set the scale


def common_edges(samples: Sequence[Array]) -> Array:
    ends = np.array([np.quantile(sample, [_TAIL, 1 - _TAIL]) for sample in samples])
    low, high = min(ends.min(), 0.0), max(ends.max(), 0.0)
    margin = 0.02 * (high - low) if high - low > 1e-9 else 1.0
    return np.linspace(low - margin, high + margin, _BINS + 1)


def draw_histogram(axes: Axes, pnl: Array, edges: Array, name: str) -> None:
    shares = np.histogram(pnl, edges)[0] * 100 / len(pnl)
    axes.stairs(shares, edges, fill=True, color=COLOURS[0], alpha=0.8)
    axes.axvline(0, color="black", linewidth=0.9, label="break-even")
    axes.set_title(f"{name}\nmean {pnl.mean():.3g}, sd {pnl.std(ddof=1):.3g}")
    axes.set_ylabel("share of paths (%)")


def histograms(results: Sequence[Result]) -> Figure:
    """Each on its own scale: an unhedged book's would flatten all the others."""
    paths = len(results[0].pnl)
    figure, axes = panels(len(results), f"P&L on {paths:,} common paths (0.1% tails not shown)")
    for panel, result in zip(axes, results, strict=True):
        draw_histogram(panel, result.pnl, common_edges([result.pnl]), result.name)
        panel.set_xlabel("P&L with premium (present value)")
    axes[0].legend(loc="upper left")
    return figure
