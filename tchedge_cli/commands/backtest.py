"""`backtest`, and its `--ledger`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tchedge_cli.commands.base import Command
from tchedge_cli.commands.history import Prices
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments import backtest
from tchedge_cli.experiments.statement import chosen_window, statement_rows
from tchedge_cli.experiments.summary import COLUMNS, Result
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Backtest(Command):
    name = "backtest"
    prices: Prices
    trailing: str | int | None = None
    step: str | int = 1
    by_window: bool = False
    latest: list[Result] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.history = self.prices.history
        if self.by_window:
            self.keys = ("strategy", "start")
        else:
            self.columns, self.plotted = (*COLUMNS, "windows"), ("mean", "sd")

    def posed(self, scenario: Scenario) -> backtest.Backtest:
        return backtest.Backtest.of(scenario, self.history, self.step, self.trailing)

    def view(self, scenario: Scenario) -> View:
        errors = "" if self.by_window else ", with standard errors"
        return View(f"Backtested P&L in present value{errors}", transpose=not self.by_window)

    @property
    def options(self) -> dict[str, Any]:
        own = {"trailing": self.trailing, "step": self.step, "by_window": self.by_window}
        return self.prices.options | own

    def check(self, scenario: Scenario) -> None:
        self.posed(scenario).check()

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        test = self.posed(scenario)
        self.latest = results = test.run(executor)
        return test.window_rows(results) if self.by_window else test.rows(results)

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.decision_plots import pnl_by_start

        return pnl_by_start(self.latest, self.history, self.posed(scenario).starts)


@dataclass
class Ledger(Command):
    name = "backtest"
    keys = ("strategy", "date")
    backtest: Backtest
    window: str | None = None

    def view(self, scenario: Scenario) -> View:
        return View(f"The window from {self.start(scenario)}")

    def start(self, scenario: Scenario) -> str | int:
        test = self.backtest.posed(scenario)
        return test.history.label(test.starts[chosen_window(test, self.window)])

    @property
    def options(self) -> dict[str, Any]:
        return self.backtest.options

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        test = self.backtest.posed(scenario)
        return statement_rows(test, chosen_window(test, self.window))
