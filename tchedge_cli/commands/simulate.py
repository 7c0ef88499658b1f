"""`simulate`, and the paths that it draws."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tchedge_cli.errors import located
from tchedge_cli.jobs.command import command, plain_function
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import option

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.inputs.schema import Scenario
    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.report.layouts import View


class SimulateOptions(shared.Explaining, shared.Common):
    """The options of `simulate`."""

    by_path: bool = option(
        kinds.SWITCH, "Give each path's P&L in place of statistics.", default=False, is_stored=True
    )


@command(
    SimulateOptions,
    question="What P&L does each strategy give on the same simulated paths?",
    example="simulate call --columns mean,sd --plot pnl.png",
)
def simulate(job: Job[SimulateOptions]) -> Result:
    """Return each strategy's P&L on the same simulated paths.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, in present value. Each estimate has its error in a `_se` column.

    Examples
    --------
    >>> list(tchedge.simulate("call", {"simulation.paths": 1000}, columns=["sd"]))
    ['strategy', 'sd', 'sd_se']
    """
    from tchedge_cli.engine.explain import PARTS
    from tchedge_cli.experiments import summary
    from tchedge_cli.experiments.simulation import runs
    from tchedge_cli.experiments.simulation.shared_paths import SharedPaths
    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.jobs.result import Result, frame_of

    job.one_scenario()
    options = job.options
    executor = job.executor
    scenarios = [point.scenario for point in job.experiment.points]
    details = ("final_spot", *PARTS) if options.explain else ("final_spot",)
    if options.by_path:
        with located(job.experiment.source):
            runs.check_path_rows(scenarios)
    shared_paths = SharedPaths(scenarios, details)

    def compute(scenario: Scenario) -> Answer:
        if executor.scenarios_at_once == 1:  # points come in order, and neighbours can share paths
            results = shared_paths.next(executor)
        else:
            results = runs.simulate(scenario, executor, details)
        if options.by_path:
            return Answer(runs.path_rows(results), results)
        pairs = zip(summary.rows_of(results), results, strict=True)
        return Answer([row | each.against_market() | each.tail() for row, each in pairs], results)

    def draw() -> Figure:
        from tchedge_cli.report.pnl_plots import histograms

        return histograms(answers[0].detail)

    view = _view(options)
    answers = job.each_point(view, compute, runs.check_simulation)
    return Result(frame_of(job, view, answers), view, draw, is_simulated=True)


def _view(options: SimulateOptions) -> View:
    from tchedge_cli.experiments import summary
    from tchedge_cli.report.layouts import View

    title = "Simulated P&L in present value"
    if options.by_path:
        return View(title, keys=("path", "strategy"))
    columns = summary.columns_of(options.explain)
    return View(
        f"{title}, with standard errors",
        keys=("strategy",),
        columns=(*columns, *summary.MARKET_COLUMNS, *summary.TAIL_COLUMNS, "worst_se"),
        plotted=("mean", "sd"),
        transpose=True,
        across_a_sweep=summary.MAIN_COLUMNS,
    )


@plain_function(shared.Loading)
def paths(job: Job[shared.Loading]) -> pd.DataFrame:
    """Return the prices that `simulate` draws for this experiment.

    Returns
    -------
    pandas.DataFrame
        A row for each path, counted from 1, and a column for each time, in years of trading time.
        The times are those on which some strategy trades, or a leg expires.

    Examples
    --------
    >>> tchedge.paths("smooth", {"simulation.paths": 10}).shape
    (10, 53)
    """
    from tchedge_cli.experiments.simulation.runs import simulated_prices

    scenario = job.one_scenario()
    job.require_one_point("paths")
    with job.guarded():
        return simulated_prices(scenario)
