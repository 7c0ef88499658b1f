"""The papers' computed figures, redrawn from bundled configs."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.lineup import Entry, entries
from tchedge_cli.experiments.quoting.obstacle import ValueCurve, kink_rows, obstacle_strategy
from tchedge_cli.experiments.quoting.regions import band_strategies, regions
from tchedge_cli.experiments.simulation.runs import simulate
from tchedge_cli.inputs.experiment import Experiment, load_experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.papers.reproduce import model_inputs
from tchedge_cli.report import pnl_plots
from tchedge_cli.report.band_plots import no_trade_regions
from tchedge_cli.report.canvas import picture
from tchedge_cli.report.parameters import parameters
from tchedge_cli.report.value_plots import value_functions
from tchedge_cli.resources import bundled_configs
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.leland import Leland

Changes = Iterable[tuple[str, Any]]


class FigureInputs(NamedTuple):
    """A figure's config with the user's changes."""

    experiment: Experiment
    as_published: bool

    def scenario(self, *changes: tuple[str, Any]) -> Scenario:
        return (self.experiment.with_values(changes) if changes else self.experiment).scenario


Draw = Callable[[FigureInputs, Executor, str], Figure]


class PaperFigure(NamedTuple):
    """One of a paper's figures: its inputs, and how it is drawn."""

    config: str
    subject: str  # of the paper's inputs
    topic: str  # what stays true whatever the inputs
    draw: Draw
    changes: Changes = ()  # from the config to the paper's inputs
    source: str = ""
    drawn: tuple[str, ...] = ()  # the names of the config's rules that it shows; by default all
    remark: str = ""  # on how it compares with the paper


def draw_figure(name: str, overrides: Changes, executor: Executor) -> Figure:
    """Draw a figure, titled as in the paper only if its inputs are the paper's."""
    figure = FIGURES[name]
    original = load_experiment(bundled_configs()[figure.config], figure.changes)
    changed = original.with_values(overrides)
    inputs = FigureInputs(changed, model_inputs(changed) == model_inputs(original))
    title = f"{figure.topic}\nafter {figure.source}, with changed inputs"
    if inputs.as_published:
        title = f"{figure.subject}\nafter {figure.source}{figure.remark}"
    return figure.draw(inputs, executor, title)


def figure_caption(name: str, overrides: Changes) -> str:
    """Return the inputs of what a figure draws. Curves name their own expiries."""
    figure = FIGURES[name]
    changed = load_experiment(bundled_configs()[figure.config], [*figure.changes, *overrides])
    varied = ["book.*.expiry"] if figure.topic == _OVER_TIME else []
    drawn = tuple(entry.settings for entry in _shown(changed.scenario, figure.drawn))
    scenario = changed.scenario.model_copy(update={"strategies": drawn})
    return parameters(scenario, varied, simulated=figure.topic.startswith("P&L"))


def every_picture(executor: Executor) -> list[bytes]:
    """Return every figure as PNG, with the paper's inputs."""
    return [
        picture(partial(draw_figure, name, (), executor), "png", figure_caption(name, ()))
        for name in FIGURES
    ]


def _value_now(label: str, strategy: AnyStrategy, spots: Array) -> ValueCurve:
    return ValueCurve(label, spots, strategy.mark(Tick.at(0.0, spots)))


def _with_payoff(curves: list[ValueCurve], scenario: Scenario, title: str) -> Figure:
    """Draw value curves together with the payoff.

    The curves are of the liability, which for a buyer is the book negated.
    """
    spots = curves[0].spots
    payoffs = scenario.problem().liability.payoffs
    label = "payoff at the last expiry" if len(payoffs) > 1 else "payoff"
    curves = [*curves, ValueCurve(label, spots, payoffs[-1].value(spots))]
    signed = [curve._replace(values=scenario.sign * curve.values) for curve in curves]
    return value_functions(signed, title)


def _by_expiry(
    inputs: FigureInputs, times: Iterable[tuple[float, str]], spots: Array, title: str
) -> Figure:
    """Draw the obstacle problem's value at each time to expiry, which comes with a remark."""
    books = ["book", "existing_book"] if inputs.scenario().existing_book else ["book"]
    curves = []
    for years, remark in times:
        scenario = inputs.scenario(*((f"{book}.*.expiry", years) for book in books))
        label = f"{years:.4g} years to expiry{remark}"
        curves.append(_value_now(label, obstacle_strategy(scenario), spots))
    return _with_payoff(curves, scenario, title)


def _binary_over_time(inputs: FigureInputs, executor: Executor, title: str) -> Figure:
    return _by_expiry(inputs, [(10, ""), (0.5, ""), (0.01, "")], np.linspace(20, 130, 1101), title)


def _rebate_over_time(inputs: FigureInputs, executor: Executor, title: str) -> Figure:
    kinks = [row["until_time_to_expiry"] for row in kink_rows(inputs.scenario())]
    remark = " (critical; printed as 0.317)" if inputs.as_published else " (critical)"
    critical = [(time, remark) for time in kinks if time < 100]
    return _by_expiry(inputs, [(1.5, ""), *critical, (0.05, "")], np.linspace(60, 130, 701), title)


