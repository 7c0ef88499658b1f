"""Plots of no-trade regions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tchedge_cli.experiments.regions import Regions
from tchedge_cli.report.canvas import COLOURS, legend, panels


def no_trade_regions(regions: Regions, title: str) -> Figure:
    figure, (axes,) = panels(1, title)
    spots, delta, bands = regions
    lines: dict[str, Any] = {}
    for index, (name, band) in enumerate(bands.items()):
        colour = COLOURS[index % len(COLOURS)]
        axes.fill_between(spots, band.lower, band.upper, color=colour, alpha=0.13, linewidth=0)
        edges = axes.plot(spots, np.transpose([band.lower, band.upper]), color=colour)
        inside = not np.allclose([band.buy_to, band.sell_to], [band.lower, band.upper])
        lines[f"{name}: edge" + ("" if inside else ", rebalance to it")] = edges[0]
        if inside:
            targets = np.transpose([band.buy_to, band.sell_to])
            lines[f"{name}: rebalance to"] = axes.plot(spots, targets, "--", color=colour, lw=1)[0]
    lines["Black-Scholes delta"] = axes.plot(spots, delta, ":", color="black", linewidth=1.2)[0]

    # An edge can be all but infinite where trading never pays; keep the scale on delta.
    span = float(np.ptp(delta)) or 1.0
    upper = np.minimum(np.max([band.upper for band in bands.values()], 0), delta.max() + span)
    lower = np.maximum(np.min([band.lower for band in bands.values()], 0), delta.min() - span)
    margin = 0.14 * (upper.max() - lower.min()) or 0.1
    bottom, top = lower.min() - margin, upper.max() + margin
    middle = len(spots) // 2
    for text, height in (
        ("sell", (upper[middle] + top) / 2),
        ("buy", (lower[middle] + bottom) / 2),
    ):
        axes.text(spots[middle], height, text, ha="center", va="center", fontsize=12)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5}
    axes.text(spots[middle], delta[middle], "no trade", ha="center", va="center", bbox=box)
    axes.set(xlabel="spot price", ylabel="shares held", ylim=(bottom, top))
    axes.margins(x=0)
    legend(figure, list(lines.values()), list(lines))
    return figure
