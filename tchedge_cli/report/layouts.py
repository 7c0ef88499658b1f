"""How a command's frame is laid out for reading."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from tchedge_cli.model.dates import DAY, spell_interval, spell_time
from tchedge_cli.report.headings import heading
from tchedge_cli.report.sheet import PAGE_WIDTH, Line, Sheet
from tchedge_cli.syntax.numerals import plainly

_PERCENT = (
    "volatility",
    "move",
    "implied",
    "realised",
    "loss_probability",
    "loss_probability_se",
    "bid_shift",
    "ask_shift",
)
_PRICES = ("next_below", "next_above", "cost")  # to the cent, unless they are below 1
_DECIMALS = {"trades": 2, "skew": 2, "kurtosis": 2, "market_correlation": 3}
_AS_GIVEN = ("spot", "strike", "first_price", "last_price", "periods_per_year")
_SHARES = ("holding", "lower", "upper", "target", "trade")
_FOOTNOTES = ("note",)
_MOST_PATH_LINES = 40
_SCREEN_WIDTH = 80


def is_missing(value: Any) -> bool:
    """Tell whether a value is None or NaN."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def decimals_for(values: Iterable[Any], whole: bool = False) -> int:
    """Return how many decimals to show for a column of figures.

    That is four, but more for tiny figures and two for those in the thousands. With `whole`, it is
    none if all the figures are whole numbers.
    """
    sizes = [abs(v) for v in values if isinstance(v, float) and 1e-9 < abs(v) < math.inf]
    if whole and all(size.is_integer() for size in sizes):
        return 0
    magnitude = math.floor(math.log10(max(sizes, default=1)))
    if magnitude < -2:
        return 2 - magnitude
    if magnitude < 3:
        return 4
    return 2


def fixed(value: float, decimals: int) -> str:
    """Spell a number with so many decimals, and never as minus zero."""
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def show(column: str, value: Any, decimals: int = 4, day: float = DAY) -> str:
    """Spell a value as its column is read: as a time, in percent or as a plain number."""
    if is_missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if column.rpartition(".")[2] in ("interval", "expiry", "horizon"):
        as_time = spell_time(value, day)
        has_unit = as_time[-1].isalpha()
        return as_time if has_unit else spell_interval(value, day)
    if column in _PERCENT:
        return fixed(100 * value, 2) + "%"
    if column.endswith(("spot_shift", "volatility_shift")):
        return f"{100 * value:+.6g}%" if value else "0%"
    if column == "error_estimate":
        return plainly(value, 1)
    if "." in column or column in (*_AS_GIVEN, "risk_aversion") or not math.isfinite(value):
        return plainly(value, 8)
    return fixed(value, _DECIMALS.get(column.removesuffix("_se"), decimals))


def _notes(frame: pd.DataFrame) -> list[str]:
    if "note" not in frame:
        return []
    noted = frame.dropna(subset="note")
    names = noted["strategy" if "strategy" in frame else "parameter"]
    if "ticker" in frame:
        names = names.fillna(noted["ticker"])
    pairs = zip(names, noted["note"], strict=True)
    return list(dict.fromkeys(f"{strategy}: {note}" for strategy, note in pairs))


def _filled_columns(frame: pd.DataFrame) -> list[str]:
    shown = (name for name in frame.columns if name not in _FOOTNOTES)
    return [name for name in shown if frame.empty or frame[name].notna().any()]


def _cells(frame: pd.DataFrame, name: str, digits: int, day: float) -> list[str]:
    """Return a column as text, with each value's standard error beside it if it has one.

    Decimals that would show the smallest error to more than `digits` digits are left out.
    """
    values = frame[name].tolist()
    errors = frame[f"{name}_se"].tolist() if f"{name}_se" in frame else [None] * len(values)
    decimals = decimals_for(values + errors, whole=name in _SHARES)
    if name in _PRICES and any(isinstance(each, float) and each >= 1 for each in values):
        decimals = 2
    sizes = [error for error in errors if isinstance(error, float) and error > 1e-9]
    if sizes:
        magnitude = math.floor(math.log10(min(sizes)))
        error_decimals = max(0, digits - 1 - magnitude)
        decimals = min(decimals, error_decimals)
    cells = []
    for value, error in zip(values, errors, strict=True):
        cell = show(name, value, decimals, day)
        if not is_missing(error):
            cell += " ± " + show(f"{name}_se", error, decimals)
        cells.append(cell)
    return cells


@dataclass(frozen=True)
class View:
    """What a command wants shown of its frame."""

    title: str
    swept: Sequence[str] = ()
    keys: Sequence[str] = ()  # with the swept keys, the columns that name a row
    columns: Sequence[str] = ()  # all of them, if they are known before anything is computed
    plotted: Sequence[str] = ()  # drawn against a sweep by default; with none, no sweep is drawn
    main: Sequence[str] = ()  # the columns to read, if not all
    across_a_sweep: Sequence[str] = ()  # a terminal shows as many of these as fit in one table
    hidden: Sequence[str] = ()  # left out of a terminal and a page, unless they are asked for
    rest: str = "--columns picks others, and --format csv gives all."  # how to get the others
    transpose: bool = False  # a terminal shows a column for each row
    notes: Sequence[str] = ()
    caveats: Mapping[str, str] = field(default_factory=dict)  # notes for a column, if it is shown
    preface: Sequence[Sheet] = ()  # what a terminal shows first
    is_table_shown: bool = True  # in a terminal, after the preface
    day: float = DAY  # the length of a trading day, for spelling times

    def shows(self, column: str) -> bool:
        """Tell whether a terminal shows that column."""
        main = self.main
        if self.swept and self.across_a_sweep:
            main = self.across_a_sweep
        return column not in self.hidden and (not main or column in main)