def _shown(scenario: Scenario, names: tuple[str, ...]) -> list[Entry]:
    """Return the strategies with these names, or all of them if the user's have replaced those."""
    lineup = entries(scenario)
    return [entry for entry in lineup if entry.name in names] or lineup


def _caption(strategy: AnyStrategy) -> str:
    """Describe a strategy by its settings, since a name in the config outlives a change to them."""
    if not isinstance(strategy, Leland):
        kind = strategy.settings.type.replace("black-scholes", "Black-Scholes")
        return f"{kind}, δt = {strategy.step:g}"
    method = strategy.quote().method
    rules = {
        "obstacle problem": strategy.settings.at_kink,
        "two-volatility equation": "two volatilities",
    }
    return f"{rules.get(method, 'Leland')}, A = {strategy.leland_number or 0:.2f}"


def _by_leland_number(inputs: FigureInputs, executor: Executor, title: str) -> Figure:
    scenario = inputs.scenario()
    curves = []
    for entry in _shown(scenario, _ONE_OF_EACH):
        strategy = entry.on(scenario.problem())
        label = entry.settings.type
        if label in ("leland", "black-scholes"):
            quote = strategy.quote()
            label = f"A = {quote.leland_number or 0:.2f}: {quote.method.partition(',')[0]}"
        curves.append(_value_now(label, strategy, np.linspace(75, 120, 901)))
    return _with_payoff(curves, scenario, title)


def _pnl(
    names: tuple[str, ...],
    inputs: FigureInputs,
    executor: Executor,
    title: str,
    plot: Callable[[list[pnl_plots.Panel], str, str], Figure] = pnl_plots.compared_histograms,
) -> Figure:
    """Draw the P&L of the named strategies.

    Every strategy of the config runs, so that all figures show the same paths.
    """
    scenario = inputs.scenario()
    lineup = entries(scenario)
    results = simulate(scenario, executor)
    reference = float(np.mean(results[0].received))
    shown = _shown(scenario, names)
    panels = [
        pnl_plots.Panel(
            name=_caption(entry.on(result.problem)),
            pnl=result.pnl,
            shifted_origin=float(np.mean(result.received)) - reference,
        )
        for entry, result in zip(lineup, results, strict=True)
        if entry in shown
    ]
    shifted = "break-even at the obstacle problem's premium"
    if not inputs.as_published:
        shifted = f"break-even at the premium of {_caption(lineup[0].on(results[0].problem))}"
    return plot(panels, title, shifted)


def _binary_pnl(subject: str, names: tuple[str, ...], changes: Changes = ()) -> PaperFigure:
    return PaperFigure(
        config="binary",
        subject=subject,
        topic="P&L of hedging",
        draw=partial(_pnl, names),
        changes=changes,
        drawn=names,
    )


_ONE_OF_EACH = ("combined", "two-vol-0.002", "two-vol-0.01", "delta-0.01")
_FIGURE_1 = (*_ONE_OF_EACH[:3], "delta-0.002")  # its caption gives (d) the interval of (b)
_OVER_TIME = "The obstacle problem as expiry nears"
_OBSTACLE_FIGURES = {
    1: PaperFigure(
        config="binary",
        subject="P&L of hedging a binary, path by path",
        topic="P&L of hedging, path by path",
        draw=partial(_pnl, _FIGURE_1, plot=pnl_plots.path_bars),
        changes=[("simulation.paths", 100)],
        drawn=_FIGURE_1,
    ),
    6: PaperFigure(
        config="binary",
        subject="A binary's obstacle problem as expiry nears",
        topic=_OVER_TIME,
        draw=_binary_over_time,
        drawn=("combined",),
    ),
    7: PaperFigure(
        config="binary",
        subject="A binary's value for four Leland numbers",
        topic="Value by strategy",
        draw=_by_leland_number,
        drawn=_ONE_OF_EACH,
    ),
    8: _binary_pnl(
        "P&L of a binary under the four rules at a kink", ("cash", "dominate", "on-off", "combined")
    )._replace(remark=".\nThe paper ranks combined first; here on-off has the best mean and sd"),
    9: _binary_pnl("P&L of a binary with two volatilities", ("two-vol-0.002", "two-vol-0.01")),
    10: _binary_pnl("P&L of a binary with Black-Scholes delta", ("delta-0.002", "delta-0.01")),
    11: _binary_pnl(
        "P&L of a binary for four Leland numbers, from spot 95", _ONE_OF_EACH, [("market.spot", 95)]
    ),
    12: PaperFigure(
        config="call-rebate",
        subject="A call plus rebate, whose kink forms near expiry",
        topic=_OVER_TIME,
        draw=_rebate_over_time,
    ),
}
FIGURES = {
    f"obstacle-{number}": figure._replace(source=f"Avellaneda and Parás (1994), Figure {number}")
    for number, figure in _OBSTACLE_FIGURES.items()
}


def _bands(inputs: FigureInputs, executor: Executor, title: str) -> Figure:
    return no_trade_regions(regions(band_strategies(inputs.scenario())), title)


FIGURES["whalley-wilmott-1"] = PaperFigure(
    config="bands",
    subject="No-trade regions of a sold call, with fixed and proportional costs",
    topic="No-trade regions",
    draw=_bands,
    source="Whalley and Wilmott (1999), Figure 1",
)
