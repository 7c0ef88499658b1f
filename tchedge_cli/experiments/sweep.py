"""Running a command at every point of a sweep, and gathering its rows."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, located
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.points import Point
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.threads import map_on_threads

Row = dict[str, Any]  # None stands where a value does not apply
Rows = list[Row] | pd.DataFrame  # a frame where there are very many


class Answer(NamedTuple):
    """What a command finds at one point."""

    rows: Rows
    detail: Any = None  # what its plot needs beyond the rows


_TEXT_COLUMNS = (
    "note",
    "tuned",
    "method",
    "action",
    "first_date",
    "last_date",
    "ticker",
    "instrument",
    "next_time",
)

_OUT_OF_RANGE = "the inputs take a result past the range of floating point; check their units"


@contextmanager
def guarded(experiment: Experiment, point: Point) -> Iterator[None]:
    """Name the file and the point in a refusal, and turn an overflow into one."""
    swept = ", ".join(f"{key}={value}" for key, value in point.swept.items())
    place = experiment.source + (f" at {swept}" if swept else "")
    with located(place), np.errstate(all="ignore"):
        try:
            yield
        except ArithmeticError:
            raise InputError(_OUT_OF_RANGE) from None


def sweep_answers(
    experiment: Experiment,
    compute: Callable[[Scenario], Answer | Rows],
    executor: Executor,
    check: Callable[[Scenario], object] | None = None,
) -> Iterator[Answer]:
    """Yield the answer at each point in turn. `check` refuses a bad point before any point runs."""
    if check and len(experiment.points) > 1:
        for point in experiment.points:
            with guarded(experiment, point):
                check(point.scenario)

    def answer_at(point: Point) -> Answer:
        with guarded(experiment, point):
            found = compute(point.scenario)
            answer = found if isinstance(found, Answer) else Answer(found)
            return answer._replace(rows=_with_swept_keys(answer.rows, point))

    return map_on_threads(answer_at, experiment.points, executor.scenarios_at_once)


def _with_swept_keys(rows: Rows, point: Point) -> Rows:
    """Put the swept values in front of the rows, and refuse a number that has overflowed."""
    if isinstance(rows, pd.DataFrame):
        if not np.isfinite(rows.select_dtypes("number")).all(axis=None):
            raise InputError(_OUT_OF_RANGE)
        swept = {key: [value] * len(rows) for key, value in point.swept.items()}
        return pd.DataFrame(swept | dict(rows.items()))
    if any(_is_lost(key, value) for row in rows for key, value in row.items()):
        raise InputError(_OUT_OF_RANGE)
    return [point.swept | row for row in rows]


def _is_lost(key: str, value: object) -> bool:
    if not isinstance(value, float) or math.isfinite(value):
        return False
    return math.isnan(value) or key not in ("until_time_to_expiry", "lower", "upper")


def to_frame(rows: Iterable[Row], columns_if_empty: Sequence[str] = ()) -> pd.DataFrame:
    """Return rows as a frame, in which missing numbers are NaN and −0.0 is 0.0."""
    cleaned = [{key: _cell(value) for key, value in row.items()} for row in rows]
    frame = pd.DataFrame(cleaned, columns=None if cleaned else list(columns_if_empty))
    empty = [name for name in _TEXT_COLUMNS if name in frame and frame[name].isna().all()]
    return frame.astype(dict.fromkeys(empty, pd.Series(["text"]).dtype))


def _cell(value: Any) -> Any:
    if value is None:
        return np.nan
    return value + 0.0 if isinstance(value, float) else value
