"""`price`, and its `--greeks`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.quoting.greeks import greek_rows
from tchedge_cli.experiments.quoting.quotes import check_price, price_rows
from tchedge_cli.experiments.quoting.regions import band_strategies, regions
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_UNITS = (
    "value to rho have the sign of the book, {}. delta is in shares, gamma in shares for a move "
    "of 1 in the spot, theta for a year, and vega and rho for a move of 100%."
)
_DESK_UNITS = (
    "The last four are your own position's: theta_day for a day (on the calendar, if the leg has a "
    "date), and vega_point for one point of volatility."
)
_REST = (
    "A shift is the quote in points of volatility. All-in quotes include the first trade and the "
    "unwind. --details shows the rest."
)
_MAIN = (
    *("bid", "ask", "black_scholes", "world_value", "delta", "bid_shift", "ask_shift"),
    *("bid_all_in", "ask_all_in"),
)


@dataclass
class Price(Command):
    """Each strategy's quotes, or each leg's greeks."""

    name = "price"
    greeks: bool = False
    details: bool = False

    def __post_init__(self) -> None:
        self.keys = ("leg",) if self.greeks else ("strategy",)
        self.plotted = ("value", "delta") if self.greeks else ("bid", "ask")

    def view(self, scenario: Scenario) -> View:
        if self.greeks:
            whose = "the opposite of yours" if scenario.side == "short" else "which is yours"
            return View("Values and greeks", notes=[_UNITS.format(whose), _DESK_UNITS])
        title = "Marginal quotes, given existing_book" if scenario.existing_book else "Quotes"
        if self.details:
            return View(title)
        return View(title, main=_MAIN, across_a_sweep=_MAIN, rest=_REST)

    def briefed(self, view: View, frame: pd.DataFrame) -> View:
        return replace(view, transpose=not (self.greeks or self.details))

    @property
    def options(self) -> dict[str, Any]:
        return {"greeks": self.greeks}

    def check(self, scenario: Scenario) -> None:
        if not self.greeks:
            check_price(scenario)

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        return greek_rows(scenario) if self.greeks else price_rows(scenario, executor)

    def check_figure(self, scenario: Scenario) -> object:
        return band_strategies(scenario)

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.band_plots import no_trade_regions

        return no_trade_regions(
            regions(band_strategies(scenario)), "Where to buy, sell and wait today"
        )
