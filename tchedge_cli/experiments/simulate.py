"""`simulate`: every strategy on the same simulated paths."""

from collections.abc import Sequence

from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import MonteCarlo
from tchedge_cli.experiments.lineup import Entry, entries, position
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.strategies.base import AnyStrategy


def check_simulation(scenario: Scenario) -> list[AnyStrategy]:
    problem = position(scenario)
    return [entry.ready_to_trade(problem) for entry in entries(scenario)]


def monte_carlo(scenario: Scenario, strategies: Sequence[AnyStrategy]) -> MonteCarlo:
    settings = scenario.simulation
    return MonteCarlo(Plan.of(strategies, settings.horizon), settings.paths, settings.seed)


def simulate(scenario: Scenario, executor: Executor) -> list[Result]:
    lineup, problem = entries(scenario), position(scenario)
    strategies = [entry.ready_to_trade(problem) for entry in lineup]
    run = monte_carlo(scenario, strategies)
    premiums = list(map(Entry.premium, lineup, strategies))
    return [
        Result(entry.name, problem, scenario.sign, premium, outcome)
        for entry, premium, outcome in zip(lineup, premiums, run.run(executor), strict=True)
    ]
