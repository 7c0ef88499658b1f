"""`backtest`, and its `--ledger`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tchedge_cli.commands.base import Command
from tchedge_cli.commands.record import HistoryInputs
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.explain import PARTS
from tchedge_cli.experiments.backtesting.results import (
    backtest,
    lineup_for,
    summary_rows,
    window_rows,
)
from tchedge_cli.experiments.backtesting.statement import chosen_window, statement_rows
from tchedge_cli.experiments.backtesting.windows import Windows
from tchedge_cli.experiments.summary import MAIN_COLUMNS, TAIL_COLUMNS, Result, columns_of
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAVEATS = {"kurtosis": "The error of kurtosis is unreliable: few histories see its tails."}


@dataclass
class Backtest(Command):
    """Each strategy's P&L over the rolling windows of a history."""

    name = "backtest"
    recorded: HistoryInputs
    by_window: bool = False
    explain: bool = False
    latest: list[Result] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if self.by_window:
            self.keys = ("strategy", "start")
        else:
            tail = (*TAIL_COLUMNS, "worst_start", "drawdown")
            self.columns, self.plotted = (
                (*columns_of(self.explain), "windows", *tail),
                ("mean", "sd"),
            )

    def windows(self, scenario: Scenario) -> Windows:
        return Windows.of(scenario, self.recorded.record)

    def view(self, scenario: Scenario) -> View:
        if self.by_window:
            return View("Backtested P&L in present value")
        return View(
            "Backtested P&L in present value, with standard errors",
            transpose=True,
            caveats=_CAVEATS,
            hidden=("skew", "kurtosis"),
            across_a_sweep=MAIN_COLUMNS,
        )

    @property
    def options(self) -> dict[str, Any]:
        return self.recorded.options | {"by_window": self.by_window, "explain": self.explain}

    def check(self, scenario: Scenario) -> object:
        return lineup_for(self.windows(scenario))

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        windows = self.windows(scenario)
        details = PARTS * self.explain + ("lowest",) * (not self.by_window)
        self.latest = results = backtest(windows, executor, lineup_for(windows), details)
        return window_rows(windows, results) if self.by_window else summary_rows(windows, results)

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.decision_plots import pnl_by_start

        windows = self.windows(scenario)
        return pnl_by_start(self.latest, windows.history, windows.starts)


@dataclass
class WindowLedger(Command):
    """One window of a backtest, trade by trade."""

    name = "backtest"
    keys = ("strategy", "date")
    backtest: Backtest
    window: str | None = None

    def view(self, scenario: Scenario) -> View:
        return View(f"The window from {self.start(scenario)}")

    def start(self, scenario: Scenario) -> str | int:
        windows = self.backtest.windows(scenario)
        return windows.history.label(windows.starts[chosen_window(windows, self.window)])

    @property
    def options(self) -> dict[str, Any]:
        return self.backtest.options

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        windows = self.backtest.windows(scenario)
        every_row = self.backtest.explain or windows.record.implied is not None
        return statement_rows(windows, chosen_window(windows, self.window), executor, every_row)
