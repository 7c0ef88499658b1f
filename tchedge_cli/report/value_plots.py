"""Plots of value functions."""

from collections.abc import Sequence
from itertools import cycle

from matplotlib.figure import Figure

from tchedge_cli.experiments.quoting.obstacle import ValueCurve
from tchedge_cli.report.canvas import panels


def value_functions(curves: Sequence[ValueCurve], title: str) -> Figure:
    """Draw values against the spot. The last curve is the payoff."""
    figure, (axes,) = panels(1, title)
    *functions, payoff = curves
    for curve, style in zip(functions, cycle(["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1))])):
        axes.plot(curve.spots, curve.values, linestyle=style, label=curve.label)
    axes.plot(payoff.spots, payoff.values, ":", color="0.35", linewidth=1, label=payoff.label)
    axes.set(xlabel="spot price", ylabel="value")
    axes.legend()
    return figure
