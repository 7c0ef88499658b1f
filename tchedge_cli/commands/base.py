"""What a command consists of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.sweep import Row, Rows
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Command(ABC):
    """A subclass is a dataclass of the command's own options."""

    name: ClassVar[str]
    keys: Sequence[str] = ("strategy",)  # the columns that name a row
    columns: Sequence[str] = ()  # for a result that is slow to get, or may have no rows
    plotted: Sequence[str] = ()  # against a swept key, unless others are asked for
    is_simulated = False
    takes_account = False  # whether it answers for several underlyings at once

    @abstractmethod
    def view(self, scenario: Scenario) -> View: ...

    @property
    def options(self) -> dict[str, Any]:
        """Those that change the result, as a JSON result stores them."""
        return {}

    def briefed(self, view: View, frame: pd.DataFrame) -> View:
        """Return the view for a terminal that shows one point's whole result."""
        return view

    def completed(self, rows: list[Row]) -> list[Row]:
        """Return the rows of every point, with any that belong to no point."""
        return rows

    def check(self, scenario: Scenario) -> object:
        """Refuse a point of a sweep before any point runs."""
        return None

    def expect(self, scenarios: Sequence[Scenario]) -> None:
        """Learn the scenarios for which `rows` will be asked, one at a time and in order."""
        return None

    @abstractmethod
    def rows(self, scenario: Scenario, executor: Executor) -> Rows: ...

    def check_figure(self, scenario: Scenario) -> object:
        if type(self).figure is Command.figure:
            raise InputError(f"--plot: {self.name} draws only a sweep; add one, or leave it out")
        return None

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        """Draw the result of the scenario whose rows were just computed."""
        raise NotImplementedError

    def check_sweep(self, experiment: Experiment) -> None:
        """Refuse a result that is too large as a whole."""
        return None