def _figures(frame: pd.DataFrame, view: View) -> tuple[list[str], list[str]]:
    """Return the columns to show, and the notes that go under the table.

    Empty columns are left out. So are standard errors, which are shown beside their estimates.
    """
    columns = []
    for name in _filled_columns(frame):
        is_error = name.endswith("_se") and name.removesuffix("_se") in frame
        if not is_error:
            columns.append(name)
    notes = [
        *_notes(frame),
        *view.notes,
        *(note for name, note in view.caveats.items() if name in frame),
    ]
    if view.main:
        columns = [name for name in (*view.swept, *view.keys, *view.main) if name in columns]
    if "ticker" in view.keys:  # it goes first, to name the row
        columns = list(dict.fromkeys(["ticker", *columns]))
    if "method" in columns and "strategy" in columns:
        columns.remove("method")
        methods = frame.groupby("method", sort=False)["strategy"].unique()
        method_notes = [f"Method of {', '.join(names)}: {name}" for name, names in methods.items()]
        notes = method_notes + notes
    return columns, notes


def by_row(frame: pd.DataFrame, view: View, digits: int = 3) -> Sheet:
    """Return a line for each row, with each error, to so many digits, beside its estimate."""
    columns, notes = _figures(frame, view)
    cells = [_cells(frame, name, digits, view.day) for name in columns]
    lines = [Line(list(row)) for row in zip(*cells, strict=True)]
    labels = len(view.swept) + 1
    if "ticker" in view.keys:
        labels += 1
    return Sheet(
        header=columns, lines=lines, labels=min(labels, len(columns)), title=view.title, notes=notes
    )


def by_column(frame: pd.DataFrame, view: View, digits: int = 3) -> Sheet:
    """Return a column for each strategy, and a block of lines for each point of a sweep."""
    columns, notes = _figures(frame, view)
    first, *figures = (name for name in columns if name not in view.swept)
    cells = {name: _cells(frame, name, digits, view.day) for name in columns}
    blocks: dict[str, dict[str, int]] = {}  # for each point of the sweep, each strategy's row
    for row, name in enumerate(cells[first]):
        point = ", ".join(f"{heading(key, view.swept)} {cells[key][row]}" for key in view.swept)
        blocks.setdefault(point, {})[name] = row
    names = list(dict.fromkeys(cells[first]))
    lines = []
    for point, rows in blocks.items():
        for figure in figures:
            values = [cells[figure][rows[name]] if name in rows else "" for name in names]
            section = point if point and figure == figures[0] else None
            lines.append(Line(cells=[figure, *values], heading=section))
    return Sheet(header=[first, *names], lines=lines, labels=1, title=view.title, notes=notes)


def for_screen(frame: pd.DataFrame, view: View) -> Sheet:
    """Lay a result out for a terminal or a page."""
    hidden_errors = [f"{name}_se" for name in view.hidden]
    frame = frame.drop(columns=[*view.hidden, *hidden_errors], errors="ignore")
    if view.swept:
        # Drop columns from the right until the table fits the screen, but keep at least two.
        for count in range(len(view.across_a_sweep), 1, -1):
            view = replace(view, main=view.across_a_sweep[:count])
            if by_row(frame, view).width() <= _SCREEN_WIDTH:
                break
    notes = [view.rest] if view.main and view.rest else []
    if "path" in frame and len(frame) > _MOST_PATH_LINES:
        notes.append(f"The first {_MOST_PATH_LINES} of {len(frame):,} rows; -o FILE writes all.")
        frame = frame.head(_MOST_PATH_LINES)
    is_turned = view.transpose and not view.swept
    sheet = by_column(frame, view) if is_turned else by_row(frame, view)
    return replace(sheet, notes=sheet.notes + notes)


def _with_readable_label(cells: list[str]) -> list[str]:
    """Replace the column name in a line's first cell with its heading."""
    label, *rest = cells
    return [heading(label), *rest]


def for_paper(frame: pd.DataFrame, view: View) -> Sheet:
    """Return one table with readable headings, turned if that is what makes it fit a page."""
    sheet = by_row(frame, view, digits=2)
    sheet = replace(sheet, header=[heading(name, sheet.header) for name in sheet.header])
    has_figures = not frame.empty and len(sheet.header) > sheet.labels
    can_turn = len(view.keys) <= 1 and has_figures
    if sheet.width() > PAGE_WIDTH and can_turn:
        turned = by_column(frame, view, digits=2)
        header = _with_readable_label(turned.header)
        lines = [line._replace(cells=_with_readable_label(line.cells)) for line in turned.lines]
        turned = replace(turned, header=header, lines=lines)
        sheet = min(sheet, turned, key=Sheet.width)
    return sheet
