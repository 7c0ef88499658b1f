"""`fit`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.jobs.command import command
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.fitting.worlds import Fitted
    from tchedge_cli.inputs.schema import Scenario
    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result
    from tchedge_cli.options.shared import AnyPrices, AnyTable
    from tchedge_cli.readers.chain import Chain


class FitOptions(shared.Span, shared.Common):
    """The options of `fit`."""

    chain: AnyTable | Sequence[AnyTable] | None = option(
        kinds.TABLES,
        "Quotes to reprice, or 'sample'; several are joined. By default the book's marks.",
        default=None,
        metavar="FILE",
        is_stored=True,
    )
    weights: str | None = option(
        kinds.one_of("vega", "equal"),
        "Of the quotes: vega (default), which favours those near the money, or equal.",
        default=None,
        metavar="NAME",
        is_stored=True,
    )
    layout: str | Path | Mapping[str, Any] | None = option(
        kinds.LAYOUT,
        "How to read the chain: a bundled layout's name, or a layout file.",
        default=None,
        metavar="NAME",
        is_stored=True,
        needs="chain",
    )
    prices: AnyPrices | None = option(
        kinds.PRICES,
        "A history to move like, with its 30-day implied volatility.",
        default=None,
        metavar="FILE",
        is_stored=True,
    )
    model: str = option(
        kinds.one_of("heston", "jumps", "both", "elasticity"),
        "heston, jumps, both or elasticity.",
        default="heston",
        metavar="NAME",
        is_stored=True,
    )


@command(
    FitOptions,
    question="Which world fits these quotes, or this history?\n\n"
    "-o FILE.yaml writes the experiment with that world, ready to run.",
    example="fit puts --chain sample --model both -o fitted.yaml",
    writes_experiment=True,
)
def fit(job: Job[FitOptions]) -> Result:
    """Return the world that fits a chain, a history with `implied`, or else the book's marks.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, with `value` and `value_se`, which are NaN if the data do not pin
        it down. `attrs["changes"]` puts that world, and any dividends that the quotes imply, into
        an experiment. `attrs["world"]` is the world alone. `attrs["legs"]` has the book's prices on
        the screen and in the world, and `attrs["prices"]` the changes that give it the first.

    Examples
    --------
    >>> fitted = tchedge.fit("puts", chain="sample")
    >>> "world_value" in tchedge.price("puts", fitted.attrs["changes"])
    True
    """
    from tchedge_cli.experiments.sweep import Answer
    from tchedge_cli.inputs.writing import as_yaml
    from tchedge_cli.jobs.rerun import is_of_earlier_release
    from tchedge_cli.jobs.result import Result, frame_of
    from tchedge_cli.report.charge import legs_sheet
    from tchedge_cli.report.layouts import View

    job.keep_to_one_thread()
    job.drop_sweep()
    scenario = job.one_scenario()
    if scenario.market.volatility_shift or scenario.market.spot_shift:
        log.warning("a fit is to the quotes as they are, so the market's shifts are not used")
    fitting = _fitting(job)

    def compute(scenario: Scenario) -> Answer:
        fitted = fitting(scenario)
        if is_of_earlier_release(
            job.stored, job.name
        ):  # which gives back just the rows that it had
            return Answer(
                [row for row in fitted.rows if row["parameter"] != "rms_error_near"], fitted
            )
        return Answer(fitted.rows, fitted)

    what = "moves as the history did" if job.options.has("prices") else "reprices the quotes"
    view = View(
        f"The world that {what}, with standard errors",
        keys=("parameter",),
        columns=("parameter", "value", "value_se", "note"),
    )
    answers = job.each_point(view, compute)
    fitted: Fitted = answers[0].detail
    if fitted.legs:
        view = replace(view, preface=[legs_sheet(fitted.legs)])

    def draw() -> Figure:
        from tchedge_cli.report.fit_plots import history_and_world, smiles

        if fitted.quotes:
            return smiles(*fitted.quotes)
        return history_and_world(*fitted.beside_history(scenario))

    comments = [f"Its world is from 'tchedge fit --model {job.options.model}'."]
    comments += [
        f"The data do not pin down {name}; its value is one of many." for name in fitted.loose
    ]
    return Result(
        frame_of(job, view, answers),
        view,
        draw,
        attrs={
            "world": fitted.fit.world,
            "changes": fitted.changes,
            "prices": fitted.screen_changes,
            "legs": [each._asdict() for each in fitted.legs],
        },
        as_experiment=partial(
            as_yaml, job.experiment, fitted.changes | fitted.screen_changes, comments
        ),
    )


def _fitting(job: Job[FitOptions]) -> Callable[[Scenario], Fitted]:
    """Read what the world is to be fitted to, and return the function that fits it."""
    from tchedge_cli.fitting import worlds
    from tchedge_cli.jobs.histories import span_of

    options = job.options
    if not options.has("prices"):
        chain = _chain(job) if options.has("chain") else None
        return partial(
            worlds.fitted_to_quotes,
            chain=chain,
            model=options.model,
            by_vega=options.weights != "equal",
        )
    if options.has("chain"):
        raise InputError(
            f"{option_name('prices')} is given too; fit to one of them", option_name("chain")
        )
    if not options.has("implied"):
        raise InputError(
            "missing, and prices alone say little of the variance; add it, or draw paths from the "
            "prices themselves with 'world: {resample: {prices: FILE}}'",
            option_name("implied"),
        )
    options.warn_unused("weights", "a history has no quotes")
    span = span_of(job)
    assert span.implied is not None
    days = slice(span.first, span.last + 1)
    prices = span.history.prices[days]
    implied = span.implied[days]
    return lambda _: worlds.fitted_to_history(prices, implied, span.history.period, options.model)


def _chain(job: Job[FitOptions]) -> Chain:
    from tchedge_cli.inputs.layout_block import layout_given
    from tchedge_cli.inputs.python_values import as_file, plain_tree
    from tchedge_cli.readers.chain import ChainKeys, load_chains
    from tchedge_cli.syntax.moments import parse_moment

    options = job.options
    scenario = job.experiment.scenario
    if scenario.market.date is None:
        reason = "missing; give the day on which the chain was quoted"
        raise InputError(reason, job.experiment.source, "market.date")
    keys = ChainKeys(
        day=parse_moment(scenario.market.date)[0],
        spot=scenario.market.spot,
        ticker=options.ticker or scenario.traded.ticker,
        layout=layout_given(plain_tree(options.layout), option_name("layout"), is_chain=True),
        sheets=options.files_of("sheet"),
    )
    return load_chains([as_file(each, "chain") for each in options.files_of("chain")], keys)
