"""Computing a table, and judging each cell against print."""

import csv
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.sweep import Row, guarded, to_frame
from tchedge_cli.inputs.experiment import Experiment, Overrides, load_experiment
from tchedge_cli.inputs.python_values import plain_tree
from tchedge_cli.papers.table import Cell, Key, Printed, Table
from tchedge_cli.resources import PUBLISHED, bundled_configs
from tchedge_cli.stored import stored_result

VERDICTS = ("match", "differs", "unpublished", "FAIL")
INDEPENDENT_PATHS = 200_000
_ROUNDING = 1e-12


class Inputs(NamedTuple):
    """A table's experiment, and whether it is still the paper's."""

    experiment: Experiment
    as_published: bool


@dataclass(frozen=True)
class Reproduction:
    """A computed table, with a row and a verdict for each cell."""

    table: Table
    inputs: Inputs
    frame: pd.DataFrame

    def count(self, verdict: str) -> int:
        return int((self.frame["verdict"] == verdict).sum())

    def count_variants(self, verdict: str) -> int:
        variants = [name for name, quantity in self.table.quantities.items() if quantity.variant]
        verdicts = self.frame.loc[self.frame["quantity"].isin(variants), "verdict"]
        return int((verdicts == verdict).sum())

    def tally(self) -> list[int]:
        """Return the count of each of VERDICTS, in which no printed figure counts twice.

        A variant's cells are therefore left out, unless they fail.
        """
        counts = []
        for verdict in VERDICTS:
            count = self.count(verdict)
            if verdict != "FAIL":
                count -= self.count_variants(verdict)
            counts.append(count)
        return counts


def model_inputs(experiment: Experiment) -> dict[str, Any]:
    """Return all that a paper's captions and figures depend on."""
    tree = experiment.resolved()
    del tree["simulation"]["paths"], tree["simulation"]["seed"]
    return tree


def _shape(experiment: Experiment) -> list[str]:
    """Return the types of the experiment's strategies, in order."""
    return [settings.type for settings in experiment.scenario.strategies]


def load_inputs(table: Table, overrides: Overrides = ()) -> Inputs:
    """Return a table's experiment with the user's changes, which must keep its shape."""
    bundled = load_experiment(bundled_configs()[table.name])
    original = replace(bundled, source=table.name)
    changed = original.with_values(overrides)
    scenario = changed.scenario
    if (
        _shape(changed) != _shape(original)
        or not set(changed.swept_keys) <= set(original.swept_keys)
        or scenario.side != "short"
        or scenario.existing_book != ()
        or scenario.simulation.horizon is not None
    ):
        raise InputError(
            f"{table.name}: a table's strategies, swept keys, side, existing_book and "
            f"simulation.horizon are fixed; to change them, run 'tchedge simulate {table.name}'"
        )
    as_published = model_inputs(changed) == model_inputs(original)
    if not as_published:
        log.info("%s: its inputs were changed, so no published figures are shown", table.name)
    return Inputs(changed, as_published)


def stored_changes(path: str) -> dict[str, list[tuple[str, Any]]]:
    """Return for each table in a stored result the changes that give its inputs back."""
    result = stored_result(path)
    if result.get("command") != "table":
        return {}
    trees = result.get("experiments")
    if not trees:  # the result of a single table
        name = result.get("options", {}).get("name")
        trees = {name: result.get("experiment")}
    if not isinstance(trees, dict) or not all(
        name in bundled_configs() and isinstance(tree, dict) for name, tree in trees.items()
    ):
        raise InputError(f"{path}: this JSON result is damaged; rerun it")
    return {name: [("sweep", None), *plain_tree(tree).items()] for name, tree in trees.items()}


def _normal(key: Key) -> Key:
    """Return the same key, whether it was computed or read from a file."""
    try:
        number = float(f"{float(key):.10g}")
    except ValueError:
        return key
    return int(number) if number.is_integer() else number


def printed_figures(table: Table) -> dict[tuple[Key, ...], Printed]:
    """Return a table's printed figures, by the values of its keys and the quantity."""
    figures: dict[tuple[Key, ...], Printed] = {}
    neighbours: dict[tuple[Key, ...], dict[str, str]] = defaultdict(dict)
    with (PUBLISHED / f"{table.name}.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            keys = tuple(_normal(row[name]) for name in table.keys)
            neighbours[keys][row["quantity"]] = row["published"]
            independent = float(row["independent"]) if row["cause"] else None
            figure = Printed(
                text=row["published"],
                independent=independent,
                cause=row["cause"],
                neighbours=neighbours[keys],
            )
            figures[*keys, row["quantity"]] = figure
    return figures


def judge(table: Table, cell: Cell, printed: Printed | None) -> Row:
    """Return a cell's printed figure, tolerance, verdict and note."""
    if printed is None:
        return {"published": None, "tolerance": None, "verdict": "unpublished", "note": None}
    tolerance = table.tolerance(cell, printed)
    computed = math.nan if cell.computed is None else cell.computed
    verdict = "FAIL"
    note = "outside the tolerance"
    if abs(computed - printed.value) <= tolerance + _ROUNDING:
        verdict = "match"
        note = ""
    elif printed.independent is not None:
        noise = (cell.std_error or 0) * math.sqrt(1 + (cell.paths or 0) / INDEPENDENT_PATHS)
        note = f"agrees neither with print nor with the independent {printed.independent:g}"
        if abs(computed - printed.independent) <= table.independent_accuracy + 4 * noise:
            verdict = "differs"
            note = table.causes[printed.cause]
    return {
        "published": printed.value,
        "tolerance": tolerance,
        "verdict": verdict,
        "note": note or None,
    }


def reproduce(table: Table, inputs: Inputs, executor: Executor) -> Reproduction:
    """Compute a table, and judge each of its cells."""
    experiment = inputs.experiment
    with guarded(experiment, experiment.points[0]._replace(swept={})):
        cells = list(table.compute(experiment, executor))
    if len({(cell.keys, cell.quantity) for cell in cells}) < len(set(cells)):
        log.warning("%s: some cells share their labels; only CSV and JSON show all", table.name)
    figures = printed_figures(table) if inputs.as_published else {}
    rows = []
    for cell in cells:
        keys = tuple(map(_normal, cell.keys))
        printed = figures.pop((*keys, cell.quantity), None)
        rows.append(
            dict(zip(table.keys, keys, strict=True))
            | {"quantity": cell.quantity, "computed": cell.computed, "std_error": cell.std_error}
            | judge(table, cell, printed)
        )
    if figures:
        raise LookupError(f"{table.name} left printed figures uncomputed: {list(figures)}")
    return Reproduction(table, inputs, to_frame(rows))
