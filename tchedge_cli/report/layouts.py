"""How a command's frame is laid out for reading."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from tchedge_cli.model.dates import spell_time
from tchedge_cli.report.sheet import Line, Sheet

_PERCENT = ("volatility", "loss_probability", "loss_probability_se")
_DECIMALS = {"trades": 2, "skew": 2, "kurtosis": 2}
_AS_GIVEN = ("spot", "strike", "first_price", "last_price", "periods_per_year")
_FOOTNOTES = ("note",)


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def decimals_for(values: Iterable[Any]) -> int:
    """Four, but more for a column of tiny figures and two for one of huge figures."""
    sizes = [abs(v) for v in values if isinstance(v, float) and 1e-9 < abs(v) < math.inf]
    magnitude = math.floor(math.log10(max(sizes, default=1)))
    return 2 - magnitude if magnitude < -2 else min(4, max(2, 7 - magnitude))


def fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def show(column: str, value: Any, decimals: int = 4) -> str:
    if is_missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if column.rpartition(".")[2] in ("interval", "expiry", "horizon"):
        return spell_time(value)
    if column in _PERCENT:
        return fixed(100 * value, 2) + "%"
    if column == "error_estimate":
        return f"{value:.1g}"
    if "." in column or column in (*_AS_GIVEN, "risk_aversion") or not math.isfinite(value):
        return f"{value:.8g}"
    return fixed(value, _DECIMALS.get(column.removesuffix("_se"), decimals))


def _notes(frame: pd.DataFrame) -> list[str]:
    if "note" not in frame:
        return []
    noted = frame.dropna(subset="note")
    pairs = zip(noted["strategy"], noted["note"], strict=True)
    return list(dict.fromkeys(f"{strategy}: {note}" for strategy, note in pairs))


def _filled_columns(frame: pd.DataFrame) -> list[str]:
    shown = (name for name in frame.columns if name not in _FOOTNOTES)
    return [name for name in shown if frame.empty or frame[name].notna().any()]


def _cells(frame: pd.DataFrame, name: str, errors_beside: bool) -> list[str]:
    values = frame[name].tolist()
    has_errors = errors_beside and f"{name}_se" in frame
    errors = frame[f"{name}_se"].tolist() if has_errors else [None] * len(values)
    decimals = decimals_for(values + errors)
    if sizes := [error for error in errors if isinstance(error, float) and error > 1e-9]:
        decimals = min(decimals, max(0, 2 - math.floor(math.log10(min(sizes)))))
    return [
        show(name, value, decimals)
        + ("" if is_missing(error) else " ± " + show(f"{name}_se", error, decimals))
        for value, error in zip(values, errors, strict=True)
    ]


def by_row(
    frame: pd.DataFrame,
    title: str,
    swept: Sequence[str],
    only: Sequence[str] = (),
    errors_beside: bool = False,
) -> Sheet:
    """A line for each row. Columns that apply to no row are left out."""
    columns, notes = _filled_columns(frame), _notes(frame)
    if only:
        columns = [name for name in (*swept, *only) if name in columns]
        notes.append("--format csv gives every statistic.")
    if errors_beside:
        columns = [name for name in columns if not name.endswith("_se")]
    if "method" in columns:
        columns.remove("method")
        methods = frame.groupby("method", sort=False)["strategy"].unique()
        notes[:0] = [f"Method of {', '.join(names)}: {name}" for name, names in methods.items()]
    cells = [_cells(frame, name, errors_beside) for name in columns]
    lines = [Line(list(row)) for row in zip(*cells, strict=True)]
    return Sheet(columns, lines, min(len(swept) + 1, len(columns)), title, notes)


def by_column(frame: pd.DataFrame, title: str) -> Sheet:
    """A column for each row, with each standard error beside its estimate."""
    first, *columns = (name for name in _filled_columns(frame) if not name.endswith("_se"))
    lines = [Line([name, *_cells(frame, name, errors_beside=True)]) for name in columns]
    return Sheet([first, *map(str, frame[first])], lines, 1, title, _notes(frame))
