"""What defines a published table."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.statistics import Estimate
from tchedge_cli.inputs.experiment import Experiment

Key = float | str


class Cell(NamedTuple):
    """One computed figure of a table."""

    keys: tuple[Key, ...]
    quantity: str
    computed: float | None
    std_error: float | None = None
    paths: int | None = None

    @classmethod
    def estimated(cls, keys: tuple[Key, ...], quantity: str, estimate: Estimate) -> "Cell":
        return cls(
            keys=keys,
            quantity=quantity,
            computed=estimate.value,
            std_error=estimate.standard_error(),
            paths=len(estimate.influence),
        )


class Printed(NamedTuple):
    """A figure of the paper. One that is known to differ has a cause and an independent value."""

    text: str
    independent: float | None
    cause: str
    neighbours: Mapping[str, str]  # the printed text of each quantity with the same keys

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def half_unit(self) -> float:
        """Half a unit in the last printed digit."""
        return 0.5 * 10.0 ** -len(self.text.partition(".")[2])


class Quantity(NamedTuple):
    """What a table's cells measure, and how they are printed."""

    label: str
    decimals: int
    printed_format: str | None = None  # where the paper shows other digits than we do
    interval: bool = False  # show its 95% interval
    variant: bool = False  # is compared with a figure that another quantity already counts


@dataclass(frozen=True)
class Table:
    """A published table: how to compute it, to judge it and to lay it out."""

    name: str  # also that of its config and its file of printed figures
    title: str
    subject: str  # of the paper's inputs
    topic: str  # what stays true whatever the inputs
    keys: dict[str, str]  # each key column's heading
    quantities: dict[str, Quantity]
    compute: Callable[[Experiment, Executor], Iterable[Cell]]
    tolerance: Callable[[Cell, Printed], float]
    across: str = "quantity"  # the key whose values are the paper's columns
    section: str | None = None  # the key whose values are the paper's blocks
    labels: Mapping[str, Callable[[Key], str]] = field(default_factory=dict)
    causes: Mapping[str, str] = field(default_factory=dict)
    independent_accuracy: float = 1e-4
    remark: str = ""


def percent(value: Key) -> str:
    """Spell a share in percent, with two decimals or as many as it takes."""
    share = 100 * float(value)
    return f"{share:.2f}%" if abs(share - round(share, 2)) < 1e-9 else f"{share:.6g}%"
