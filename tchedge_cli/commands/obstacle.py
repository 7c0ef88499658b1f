"""`obstacle`, and its `--kinks`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from tchedge_cli.jobs.command import command, function
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import option, shell_flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.experiments.sweep import Row
    from tchedge_cli.inputs.schema import Scenario
    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.report.layouts import View


class ObstacleOptions(shared.Common):
    """The options of `obstacle`."""

    spots: Sequence[float] | None = option(
        kinds.NUMBERS,
        "The prices to show; by default some round the strikes.",
        default=None,
        metavar="PRICE",
        flags=("--spot",),
        is_stored=True,
    )
    kinks: bool = shell_flag(
        kinds.SWITCH,
        "List the kinks and when they smooth out instead.",
        default=False,
        is_stored=True,
    )


@command(
    ObstacleOptions,
    question="What are the value, the delta and the kinks of the obstacle problem?",
    example="obstacle binary --spot 97",
)
def obstacle(job: Job[ObstacleOptions]) -> Result:
    """Return the solution of Avellaneda and Parás's obstacle problem, for large costs.

    Returns
    -------
    pandas.DataFrame
        A row for each spot, with `value`, `delta` and `obstacle`.

    Examples
    --------
    >>> print(tchedge.obstacle("binary", spots=[97]).value[0].round(1))
    37.6
    """
    from tchedge_cli.experiments.quoting.obstacle import obstacle_rows
    from tchedge_cli.report.layouts import View

    if job.options.kinks:
        job.options.warn_unused("spots", "the kinks lie at the strikes")
        return _kinks(job)
    view = View("The obstacle problem", keys=("spot",), plotted=("value",))
    return _solved(job, view, partial(obstacle_rows, spots=job.options.spots or ()))


@function(shared.Common)
def kinks(job: Job[shared.Common]) -> Result:
    """Return each kink of the obstacle problem, and the time to expiry below which it exists.

    Returns
    -------
    pandas.DataFrame
        A row for each kink.

    Examples
    --------
    >>> print(tchedge.kinks("call-rebate").until_time_to_expiry[0].round(2))
    0.35
    """
    return _kinks(job)


def _kinks(job: Job[shared.Common]) -> Result:
    from tchedge_cli.experiments.quoting.obstacle import KINK_COLUMNS, kink_rows
    from tchedge_cli.report.layouts import View

    title = "Kinks, and the time to expiry below which each exists"
    strike, until = KINK_COLUMNS
    return _solved(
        job, View(title, keys=(strike,), columns=KINK_COLUMNS, plotted=(until,)), kink_rows
    )


def _solved(
    job: Job[shared.Common], view: View, rows_of: Callable[[Scenario], list[Row]]
) -> Result:
    from tchedge_cli.experiments.quoting.obstacle import obstacle_strategy, value_curves
    from tchedge_cli.jobs.result import Result, frame_of

    job.keep_to_one_thread()
    scenario = job.one_scenario()

    def draw() -> Figure:
        from tchedge_cli.report.value_plots import value_functions

        return value_functions(value_curves(scenario), "Value function of the obstacle problem")

    return Result(frame_of(job, view, job.each_point(view, rows_of, obstacle_strategy)), view, draw)
