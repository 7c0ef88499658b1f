"""`price`, and its `--greeks`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tchedge_cli.commands.base import Command
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.price import check_price, greek_rows, price_rows
from tchedge_cli.experiments.regions import band_strategies, regions
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Price(Command):
    name = "price"
    greeks: bool = False

    def title(self, scenario: Scenario) -> str:
        if self.greeks:
            return "Black-Scholes greeks"
        return "Marginal quotes, given existing_book" if scenario.existing_book else "Quotes"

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
