"""The risk-reward paper, Tables I and II."""

import math
from collections.abc import Iterator
from functools import partial

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.quoting.quotes import price_rows
from tchedge_cli.experiments.simulation.runs import simulate
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.papers.table import Cell, Key, Printed, Quantity, Table, percent
from tchedge_cli.strategies.risk_reward import RiskRewardSettings
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import validated

PAPER_PATHS = 10_000
PAPER_SHAPE_ERROR = 0.1  # its own standard error for skew and kurtosis

# Table II's blocks: the key that each varies, and how many of its units make one of ours.
_VARIED = {
    "volatility": ("market.volatility", 1),
    "strike": ("book.0.strike", 1),
    "horizon_months": ("strategies.0.horizon", 12),
    "expiry_months": ("book.0.expiry", 12),
    "drift": ("market.drift", 1),
}


class Variations(fields.Block):
    """The `paper` block of a table whose rows each vary one input."""

    volatility: tuple[fields.Volatility, ...] = ()
    strike: tuple[fields.Price, ...] = ()
    horizon_months: tuple[fields.Positive, ...] = ()
    expiry_months: tuple[fields.Positive, ...] = ()
    drift: tuple[fields.Rate, ...] = ()


def _cells(scenario: Scenario, executor: Executor) -> list[Cell]:
    """Return the cells of one row of a table.

    The run ends at the last trade within the horizon; `trades` prints the ratio rounded.
    """
    (settings,) = scenario.strategies
    assert isinstance(settings, RiskRewardSettings)
    (quote,) = price_rows(scenario, executor)
    periods = settings.horizon / quote["interval"]
    if periods < 1:
        raise InputError("strategies.0.horizon: holds no trade at this cost; make it longer")
    stop = {"horizon": math.floor(periods) * quote["interval"]}
    simulation = scenario.simulation.model_copy(update=stop)
    (result,) = simulate(scenario.model_copy(update={"simulation": simulation}), executor)
    cells = [
        Cell((), "trades", round(periods)),
        Cell((), "adjusted_vol_pct", quote["volatility"] and 100 * quote["volatility"]),
        Cell((), "bs_price", quote["black_scholes"]),
        Cell((), "adjusted_price", quote["ask"]),
    ]
    found = dict(result.estimates())
    if "skew" not in found:
        raise InputError("book: its hedge has no risk to tabulate; use an option near the money")
    found["ratio"] = found["mean"].over(found["sd"]).times(100)
    names = {
        "gain": "mean",
        "risk": "sd",
        "skew": "skew",
        "kurtosis": "kurtosis",
        "realized_ratio_pct": "ratio",
    }
    return cells + [Cell.estimated((), quantity, found[name]) for quantity, name in names.items()]


def _by_cost(experiment: Experiment, executor: Executor) -> Iterator[Cell]:
    for _, scenario in experiment.points:
        for cell in _cells(scenario, executor):
            yield cell._replace(keys=(scenario.costs.build().round_trip,))


def _one_at_a_time(experiment: Experiment, executor: Executor) -> Iterator[Cell]:
    variations = validated(Variations, experiment.tree.get("paper"), ("paper",))
    done: dict[Scenario, list[Cell]] = {}  # the base case is a row of every block
    for varied, (key, units) in _VARIED.items():
        for value in getattr(variations, varied):
            scenario = experiment.with_values([(key, value / units)]).scenario
            if scenario not in done:
                done[scenario] = _cells(scenario, executor)
            yield from (cell._replace(keys=(varied, value)) for cell in done[scenario])


def _tolerance(cell: Cell, printed: Printed) -> float:
    """Return half a printed digit, plus four times the paper's and our standard errors combined."""
    if cell.std_error is None or cell.paths is None:
        return printed.half_unit
    theirs = cell.std_error * math.sqrt(cell.paths / PAPER_PATHS)
    if cell.quantity in ("skew", "kurtosis"):
        theirs = PAPER_SHAPE_ERROR
    return printed.half_unit + 4 * math.hypot(theirs, cell.std_error)


def _block_name(key: Key) -> str:
    return str(key).replace("_months", " in months")


_table = partial(
    Table,
    quantities={
        "trades": Quantity("Trades", 0),
        "adjusted_vol_pct": Quantity("Adj. vol. (%)", 1),
        "bs_price": Quantity("BS price", 2),
        "adjusted_price": Quantity("Adj. price", 2),
        "gain": Quantity("Gain", 4, ".3f"),
        "risk": Quantity("Risk", 4, ".3f"),
        "skew": Quantity("Skew", 2, ".1f"),
        "kurtosis": Quantity("Kurt.", 2, ".1f"),
        "realized_ratio_pct": Quantity("Ratio (%)", 1, ".0f"),
    },
    tolerance=_tolerance,
    labels={"round_trip": percent, "varied": _block_name},
)
TABLES = (
    _table(
        name="risk-reward-i",
        title="Risk-reward paper, Table I",
        subject="How far the asymptotics hold as costs grow",
        topic="How far the asymptotics hold",
        keys={"round_trip": "Cost"},
        compute=_by_cost,
    ),
    _table(
        name="risk-reward-ii",
        title="Risk-reward paper, Table II",
        subject="One input varied at a time",
        topic="Gain and risk, by input",
        keys={"varied": "Varying", "value": "Value"},
        compute=_one_at_a_time,
        section="varied",
    ),
)
