"""A reproduced table, laid out as its paper lays it out."""

from collections.abc import Sequence
from functools import partial
from string import ascii_lowercase
from typing import Any

import pandas as pd

from tchedge_cli.papers.reproduce import VERDICTS, Reproduction
from tchedge_cli.papers.table import Table
from tchedge_cli.report.formats import Report
from tchedge_cli.report.layouts import fixed, is_missing
from tchedge_cli.report.sheet import Line, Sheet

Record = dict[Any, Any]
_PAGE_WIDTH = 80
_Z_95 = 1.959964


def _label(table: Table, key: str, value: Any) -> str:
    if key == "quantity":
        return table.quantities[value].label
    if isinstance(value, float):
        value = int(value) if value.is_integer() else value
    return table.labels.get(key, str)(value)


class _Figures:
    """The pieces of text in a cell. Each distinct reason for `differs` gets a footnote letter."""

    def __init__(self, table: Table, frame: pd.DataFrame) -> None:
        self.table = table
        reasons = frame.loc[frame["verdict"] == "differs", "note"].unique()
        self.marks = {reason: f"[{ascii_lowercase[i]}]" for i, reason in enumerate(reasons)}

    def _ours(self, cell: Record, value: float) -> str:
        decimals = self.table.quantities[cell["quantity"]].decimals
        return "" if is_missing(value) else fixed(value, decimals)

    def computed(self, cell: Record) -> str:
        mark = "FAIL" if cell["verdict"] == "FAIL" else self.marks.get(cell["note"], "")
        return f"{mark} {self._ours(cell, cell['computed'])}".strip()

    def error(self, cell: Record) -> str:
        return self._ours(cell, cell["std_error"])

    def interval(self, cell: Record) -> str:
        if not self.table.quantities[cell["quantity"]].interval:
            return ""
        reach = _Z_95 * cell["std_error"]
        low = self._ours(cell, cell["computed"] - reach)
        high = self._ours(cell, cell["computed"] + reach)
        return f"[{low}, {high}]"

    def printed(self, cell: Record) -> str:
        own_format = self.table.quantities[cell["quantity"]].printed_format
        if own_format and not is_missing(cell["published"]):
            return format(cell["published"], own_format)
        return self._ours(cell, cell["published"])

    def tolerance(self, cell: Record) -> str:
        return "" if is_missing(cell["tolerance"]) else f"± {cell['tolerance']:.2g}"

    def side_by_side(self, cell: Record, width: int) -> str:
        if not width:
            return self.computed(cell)
        return f"{self.computed(cell)} ({self.printed(cell):>{width}})"


def paper_sheet(reproduction: Reproduction, details: bool = False) -> Sheet:
    """Lay out a reproduced table as its paper does.

    The paper's figure goes in brackets beside ours where that fits, and otherwise on a line below.
    """
    if reproduction.frame["std_error"].isna().all() and not details:
        beside = _sheet(reproduction, stacked=False)
        if len(list(beside.parts(_PAGE_WIDTH))) == 1:
            return beside
    return _sheet(reproduction, stacked=True, details=details)


def _sheet(reproduction: Reproduction, stacked: bool, details: bool = False) -> Sheet:
    """Lay out a table, with the paper's figures below ours if `stacked`, and else beside them."""
    table = reproduction.table
    frame = reproduction.frame
    figures = _Figures(table, frame)
    dimensions = list(table.keys)
    if len(table.quantities) > 1:
        dimensions.append("quantity")
    down = [key for key in dimensions if key not in (table.across, table.section)]
    across = list(frame[table.across].unique())
    grid: dict[tuple[Any, ...], dict[Any, Record]] = {}
    for cell in frame.to_dict("records"):
        place = (cell.get(table.section), *(cell[key] for key in down))
        grid.setdefault(place, {})[cell[table.across]] = cell
    widths = {
        column: max(len(figures.printed(row[column])) for row in grid.values() if column in row)
        for column in across
    }

    layers = {
        "ours": figures.computed,
        "s.e.": figures.error,
        "95%": figures.interval,
        "paper": figures.printed,
    }
    if details:
        layers["tolerance"] = figures.tolerance

    lines: list[Line] = []
    previous: tuple[Any, ...] = (None,)
    for place, row in grid.items():
        heading = None
        if table.section and place[0] != previous[0]:
            heading = f"{table.keys[table.section]} {_label(table, table.section, place[0])}"
        # A label that repeats the line above is left blank.
        names = [
            "" if place[: depth + 1] == previous[: depth + 1] else _label(table, key, place[depth])
            for depth, key in enumerate(down, start=1)
        ]
        previous = place
        cells = [row.get(column) for column in across]
        if not stacked:
            texts = [figures.side_by_side(c, widths[c[table.across]]) if c else "" for c in cells]
            lines.append(Line(names + texts, heading=heading))
            continue
        for label, text in layers.items():
            texts = [text(cell) if cell else "" for cell in cells]
            if any(texts):
                lines.append(Line([*names, label, *texts], quiet=label != "ours", heading=heading))
                names = [""] * len(names)
                heading = None

    labels = [table.keys.get(key, "") for key in down]
    if stacked:
        labels.append("")
    return Sheet(
        header=labels + [_label(table, table.across, column) for column in across],
        lines=lines,
        labels=len(labels),
        title=_caption(reproduction),
        notes=_notes(reproduction, figures, stacked),
    )


