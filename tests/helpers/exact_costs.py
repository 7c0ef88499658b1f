"""Certainty equivalents of simulated costs of hedging."""

from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import MonteCarlo
from tchedge_cli.engine.statistics import certainty_equivalent
from tchedge_cli.experiments.lineup import entries


def certain_costs(scenario, paths):
    """Without the quotes, which do not enter the comparison."""
    hedges = [entry.on(scenario.problem()) for entry in entries(scenario)]
    outcomes = MonteCarlo(Plan.of(scenario.problem(), hedges), paths, scenario.simulation.seed).run(
        Executor(1)
    )
    aversion = scenario.risk_aversion / scenario.problem().market.discount(scenario.end)
    return [certainty_equivalent(-outcome.gain, aversion) for outcome in outcomes]
