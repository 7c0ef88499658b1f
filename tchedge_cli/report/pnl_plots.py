"""Plots of profit and loss."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tchedge_cli.engine import statistics
from tchedge_cli.experiments.summary import Result
from tchedge_cli.model.arrays import Array
from tchedge_cli.report.canvas import COLOURS, legend, log_axis, panels, share_axes
from tchedge_cli.report.layouts import fixed

_BINS = 70
_TAIL = 0.001  # left out at each end, so that one path does not set the scale


def common_edges(samples: Sequence[Array]) -> Array:
    """Return the edges of bins that suit all the samples."""
    ends = np.array([np.quantile(sample, [_TAIL, 1 - _TAIL]) for sample in samples])
    low = min(ends.min(), 0.0)
    high = max(ends.max(), 0.0)
    margin = 0.02 * (high - low) if high - low > 1e-9 else 1.0
    # A sample much narrower than the others needs more bins to keep its shape.
    narrowest = max(np.ptp(ends, axis=1).min(), (high - low) / 12, 1e-9)
    bins = round(_BINS * ((high - low) / narrowest or 1) ** 0.7)
    return np.linspace(low - margin, high + margin, bins + 1)


def _with_error(estimate: statistics.Estimate) -> str:
    """Spell an estimate and its standard error, to the error's first digit."""
    error = estimate.standard_error() or 0.0
    decimals = max(0, -math.floor(math.log10(error))) if error > 1e-9 else 2
    return f"{fixed(estimate.value, decimals)} ± {fixed(error, decimals)}"


def draw_histogram(axes: Axes, pnl: Array, edges: Array, name: str) -> None:
    """Draw one sample of P&L on the given bins."""
    shares = np.histogram(pnl, edges)[0] * 100 / len(pnl)
    axes.stairs(shares, edges, fill=True, color=COLOURS[0], alpha=0.8)
    axes.axvline(0, color="black", linewidth=0.9, label="break-even")
    mean = _with_error(statistics.mean(pnl))
    sd = _with_error(statistics.standard_deviation(pnl))
    axes.set_title(f"{name}\nmean {mean}, sd {sd}")
    axes.set_ylabel("share of paths (%)")


def histograms(results: Sequence[Result]) -> Figure:
    """Draw each strategy's P&L on one scale."""
    title = f"P&L on {len(results[0].pnl):,} common paths (0.1% tails not shown)"
    figure, axes = panels(len(results), title, stacked=True)
    share_axes(axes)
    edges = common_edges([result.pnl for result in results])
    for panel, result in zip(axes, results, strict=True):
        draw_histogram(panel, result.pnl, edges, result.name)
        panel.set_xlabel("P&L with premium (present value)")
        panel.label_outer()
    peaks = [np.histogram(result.pnl, edges)[0].max() for result in results]
    if max(peaks) > 8 * min(peaks):  # an unhedged book would be a flat line
        log_axis(axes[0], "y")
    _legend_below(figure)
    return figure


class Panel(NamedTuple):
    """One sample of P&L to draw, with its name."""

    name: str
    pnl: Array
    shifted_origin: float  # the break-even point had it charged the reference premium


def _legend_below(figure: Figure) -> None:
    found: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        found |= zip(names, handles, strict=True)
    legend(figure, list(found.values()), list(found))


def compared_histograms(samples: list[Panel], title: str, shifted: str) -> Figure:
    """Draw samples of P&L as histograms, as Avellaneda and Parás do."""
    figure, axes = panels(len(samples), f"{title}; {len(samples[0].pnl):,} paths")
    share_axes(axes)
    edges = common_edges([sample.pnl for sample in samples])
    for panel, (name, pnl, origin) in zip(axes, samples, strict=True):
        draw_histogram(panel, pnl, edges, name)
        panel.set_xlabel("P&L (present value)")
        if origin:
            panel.axvline(origin, color=COLOURS[1], linestyle="--", label=shifted)
    _legend_below(figure)
    return figure


def path_bars(samples: list[Panel], title: str, shifted: str) -> Figure:
    """Draw samples of P&L with a bar for each path, as Avellaneda and Parás do."""
    figure, axes = panels(len(samples), title)
    for panel, (name, pnl, origin) in zip(axes, samples, strict=True):
        panel.bar(np.arange(1, len(pnl) + 1), pnl, color=COLOURS[0])
        panel.axhline(0, color="black", linewidth=0.9, label="break-even")
        if origin:
            panel.axhline(origin, color=COLOURS[1], linestyle="--", label=shifted)
        panel.set(title=name, xlabel="path", ylabel="P&L (present value)")
    for panel in axes[1:]:
        panel.sharey(axes[0])
    axes[0].autoscale(axis="y")
    _legend_below(figure)
    return figure
