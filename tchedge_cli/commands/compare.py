"""`compare`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tchedge_cli.commands.base import Command
from tchedge_cli.commands.record import HistoryInputs
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments import summary
from tchedge_cli.experiments.ranking.comparison import (
    STANDING_COLUMNS,
    Comparison,
    contestants,
    objective_named,
)
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCORES = {
    "indifference": "the certainty equivalent",
    "sd": "the standard deviation",
    "es": "the 95% expected shortfall",
}


@dataclass
class Compare(Command):
    """Each strategy at its best setting, ranked."""

    name = "compare"
    plotted = ("score",)
    objective: str = "indifference"
    recorded: HistoryInputs | None = None
    finest: str | None = None
    latest: Comparison = field(init=False)

    def __post_init__(self) -> None:
        self.objective = objective_named(self.objective)
        self.record = self.recorded.record if self.recorded else None
        self.is_simulated = self.record is None
        self.columns = (*summary.COLUMNS, *STANDING_COLUMNS, *(["windows"] if self.record else []))

    def view(self, scenario: Scenario) -> View:
        title = (
            f"Best first. The score is {_SCORES[self.objective]} of all that the book costs you."
        )
        main = ("tuned", "score", "gap", "verdict", "break_even", "sd", "trades")
        return View(
            title,
            main=main,
            across_a_sweep=("tuned", "score", "verdict"),
        )

    @property
    def options(self) -> dict[str, Any]:
        return {"objective": self.objective, "finest": self.finest} | (
            self.recorded.options if self.recorded else {}
        )

    def check(self, scenario: Scenario) -> object:
        return contestants(scenario, self.objective, self.record, self.finest)

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        self.latest = comparison = Comparison.run(
            scenario, self.objective, executor, self.record, self.finest
        )
        return comparison.rows()

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.decision_plots import frontier

        return frontier(self.latest.families(executor), self.latest.fair_value)
