"""The commands as functions that return pandas frames. See docs/python.md."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from tchedge_cli.arguments import checked
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, located, log
from tchedge_cli.experiments.backtest import Backtest
from tchedge_cli.experiments.compare import Comparison, contestants, objective_named
from tchedge_cli.experiments.hedge import Past, hedge_rows
from tchedge_cli.experiments.history import history_row
from tchedge_cli.experiments.obstacle import KINK_COLUMNS, kink_rows, obstacle_rows
from tchedge_cli.experiments.price import check_price, greek_rows, price_rows
from tchedge_cli.experiments.simulate import check_simulation, simulation_rows
from tchedge_cli.experiments.statement import chosen_window, statement_rows
from tchedge_cli.experiments.sweep import Row, sweep_rows, to_frame
from tchedge_cli.inputs.experiment import Experiment, load_experiment, plain_tree
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.history import History
from tchedge_cli.papers.catalogue import TABLES
from tchedge_cli.papers.reproduce import load_inputs, reproduce
from tchedge_cli.readers.prices.reader import Reading, load_history, take_history
from tchedge_cli.syntax.numerals import listed_as, suggest_name

Config = str | Path | Mapping[str, Any] | Experiment
Prices = str | Path | pd.Series | pd.DataFrame | ArrayLike | History
Changes = Mapping[str, Any] | None


def _overrides(changes: Changes) -> list[tuple[str, Any]]:
    overrides = []
    for key, value in (changes or {}).items():
        with located(f"changes: {key}"):
            overrides.append((key, plain_tree(value)))
    return overrides


@checked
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
    scheduler: str | None = None,
) -> pd.DataFrame:
    with open_executor(workers, scheduler) as executor:
        points = sweep_rows(experiment, lambda each: compute(each, executor), executor, check)
        return to_frame(row for rows in points for row in rows)


@checked
def price(
    config: Config,
    changes: Changes = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Each strategy's bid and ask."""
    return _run(load(config, changes), price_rows, check_price, workers, scheduler)


@checked
def greeks(config: Config, changes: Changes = None) -> pd.DataFrame:
    """The Black-Scholes value and greeks of each leg and of the book."""
    return _run(load(config, changes), lambda scenario, _: greek_rows(scenario))


@checked
def simulate(
    config: Config,
    changes: Changes = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Each strategy's P&L on the same simulated paths."""
    return _run(load(config, changes), simulation_rows, check_simulation, workers, scheduler)


@checked
def compare(
    config: Config,
    changes: Changes = None,
    *,
    objective: str = "indifference",
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Each strategy at its best setting, best first."""
    objective = objective_named(objective)
    return _run(
        load(config, changes),
        lambda scenario, executor: Comparison.run(scenario, objective, executor).rows(),
        lambda scenario: contestants(scenario, objective),
        workers,
        scheduler,
    )


@checked
def hedge(
    config: Config,
    changes: Changes = None,
    *,
    holding: float,
    prices: Prices | None = None,
    since: object = None,
) -> pd.DataFrame:
    """The trade that each strategy makes now, from `holding` shares."""
    past = None if prices is None else Past.since(read_prices(prices), _text(since))
    return _run(load(config, changes), lambda scenario, _: hedge_rows(scenario, holding, past))


@checked
def read_prices(
    prices: Prices,
    *,
    column: str | None = None,
    ticker: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    periods_per_year: float | None = None,
) -> History:
    """A price file, 'sample', a pandas object or a list, for `history`, `backtest` and `hedge`."""
    reading = Reading(column, ticker, sheet, date_order, decimal, periods_per_year)
    if isinstance(prices, History):
        if reading != Reading(periods_per_year=periods_per_year):
            log.warning("a History is already read, so only periods_per_year applies to it")
        return replace(prices, periods_per_year=periods_per_year) if periods_per_year else prices
    if isinstance(prices, str | Path):
        return load_history(prices, reading)
    return take_history(prices, reading)


@checked
def history(prices: Prices) -> pd.DataFrame:
    """How the prices were read, and their volatility."""
    return to_frame([history_row(read_prices(prices))])


@checked
def backtest(
    config: Config,
    prices: Prices,
    changes: Changes = None,
    *,
    trailing: str | int | None = None,
    step: str | int = 1,
    by_window: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Each strategy's P&L over rolling windows of a history."""
    posed = partial(Backtest.of, history=read_prices(prices), step=step, trailing=trailing)

    def rows(scenario: Scenario, executor: Executor) -> list[Row]:
        test = posed(scenario)
        return (test.window_rows if by_window else test.rows)(test.run(executor))

    return _run(
        load(config, changes), rows, lambda scenario: posed(scenario).check(), workers, scheduler
    )


@checked
def ledger(
    config: Config,
    prices: Prices,
    changes: Changes = None,
    *,
    trailing: str | int | None = None,
    window: object = None,
) -> pd.DataFrame:
    """One window of a backtest, trade by trade: the latest, or the one that starts at `window`."""
    read = read_prices(prices)

    def rows(scenario: Scenario, _: Executor) -> list[Row]:
        test = Backtest.of(scenario, read, 1, trailing)
        return statement_rows(test, chosen_window(test, _text(window)))

    return _run(load(config, changes), rows)


def _text(date: object) -> str | None:
    return None if date is None else str(date)


@checked
def obstacle(
    config: Config, changes: Changes = None, *, spots: Sequence[float] = ()
) -> pd.DataFrame:
    """The obstacle problem's value, delta and obstacle at each spot."""
    return _run(load(config, changes), lambda scenario, _: obstacle_rows(scenario, spots))


@checked
def kinks(config: Config, changes: Changes = None) -> pd.DataFrame:
    """Each kink of the obstacle problem, and the time to expiry below which it exists."""
    experiment = load(config, changes)
    frame = _run(experiment, lambda scenario, _: kink_rows(scenario))
    return frame.reindex(columns=[*experiment.swept_keys, *KINK_COLUMNS])


@checked
def table(name: str, changes: Changes = None, *, workers: int | None = None) -> pd.DataFrame:
    """A paper's table, a row a cell, with the printed figure and a verdict."""
    if (listed := listed_as(name, TABLES)) is None:
        raise InputError(f"{name}: no such table; {suggest_name(name, TABLES)}")
    inputs = load_inputs(TABLES[listed], _overrides(changes))
    with open_executor(workers) as executor:
        return reproduce(TABLES[listed], inputs, executor).frame
