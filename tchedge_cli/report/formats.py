"""One result in any of the output formats."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from tchedge_cli.errors import warnings_so_far
from tchedge_cli.inputs.experiment import RESULT_FORMAT
from tchedge_cli.report import latex, markdown, page, terminal
from tchedge_cli.report.layouts import View, for_paper, for_screen, is_missing
from tchedge_cli.report.sheet import Sheet
from tchedge_cli.version import __version__

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Report:
    """A result, with all that any format needs to write it."""

    frame: pd.DataFrame
    sheet: Callable[[], Sheet]  # for Markdown and LaTeX
    screen: Callable[[], Sheet] | None  # for the terminal
    provenance: dict[str, Any] = field(default_factory=dict)  # what JSON needs to run it again
    preface: Sequence[Sheet] = ()  # for the terminal and a page
    title: str | None = None  # the user's own
    pictures: Sequence[bytes] = ()  # for a page, as PNG

    @classmethod
    def of(cls, frame: pd.DataFrame, view: View, provenance: dict[str, Any]) -> "Report":
        return cls(
            frame=frame,
            sheet=partial(for_paper, frame, view),
            screen=partial(for_screen, frame, view) if view.is_table_shown else None,
            provenance=provenance,
            preface=view.preface,
        )

    def render(
        self, form: str, width: int = 80, colour: bool = False, encoding: str = "utf-8"
    ) -> str:
        if form == "csv":
            return to_csv(self.frame)
        if form == "json":
            return to_json(self.frame, self.provenance)
        if form == "table":
            hint = Sheet(
                header=[], lines=[], notes=["--details shows every rule's trade and band."]
            )
            sheets = (*self.preface, self.screen() if self.screen else hint)
            return "\n".join(terminal.render(sheet, width, colour, encoding) for sheet in sheets)
        if form == "html":
            table = self.screen() if self.screen else self.sheet()
            sheets = (*self.preface, table)
            inputs = json.loads(json.dumps(self.provenance))  # plain lists and numbers
            title = self.title or f"tchedge {self.provenance.get('command', '')}"
            return page.render(
                title, sheets, pictures=self.pictures, warnings=warnings_so_far(), inputs=inputs
            )
        if form == "markdown":
            sheet = self.sheet()
            return markdown.render(replace(sheet, title=self.title or sheet.title))
        return latex.render(self.sheet(), self.title)


def _spreadsheet_safe(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, list | dict):
        return json.dumps(value)
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def to_csv(frame: pd.DataFrame) -> str:
    """Return a frame as CSV, at full precision."""
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        safe[name] = pd.Series(map(_spreadsheet_safe, frame[name]), frame.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")


def _json_value(value: Any) -> Any:
    if is_missing(value):
        return None
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def to_json(frame: pd.DataFrame, provenance: dict[str, Any]) -> str:
    """Return a result as JSON, with what is needed to run it again."""
    records = frame.to_dict("records")
    rows = [{key: _json_value(value) for key, value in record.items()} for record in records]
    document = {"format_version": RESULT_FORMAT, "version": __version__, **provenance}
    document |= {"warnings": warnings_so_far(), "rows": rows}
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