def _notes(reproduction: Reproduction, figures: _Figures, stacked: bool) -> list[str]:
    """Return the notes under a table: its remark, its footnotes and its count of verdicts."""
    notes = []
    if reproduction.inputs.as_published:
        brackets = "" if stacked else "The paper's figures are in brackets."
        remark = f"{brackets} {reproduction.table.remark}".strip()
        if remark:
            notes.append(remark)
    notes += [f"{mark} {reason}" for reason, mark in figures.marks.items()]
    if len(reproduction.inputs.experiment.scenario.book) > 1:
        notes.append("Any strike or expiry shown is that of the book's first leg.")
    notes += _uncounted([reproduction])
    counts = zip(reproduction.tally(), VERDICTS, strict=True)
    notes.append("Verdicts: " + ", ".join(f"{n} {verdict}" for n, verdict in counts if n) + ".")
    return notes


def _caption(reproduction: Reproduction) -> str:
    table = reproduction.table
    if reproduction.inputs.as_published:
        return f"{table.title}. {table.subject}"
    return f"{table.title}, with changed inputs. {table.topic}"


def _uncounted(reproductions: Sequence[Reproduction]) -> list[str]:
    """Return a note on the cells of variants, which the count of verdicts leaves out."""
    agree = sum(each.count_variants("match") for each in reproductions)
    differ = sum(each.count_variants("differs") for each in reproductions)
    if not agree:
        return []
    others = f", and {differ} that do not" if differ else ""
    return [f"Not counted: {agree} cells of a variant that agree with print{others}."]


def table_report(reproduction: Reproduction, details: bool = False) -> Report:
    """Return one table as a result, with each cell's tolerance if `details` is set."""
    sheet = partial(paper_sheet, reproduction, details)
    provenance = {
        "command": "table",
        "options": {"name": reproduction.table.name},
        "experiment": reproduction.inputs.experiment.resolved(),
    }
    return Report(reproduction.frame, sheet=sheet, screen=sheet, provenance=provenance)


def _summary_sheet(reproductions: Sequence[Reproduction]) -> Sheet:
    counts = {each.table.name: each.tally() for each in reproductions}
    counts["all"] = [sum(column) for column in zip(*counts.values(), strict=True)]
    lines = [Line([name, *map(str, row)]) for name, row in counts.items()]
    return Sheet(
        header=["table", *VERDICTS],
        lines=lines,
        labels=1,
        title="Summary of verdicts",
        notes=_uncounted(reproductions),
    )


def combined_report(reproductions: Sequence[Reproduction]) -> Report:
    """Return every cell in one frame for CSV and JSON, and a count of verdicts for reading."""
    keys = dict.fromkeys(key for each in reproductions for key in each.table.keys)
    frames = (each.frame.astype(object).assign(table=each.table.name) for each in reproductions)
    frame = pd.concat(frames, ignore_index=True)
    frame = frame[list(dict.fromkeys(["table", *keys, *frame.columns]))]
    sheet = partial(_summary_sheet, reproductions)
    inputs = {each.table.name: each.inputs.experiment.resolved() for each in reproductions}
    provenance = {"command": "table", "experiments": inputs}
    return Report(frame, sheet=sheet, screen=sheet, provenance=provenance)
