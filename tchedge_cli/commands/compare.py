"""`compare`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from tchedge_cli.jobs.command import command
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.inputs.schema import Scenario
    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.options.shared import AnyPrices

_SCORES = {
    "indifference": "the certainty equivalent",
    "sd": "the standard deviation",
    "es": "the 95% expected shortfall",
}


class CompareOptions(shared.Windows, shared.Common):
    """The options of `compare`."""

    objective: str = option(
        kinds.TEXT,
        "Rank by indifference, sd or es.",
        default="indifference",
        metavar="NAME",
        is_stored=True,
    )
    prices: AnyPrices | None = option(
        kinds.PRICES,
        "A history: tune on its first half, and rank on its second.",
        default=None,
        metavar="FILE",
        is_stored=True,
    )
    finest: str | float | None = option(
        kinds.TIME,
        "The shortest interval to try, such as 1/8d.",
        default=None,
        metavar="TIME",
        is_stored=True,
    )


@command(
    CompareOptions,
    question="Which strategy, at which setting, is best for my costs and risk aversion?\n\n"
    "-o FILE.yaml writes the experiment with the tuned rules, best first.",
    writes_experiment=True,
    example="compare call-spread --objective sd",
)
def compare(job: Job[CompareOptions]) -> Result:
    """Return each strategy at its best setting, ranked on simulated paths or on `prices`.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, best first, with `tuned`, `score` and `verdict`. Without a sweep,
        `attrs["changes"]` puts the tuned rules into an experiment.

    Examples
    --------
    >>> changes = {"strategies": ["unhedged", "leland"], "simulation.paths": 2000}
    >>> tchedge.compare("implied", changes, objective="sd").strategy[0]
    'leland'
    """
    from tchedge_cli.experiments import summary
    from tchedge_cli.experiments.ranking import comparison
    from tchedge_cli.experiments.ranking.charge import VALUE_COLUMNS
    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.inputs.writing import as_yaml
    from tchedge_cli.jobs.histories import span_of
    from tchedge_cli.jobs.result import Result, frame_of
    from tchedge_cli.report.charge import answer_sheet
    from tchedge_cli.report.layouts import View

    job.one_scenario()
    if job.writes_experiment:
        job.require_one_point("an experiment with the tuned rules")
    options = job.options
    objective = comparison.objective_named(options.objective)
    span = span_of(job) if options.has("prices") else None
    finest = None if options.finest is None else str(options.finest)

    def check(scenario: Scenario) -> object:
        return comparison.contestants(scenario, objective, span, finest)

    def compute(scenario: Scenario) -> Answer:
        ranking = comparison.Comparison.run(scenario, objective, job.executor, span, finest)
        return Answer(ranking.rows(), ranking)

    def draw() -> Figure:
        from tchedge_cli.report.decision_plots import frontier

        ranking = answers[0].detail
        return frontier(ranking.families(job.executor), ranking.fair_value)

    columns = (*summary.COLUMNS, *comparison.STANDING_COLUMNS)
    view = View(
        f"Best first. The score is {_SCORES[objective]} of all that the book costs you.",
        keys=("strategy",),
        columns=(*columns, *(["windows"] if span else []), *VALUE_COLUMNS),
        plotted=("score",),
        main=("tuned", "score", "gap", "verdict", "break_even", "sd", "trades"),
        across_a_sweep=("tuned", "score", "verdict"),
    )
    answers = job.each_point(view, compute, check)
    if job.experiment.is_sweep:
        return Result(frame_of(job, view, answers), view, is_simulated=span is None)
    rows, ranking = answers[0]
    assert isinstance(rows, list)
    view = replace(view, preface=[answer_sheet(ranking, rows)])
    changes = {"strategies": ranking.tuned_strategies()}
    comments = ["Its rules are tuned by 'tchedge compare', best first."]
    return Result(
        frame_of(job, view, answers),
        view,
        draw,
        is_simulated=span is None,
        attrs={"changes": changes},
        as_experiment=partial(as_yaml, job.experiment, changes, comments),
    )
