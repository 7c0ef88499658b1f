"""`simulate`: every strategy on the same simulated paths."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tchedge_cli import limits
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import MonteCarlo, check_size
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.lineup import covered, entries, position
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.strategies.base import AnyStrategy


def check_simulation(scenario: Scenario) -> list[AnyStrategy]:
    problem = position(scenario)
    return [each for _, each in covered(entries(scenario), lambda e: e.ready_to_trade(problem))]


def monte_carlo(
    scenario: Scenario, strategies: Sequence[AnyStrategy], details: tuple[str, ...] = ()
) -> MonteCarlo:
    settings = scenario.simulation
    plan = replace(Plan.of(strategies, settings.horizon), details=details)
    return MonteCarlo(plan, settings.paths, settings.seed)


def simulate(scenario: Scenario, executor: Executor, details: tuple[str, ...] = ()) -> list[Result]:
    problem = position(scenario)
    check_size(scenario.simulation.paths, len(entries(scenario)), 1)
    ready = covered(entries(scenario), lambda entry: entry.solved(problem))
    lineup, (strategies, premiums) = (
        [e for e, _ in ready],
        zip(*(each for _, each in ready), strict=True),
    )
    run = monte_carlo(scenario, strategies, details)
    return [
        Result(entry.name, problem, scenario.sign, premium, outcome)
        for entry, premium, outcome in zip(lineup, premiums, run.run(executor), strict=True)
    ]


def check_path_rows(scenarios: Sequence[Scenario]) -> None:
    rows = sum(each.simulation.paths * len(entries(each)) for each in scenarios)
    if rows > limits.PATH_ROWS:
        raise InputError(
            f"--by-path: {rows:,} rows are past the limit of {limits.PATH_ROWS:,}; lower "
            "simulation.paths"
        )


def path_rows(results: Sequence[Result]) -> pd.DataFrame:
    """Path by path, counted from 1."""

    def interleaved(read: Callable[[Result], Array]) -> Array:
        return np.transpose([read(result) for result in results]).ravel()

    paths = len(results[0].pnl)
    columns = {
        "path": np.repeat(np.arange(1, paths + 1), len(results)),
        "strategy": [result.name for result in results] * paths,
        "pnl": interleaved(lambda result: result.pnl),
        "costs": interleaved(lambda result: result.outcome.costs),
        "trades": interleaved(lambda result: result.outcome.trades).astype(int),
        "final_spot": interleaved(lambda result: result.outcome.details["final_spot"]),
    }
    return pd.DataFrame(columns)
