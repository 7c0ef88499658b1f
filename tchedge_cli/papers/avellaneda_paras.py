"""Avellaneda and Parás (1994), Table 1."""

import math
from collections.abc import Iterator

import numpy as np

from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.lineup import entries
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.papers.table import Cell, Quantity, Table
from tchedge_cli.problem import Problem

# The paper gives no step counts. These were found by search, and each fits both Leland numbers.
_TREE_STEPS = {0.01: 10, 0.1: 100, 0.5: 2500}


def coarse_tree(problem: Problem, leland_number: float, steps: int) -> float:
    """Return the two-volatility value on an explicit trinomial tree rooted at the forward price.

    Its nodes lie σ √((1 + A) Δt) apart in log price, with no regard for the strike.
    """
    market = problem.market
    end = problem.end
    payoff = problem.liability.payoffs[-1]
    variance = market.variance.integral(0.0, end) / steps
    spacing = math.sqrt((1 + leland_number) * variance)
    values = payoff.value(market.forward(end) * np.exp(spacing * np.arange(-steps, steps + 1)))
    for _ in range(steps):
        slope = (values[2:] - values[:-2]) / (2 * spacing)
        gamma = np.diff(values, 2) / spacing**2 - slope
        values = values[1:-1] + variance / 2 * (gamma + leland_number * np.abs(gamma))
    return market.discount(end) * float(values[0])


def _cells(experiment: Experiment, executor: Executor) -> Iterator[Cell]:
    for _, scenario in experiment.points:
        for entry in entries(scenario):
            quote = entry.on(scenario.problem()).quote()
            leland_number = round(quote.leland_number or 0.0, 2)
            keys = (scenario.new_legs.legs[0].expiry, scenario.market.spot, leland_number)
            yield Cell(keys, "initial_cost", quote.value)
            steps = _TREE_STEPS.get(scenario.end)
            if 0 < leland_number < 1 and steps:
                tree = coarse_tree(scenario.problem(), leland_number, steps)
                yield Cell(keys, "initial_cost_coarse_tree", tree)


TABLES = (
    Table(
        name="obstacle-i",
        title="Avellaneda and Parás (1994), Table 1",
        subject="The initial cost of hedging a binary",
        topic="The initial cost of hedging",
        keys={"expiry": "Years to expiry", "spot": "Spot", "leland_number": "A"},
        quantities={
            "initial_cost": Quantity("Cost", 2),
            "initial_cost_coarse_tree": Quantity("Tree", 2, variant=True),
        },
        compute=_cells,
        tolerance=lambda cell, printed: 0.01,
        across="leland_number",
        section="expiry",
        labels={"leland_number": lambda key: f"A = {float(key):.2f}"},
        causes={
            "coarse-grid": "The paper seems to have used a coarse tree. Ours agrees with an "
            "independent solver and, at the shortest expiry, with the short-time solution.",
            "unexplained": "The tree does not explain this figure either.",
        },
        remark="Cost is our result. Tree is evidence only: a trinomial tree of 10, 100 and 2,500 "
        "steps at the three expiries, counts that were found by search.",
        independent_accuracy=0.005 + 0.002,  # the independent solver's and our own
    ),
)
