"""The plot of `hedge`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from tchedge_cli.experiments.hedging.next_trade import Exposure
from tchedge_cli.report.canvas import COLOURS, legend, panels


def net_deltas(exposures: Sequence[Exposure]) -> Figure:
    """Draw each underlying's net delta against its price, with its band and where you stand."""
    figure, axes = panels(len(exposures), "Net delta, and where to wait")
    for panel, each in zip(axes, exposures, strict=True):
        middle = len(each.spots) // 2
        spot = each.spots[middle]
        span = 3 * np.abs(each.net_delta).max() + abs(each.after_trade)
        lower, upper = (np.clip(edge, -span, span) for edge in (each.lower, each.upper))
        handles = [
            panel.fill_between(each.spots, lower, upper, color="0.5", alpha=0.3, linewidth=0.8),
            *panel.plot(each.spots, each.net_delta, color=COLOURS[0]),
            *panel.plot(spot, each.net_delta[middle], "o", color=COLOURS[0]),
            *panel.plot(spot, each.after_trade, "D", color=COLOURS[1], markerfacecolor="none"),
        ]
        panel.set(title=each.name, xlabel="price", ylabel="net delta, in units")
        panel.margins(x=0)
    legend(figure, handles, ["no trade", "if you do not trade", "now", "after the trade"])
    return figure
