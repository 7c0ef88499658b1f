"""`simulate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.explain import PARTS
from tchedge_cli.experiments.simulation.runs import (
    check_path_rows,
    check_simulation,
    path_rows,
    simulate,
)
from tchedge_cli.experiments.simulation.shared_paths import SharedPaths
from tchedge_cli.experiments.summary import (
    MAIN_COLUMNS,
    MARKET_COLUMNS,
    TAIL_COLUMNS,
    Result,
    columns_of,
    rows_of,
)
from tchedge_cli.experiments.sweep import Rows
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Simulate(Command):
    """Each strategy's P&L on the same simulated paths."""

    name = "simulate"
    is_simulated = True
    by_path: bool = False
    explain: bool = False
    latest: list[Result] = field(default_factory=list, init=False)
    shared: SharedPaths | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.details = ("final_spot", *PARTS * self.explain)
        if self.by_path:
            self.keys = ("path", "strategy")
        else:
            self.columns, self.plotted = (
                (*columns_of(self.explain), *MARKET_COLUMNS, *TAIL_COLUMNS, "worst_se"),
                ("mean", "sd"),
            )

    def view(self, scenario: Scenario) -> View:
        errors = "" if self.by_path else ", with standard errors"
        title = f"Simulated P&L in present value{errors}"
        return View(
            title, transpose=not self.by_path, across_a_sweep=() if self.by_path else MAIN_COLUMNS
        )

    @property
    def options(self) -> dict[str, Any]:
        return {"by_path": self.by_path, "explain": self.explain}

    def check_sweep(self, experiment: Experiment) -> None:
        if self.by_path:
            check_path_rows([point.scenario for point in experiment.points])

    def check(self, scenario: Scenario) -> object:
        return check_simulation(scenario)

    def expect(self, scenarios: Sequence[Scenario]) -> None:
        self.shared = SharedPaths(scenarios, self.details)

    def rows(self, scenario: Scenario, executor: Executor) -> Rows:
        self.latest = results = (
            self.shared.next(executor)
            if self.shared
            else simulate(scenario, executor, self.details)
        )
        if self.by_path:
            return path_rows(results)
        return [
            row | each.against_market() | each.tail()
            for row, each in zip(rows_of(results), results, strict=True)
        ]

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.pnl_plots import histograms

        return histograms(self.latest)
