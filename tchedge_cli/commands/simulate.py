"""`simulate`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.simulate import check_simulation, simulate
from tchedge_cli.experiments.summary import Result
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Simulate(Command):
    name = "simulate"
    transpose = True
    latest: list[Result] = field(default_factory=list, init=False)

    def title(self, scenario: Scenario) -> str:
        return "Simulated P&L in present value, with standard errors"

    def check(self, scenario: Scenario) -> object:
        return check_simulation(scenario)

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        self.latest = results = simulate(scenario, executor)
        return [result.row() for result in results]

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.pnl_plots import histograms

        return histograms(self.latest)
