"""What a command consists of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Command(ABC):
    """A subclass is a dataclass of the command's own options."""

    name: ClassVar[str]
    transpose = False  # a terminal shows a column for each row
    on_screen: Sequence[str] = ()  # the columns for a terminal, if not all
    columns_if_empty: Sequence[str] = ()

    @abstractmethod
    def title(self, scenario: Scenario) -> str: ...

    @property
    def options(self) -> dict[str, Any]:
        """Those that change the result, as a JSON result stores them."""
        return {}

    def check(self, scenario: Scenario) -> object:
        """Refuse a point of a sweep before any point runs."""
        return None

    @abstractmethod
    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]: ...

    def check_figure(self, scenario: Scenario) -> object:
        return None

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        """Of the scenario whose rows were just computed."""
        raise NotImplementedError
