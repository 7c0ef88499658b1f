"""The papers' computed figures, redrawn from bundled configs."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.lineup import entries
from tchedge_cli.experiments.obstacle import ValueCurve, kink_rows, obstacle_strategy
from tchedge_cli.experiments.regions import band_strategies, regions
from tchedge_cli.experiments.simulate import simulate
from tchedge_cli.inputs.experiment import load_experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.report import pnl_plots
from tchedge_cli.report.band_plots import no_trade_regions
from tchedge_cli.report.value_plots import value_functions
from tchedge_cli.resources import bundled_configs
from tchedge_cli.strategies.base import AnyStrategy

Load = Callable[..., Scenario]


class PaperFigure(NamedTuple):
    config: str
    subject: str
    draw: Callable[[Load, Executor, str], Figure]
    source: str


def draw_figure(name: str, overrides: list[tuple[str, Any]], executor: Executor) -> Figure:
    figure = FIGURES[name]

    def load(*changes: tuple[str, Any]) -> Scenario:
        return load_experiment(bundled_configs()[figure.config], [*changes, *overrides]).scenario

    source = f"after {figure.source}" + (", with changed inputs" if overrides else "")
    return figure.draw(load, executor, f"{figure.subject}\n{source}")


def _value_now(label: str, strategy: AnyStrategy, spots: Array) -> ValueCurve:
    return ValueCurve(label, spots, strategy.mark(Tick.at(0.0, spots)))


def _with_payoff(curves: list[ValueCurve], scenario: Scenario, title: str) -> Figure:
    spots = curves[0].spots
    payoff = scenario.problem().liability.payoffs[-1].value(spots)
    return value_functions([*curves, ValueCurve("payoff", spots, payoff)], title)


def _by_expiry(load: Load, times: Iterable[tuple[float, str]], spots: Array, title: str) -> Figure:
    curves = [
        _value_now(
            f"{years:.4g} years to expiry{remark}",
            obstacle_strategy(load(("book.*.expiry", years))),
            spots,
        )
        for years, remark in times
    ]
    return _with_payoff(curves, load(), title)


def _binary_over_time(load: Load, executor: Executor, title: str) -> Figure:
    return _by_expiry(load, [(10, ""), (0.5, ""), (0.01, "")], np.linspace(20, 130, 1101), title)


def _rebate_over_time(load: Load, executor: Executor, title: str) -> Figure:
    kinks = [row["until_time_to_expiry"] for row in kink_rows(load())]
    critical = [(time, " (critical; printed as 0.317)") for time in kinks if time < 100]
    return _by_expiry(load, [(1.5, ""), *critical, (0.05, "")], np.linspace(60, 130, 701), title)


def _caption(name: str, strategy: AnyStrategy) -> str:
    quote = strategy.quote()
    if quote.leland_number is None:
        return f"Black-Scholes, δt = {strategy.step:g}"
    rule = name if quote.leland_number >= 1 else "two volatilities"
    return f"{rule}, A = {quote.leland_number:.2f}"


def _by_leland_number(load: Load, executor: Executor, title: str) -> Figure:
    scenario, curves = load(), []
    for entry in entries(scenario):
        if entry.name in _ONE_OF_EACH:
            strategy = entry.on(scenario.problem())
            quote = strategy.quote()
            label = f"A = {quote.leland_number or 0:.2f}: {quote.method.partition(',')[0]}"
            curves.append(_value_now(label, strategy, np.linspace(75, 120, 901)))
    return _with_payoff(curves, scenario, title)


def _pnl(
    names: tuple[str, ...],
    load: Load,
    executor: Executor,
    title: str,
    changes: Iterable[tuple[str, Any]] = (),
    plot: Callable[[list[pnl_plots.Panel], str], Figure] = pnl_plots.compared_histograms,
) -> Figure:
    """Every strategy of the config runs, so that all figures show the same paths."""
    scenario = load(*changes)
    lineup, results = entries(scenario), simulate(scenario, executor)
    reference = float(np.mean(results[0].received))
    panels = [
        pnl_plots.Panel(
            _caption(entry.name, entry.on(result.problem)),
            result.pnl,
            float(np.mean(result.received)) - reference,
        )
        for entry, result in zip(lineup, results, strict=True)
        if entry.name in names
    ]
    return plot(panels, title)


_ONE_OF_EACH = ("combined", "two-vol-0.002", "two-vol-0.01", "delta-0.01")
_OBSTACLE_FIGURES: dict[int, tuple[str, str, Callable[[Load, Executor, str], Figure]]] = {
    1: (
        "binary",
        "P&L of hedging a binary, path by path",
        partial(_pnl, _ONE_OF_EACH, changes=[("simulation.paths", 100)], plot=pnl_plots.path_bars),
    ),
    6: ("binary", "A binary's obstacle problem as expiry nears", _binary_over_time),
    7: ("binary", "A binary's value for four Leland numbers", _by_leland_number),
    8: (
        "binary",
        "P&L of a binary under the four rules at a kink",
        partial(_pnl, ("cash", "dominate", "on-off", "combined")),
    ),
    9: (
        "binary",
        "P&L of a binary with two volatilities",
        partial(_pnl, ("two-vol-0.002", "two-vol-0.01")),
    ),
    10: (
        "binary",
        "P&L of a binary with Black-Scholes delta",
        partial(_pnl, ("delta-0.002", "delta-0.01")),
    ),
    11: (
        "binary",
        "P&L of a binary for four Leland numbers, from spot 95",
        partial(_pnl, _ONE_OF_EACH, changes=[("market.spot", 95)]),
    ),
    12: ("call-rebate", "A call plus rebate, whose kink forms near expiry", _rebate_over_time),
}
FIGURES = {
    f"obstacle-{number}": PaperFigure(*parts, f"Avellaneda and Parás (1994), Figure {number}")
    for number, parts in _OBSTACLE_FIGURES.items()
}
FIGURES["whalley-wilmott-1"] = PaperFigure(
    "bands",
    "No-trade regions of a sold call, with fixed and proportional costs",
    lambda load, _, title: no_trade_regions(regions(band_strategies(load())), title),
    "Whalley and Wilmott (1999), Figure 1",
)
