"""Plots of no-trade regions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tchedge_cli.experiments.quoting.regions import Regions
from tchedge_cli.model.arrays import Array
from tchedge_cli.report.canvas import legend, panels, style


def no_trade_regions(regions: Regions, title: str) -> Figure:
    """Draw where each band buys, sells and waits.

    On a real book the band is a sliver, so a second panel takes delta out.
    """
    figure, (whole, close) = panels(2, title, stacked=True)
    figure.set_figheight(7.2)
    close.sharex(whole)
    _draw(whole, regions, np.zeros_like(regions.delta), "shares held")
    lines = _draw(close, regions, regions.delta, "shares held less delta")
    for text, height, side in (("sell", 0.98, "top"), ("buy", 0.02, "bottom")):
        close.text(0.5, height, text, transform=close.transAxes, ha="center", va=side, size=11)
    close.set_xlabel("spot price")
    legend(figure, list(lines.values()), list(lines))
    return figure


def _draw(axes: Axes, regions: Regions, origin: Array, label: str) -> dict[str, Any]:
    """Draw the bands and delta, less `origin`, and return the legend's entries by name."""
    spots, delta, bands = regions
    lines: dict[str, Any] = {}
    for index, (name, band) in enumerate(bands.items()):
        lower, buy_to, sell_to, upper = (line - origin for line in band)
        look: Any = style(index) | {"markevery": (7 * index + 15, 40), "markersize": 4}
        axes.fill_between(spots, lower, upper, color="0.5", alpha=0.13, linewidth=0)
        inside = not np.allclose([buy_to, sell_to], [lower, upper])
        edges = axes.plot(spots, np.transpose([lower, upper]), **look | {"linestyle": "-"})
        lines[f"{name}: edge" + ("" if inside else ", rebalance to it")] = edges[0]
        if inside:
            look |= {"linestyle": "--", "linewidth": 0.8}
            targets = axes.plot(spots, np.transpose([buy_to, sell_to]), **look)
            lines[f"{name}: rebalance to"] = targets[0]
    lines["Black-Scholes delta"] = axes.plot(spots, delta - origin, ":", color="black")[0]
    lines["no trade"] = Patch(color="0.5", alpha=0.25, linewidth=0)

    # An edge can be all but infinite where trading never pays; keep the scale on delta.
    span = float(np.ptp(delta)) or float(np.abs(delta).max()) or 1.0
    all_edges = [(band.lower, band.upper) for band in bands.values()]
    edges_drawn = np.clip(all_edges, delta - span, delta + span)
    shown = np.append(edges_drawn - origin, delta - origin)
    margin = 0.15 * np.ptp(shown) or 0.1
    axes.set(ylabel=label, ylim=(shown.min() - margin, shown.max() + margin))
    axes.margins(x=0)
    return lines
