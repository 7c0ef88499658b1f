"""`obstacle`, and its `--kinks`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.quoting import obstacle
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Obstacle(Command):
    """The solution of the obstacle problem, or its kinks."""

    name = "obstacle"
    spots: Sequence[float] | None = None
    kinks: bool = False

    def __post_init__(self) -> None:
        self.columns = obstacle.KINK_COLUMNS if self.kinks else ()
        key, plotted = self.columns or ("spot", "value")
        self.keys, self.plotted = (key,), (plotted,)

    def view(self, scenario: Scenario) -> View:
        kinks = "Kinks, and the time to expiry below which each exists"
        return View(kinks if self.kinks else "The obstacle problem")

    @property
    def options(self) -> dict[str, Any]:
        return {"spots": self.spots, "kinks": self.kinks}

    def check(self, scenario: Scenario) -> object:
        return obstacle.obstacle_strategy(scenario)

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        if self.kinks:
            return obstacle.kink_rows(scenario)
        return obstacle.obstacle_rows(scenario, self.spots or ())

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.value_plots import value_functions

        return value_functions(
            obstacle.value_curves(scenario), "Value function of the obstacle problem"
        )
