"""Avellaneda and Parás (1994), Table 1."""

from collections.abc import Iterator

from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.lineup import entries
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.papers.table import Cell, Quantity, Table


def _cells(experiment: Experiment, executor: Executor) -> Iterator[Cell]:
    for _, scenario in experiment.points:
        for entry in entries(scenario):
            quote = entry.on(scenario.problem()).quote()
            leland_number = round(quote.leland_number or 0.0, 2)
            keys = (scenario.new_legs.legs[0].expiry, scenario.market.spot, leland_number)
            yield Cell(keys, "initial_cost", quote.value)


TABLES = (
    Table(
        name="obstacle-i",
        title="Avellaneda and Parás (1994), Table 1",
        subject="The initial cost of hedging a binary",
        topic="The initial cost of hedging",
        keys={"expiry": "Years to expiry", "spot": "Spot", "leland_number": "A"},
        quantities={"initial_cost": Quantity("Initial cost", 2)},
        compute=_cells,
        tolerance=lambda cell, printed: 0.01,
        across="leland_number",
        section="expiry",
        labels={"leland_number": lambda key: f"A = {float(key):.2f}"},
        causes={
            "coarse-grid": "Probably a coarse grid in the paper. Ours agrees with an independent "
            "solver and, at the shortest expiry, with the short-time solution."
        },
        independent_accuracy=0.005 + 0.002,  # the independent solver's and our own
    ),
)
