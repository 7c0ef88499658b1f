"""`hedge`."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tchedge_cli.commands.base import Command
from tchedge_cli.commands.history import Prices
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, about
from tchedge_cli.experiments.hedging.next_trade import (
    PastPrices,
    exposure,
    hedge_rows,
    holding_of,
    stop_row,
)
from tchedge_cli.experiments.lineup import answers, entries
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.experiment import Experiment, all_stopped
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.prices.reader import Reading
from tchedge_cli.report.advice import advice_sheet, money_sheet
from tchedge_cli.report.layouts import View
from tchedge_cli.report.position import position_sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Hedge(Command):
    """The trade to make now, in each underlying."""

    name = "hedge"
    plotted = ("trade",)
    takes_account = True
    holding: float | None = None
    prices: Prices | None = None
    since: str | None = None
    details: bool = False
    experiment: Experiment = field(init=False)
    advice: list[tuple[Scenario, Row]] = field(default_factory=list, init=False)
    stops: dict[str, str] = field(default_factory=dict, init=False)  # by ticker

    def __post_init__(self) -> None:
        self.past = PastPrices.since(self.prices.history, self.since) if self.prices else None

    def view(self, scenario: Scenario) -> View:
        title = "Each rule's trade, its band, and the prices at which it trades again today"
        main = ["action", "trade", "target", "cost", "next_below", "next_above"]
        main += ["lower", "upper"] * self.details
        is_what_if = any(key.startswith("market.") for key in self.experiment.swept_keys)
        main += ["pnl"] * (is_what_if or scenario.valuation.marked is not scenario.valuation)
        return View(title, main=main)

    def briefed(self, view: View, frame: pd.DataFrame) -> View:
        scenarios = {each.traded.ticker or "": each for each, _ in self.advice}
        sheets = [advice_sheet(frame, scenarios)]
        sheets += [position_sheet(scenario, row["holding"]) for scenario, row in self.advice]
        if self.experiment.tickers:
            sheets.append(money_sheet(frame, scenarios))
        else:
            row = self.advice[0][1]
            facts = [
                f"The advice is {row['strategy']}'s, and the net delta is worth "
                f"{row['money_delta']:,.0f}."
            ]
            facts += [f"The pnl since the marks is {row['pnl']:,.2f}."] * ("pnl" in view.main)
            sheets[-1] = replace(sheets[-1], notes=[*sheets[-1].notes, " ".join(facts)])
        return replace(view, preface=sheets, is_table_shown=self.details)

    @property
    def options(self) -> dict[str, Any]:
        prices = self.prices.options if self.prices else {"prices": None} | Reading().options
        return {"holding": self.holding, "since": self.since} | prices

    def check_sweep(self, experiment: Experiment) -> None:
        self.experiment, self.stops = experiment, dict(experiment.stops)
        if experiment.tickers:
            self.keys = ("ticker", "strategy")
            if self.holding is not None or self.prices:
                raise InputError(
                    f"{'--prices' if self.prices else '--holding'}: it is for one underlying; give "
                    f"--ticker, one of {listed(experiment.tickers)}"
                )

    def check(self, scenario: Scenario) -> object:
        if self.experiment.tickers:
            return None
        holding_of(scenario, self.holding)
        problem = scenario.problem()
        return answers(entries(scenario), lambda entry: entry.ready_to_trade(problem))

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        ticker = (scenario.traded.ticker or "") if self.experiment.tickers else ""
        try:
            with about(ticker):
                rows = hedge_rows(scenario, self.holding, self.past)
        except InputError as refusal:
            if not ticker:
                raise
            self.stops[ticker] = str(refusal)
            if len(self.stops) == len(self.experiment.tickers):
                raise InputError(all_stopped(self.stops)) from None
            return []
        self.advice += [(scenario, row) for row in rows if row["advice"]]
        return rows

    def completed(self, rows: list[Row]) -> list[Row]:
        if not (tickers := self.experiment.tickers):
            return rows
        stopped = [stop_row(*each) for each in self.stops.items()]
        return sorted(rows + stopped, key=lambda row: tickers.index(row["ticker"]))

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.hedge_plots import net_deltas

        return net_deltas([exposure(*each) for each in self.advice])
