"""`hedge`."""

from dataclasses import dataclass, field
from typing import Any

from tchedge_cli.commands.base import Command
from tchedge_cli.commands.history import Prices
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.lineup import answers, entries
from tchedge_cli.experiments.next_trade import Past, hedge_rows, holding_of
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.readers.prices.reader import Reading
from tchedge_cli.report.layouts import View
from tchedge_cli.report.position import position_sheet


@dataclass
class Hedge(Command):
    name = "hedge"
    plotted = ("trade",)
    holding: float | None = None
    prices: Prices | None = None
    since: str | None = None
    is_what_if: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.past = Past.since(self.prices.history, self.since) if self.prices else None

    def view(self, scenario: Scenario) -> View:
        title = "Shares to trade now, and the prices at which the next trade falls due today"
        main: tuple[str, ...] = ("action", "trade", "target", "cost", "next_below", "next_above")
        if self.is_what_if or scenario.valuation.marked is not scenario.valuation:
            main = (*main, "pnl")
        preface = [position_sheet(scenario, holding_of(scenario, self.holding))]
        return View(
            title,
            main=main,
            rest="--columns lower,upper gives the no-trade bands.",
            preface=preface,
        )

    @property
    def options(self) -> dict[str, Any]:
        prices = self.prices.options if self.prices else {"prices": None} | Reading().options
        return {"holding": self.holding, "since": self.since} | prices

    def check_sweep(self, experiment: Experiment) -> None:
        self.is_what_if = any(key.startswith("market.") for key in experiment.swept_keys)

    def check(self, scenario: Scenario) -> object:
        holding_of(scenario, self.holding)
        problem = scenario.problem()
        return answers(entries(scenario), lambda entry: entry.ready_to_trade(problem))

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        return hedge_rows(scenario, self.holding, self.past)
