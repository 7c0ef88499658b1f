"""The commands as functions that return pandas frames. See docs/python.md."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tchedge_cli.engine.executor import Executor, open_executor
from tchedge_cli.errors import InputError, suggest
from tchedge_cli.experiments.obstacle import KINK_COLUMNS, kink_rows, obstacle_rows
from tchedge_cli.experiments.price import check_price, greek_rows, price_rows
from tchedge_cli.experiments.simulate import check_simulation, simulation_rows
from tchedge_cli.experiments.sweep import Row, sweep_rows, to_frame
from tchedge_cli.inputs.experiment import Experiment, load_experiment, plain_tree
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.papers.catalogue import TABLES
from tchedge_cli.papers.reproduce import load_inputs, reproduce

Config = str | Path | Mapping[str, Any] | Experiment
Changes = Mapping[str, Any] | None


def _overrides(changes: Changes) -> list[tuple[str, Any]]:
    return [(key, plain_tree(value)) for key, value in (changes or {}).items()]


def load(config: Config, changes: Changes = None) -> Experiment:
    """Read a file, a bundled example or a mapping. `changes` maps dotted keys, like `--set`."""
    if isinstance(config, Experiment):
        return config.with_values(_overrides(changes)) if changes else config
    return load_experiment(config, _overrides(changes))


def _run(
    experiment: Experiment,
    compute: Callable[[Scenario, Executor], list[Row]],
    check: Callable[[Scenario], object] | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    with open_executor(workers) as executor:
        points = sweep_rows(experiment, lambda each: compute(each, executor), executor, check)
        return to_frame(row for rows in points for row in rows)


def price(config: Config, changes: Changes = None, *, workers: int | None = None) -> pd.DataFrame:
    """Each strategy's bid and ask."""
    return _run(load(config, changes), price_rows, check_price, workers)


def greeks(config: Config, changes: Changes = None) -> pd.DataFrame:
    """The Black-Scholes value and greeks of each leg and of the book."""
    return _run(load(config, changes), lambda scenario, _: greek_rows(scenario))


def simulate(
    config: Config, changes: Changes = None, *, workers: int | None = None
) -> pd.DataFrame:
    """Each strategy's P&L on the same simulated paths."""
    return _run(load(config, changes), simulation_rows, check_simulation, workers)


def obstacle(
    config: Config, changes: Changes = None, *, spots: Sequence[float] = ()
) -> pd.DataFrame:
    """The obstacle problem's value, delta and obstacle at each spot."""
    return _run(load(config, changes), lambda scenario, _: obstacle_rows(scenario, spots))


def kinks(config: Config, changes: Changes = None) -> pd.DataFrame:
    """Each kink of the obstacle problem, and the time to expiry below which it exists."""
    experiment = load(config, changes)
    frame = _run(experiment, lambda scenario, _: kink_rows(scenario))
    return frame.reindex(columns=[*experiment.swept_keys, *KINK_COLUMNS])


def table(name: str, changes: Changes = None, *, workers: int | None = None) -> pd.DataFrame:
    """A paper's table, a row a cell, with the printed figure and a verdict."""
    if name not in TABLES:
        raise InputError(f"{name}: no such table; {suggest(name, TABLES)}")
    inputs = load_inputs(TABLES[name], _overrides(changes))
    with open_executor(workers) as executor:
        return reproduce(TABLES[name], inputs, executor).frame
