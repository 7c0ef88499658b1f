"""The kinds of value that an option takes, and how each is read from the shell and from Python."""

import operator
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from tchedge_cli.errors import log, option_name, quoted

Convert = Callable[[Any], Any]  # raises TypeError or ValueError for what it cannot use
_MOST_WORKERS = 1024
_LARGEST_NUMBER = 1e15


class Kind(NamedTuple):
    """One kind of value.

    `from_shell` turns what was typed into a value that `checked` takes, as it takes any value from
    Python. It gets one word, or all of them if the option `is_repeatable`.
    """

    described: str  # its type, as `help` gives it
    expected: str  # what a refusal asks for
    checked: Convert
    from_shell: Convert = str
    is_repeatable: bool = False
    file: Literal["read", "written", None] = None  # what is done with the file that it names
    as_stored: Convert = lambda value: value


def _instance_of(*kinds: type) -> Convert:
    def check(value: Any) -> Any:
        if not isinstance(value, kinds):
            raise TypeError
        return value

    return check


_text = _instance_of(str)


def _name(value: Any) -> str:
    return value if isinstance(value, str) else str(operator.index(value))


def _switch(value: Any) -> bool:
    import numpy as np

    return bool(_instance_of(int, np.bool_)(value))


def _number(value: Any) -> float:
    import numpy as np

    if isinstance(value, str | bytes | bool | np.bool_) or np.ndim(value):
        raise TypeError
    if not abs(number := float(value)) <= _LARGEST_NUMBER:
        raise ValueError
    return number


def _workers(value: Any) -> int:
    if not 1 <= (count := operator.index(value)) <= _MOST_WORKERS:
        raise ValueError
    return count


def _is_frame(value: Any) -> bool:
    import pandas as pd

    return isinstance(value, pd.DataFrame)


def _several(check: Convert) -> Convert:
    """Check a list of values, of which one may also stand alone."""

    def check_each(given: Any) -> list[Any]:
        if isinstance(given, Mapping):
            raise TypeError
        is_one = isinstance(given, str | bytes | os.PathLike) or _is_frame(given)
        return [check(each) for each in ([given] if is_one else given)]

    return check_each


def _names(given: Any) -> list[str]:
    return [_name(given)] if isinstance(given, int) else _several(_name)(given)


def _columns(given: Any) -> list[str]:
    """Return column names in lower case. Each one given may itself be a list with commas."""
    names = (name for each in _several(_text)(given) for name in each.split(","))
    return [name.strip().lower() for name in names if name.strip()]


def _table(value: Any) -> Any:
    return value if _is_frame(value) else os.fsdecode(value)


def _prices(value: Any) -> Any:
    import numpy as np
    import pandas as pd

    from tchedge_cli.model.history import History

    is_object = isinstance(value, pd.Series | pd.DataFrame | History | list | tuple | np.ndarray)
    return value if is_object else os.fsdecode(value)


def _config(value: Any) -> Any:
    from tchedge_cli.inputs.experiment import Experiment

    return value if isinstance(value, Mapping | Experiment) else os.fsdecode(value)


def _changes(changes: Any) -> dict[str, Any]:
    return {_text(key): value for key, value in _instance_of(Mapping)(changes).items()}


def _assignments(words: list[str]) -> dict[str, Any]:
    from tchedge_cli.inputs.overrides import parse_assignment

    changes: dict[str, Any] = {}
    for key, value in map(parse_assignment, words):
        if (earlier := changes.pop(key, value)) != value:
            flag = option_name("changes", key)
            log.warning(
                "%s is given twice, so the first value, %s, is not used", flag, quoted(earlier)
            )
        changes[key] = value
    return changes


def _plot(value: Any) -> Any:
    """Return a path, a figure to draw into, True for a new one, or None for no plot."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if isinstance(value, bool):
        return value or None
    from matplotlib.figure import FigureBase

    return _instance_of(FigureBase)(value)


def _one_or_list(values: list[Any] | None) -> Any:
    return values[0] if values and len(values) == 1 else values


def one_of(*choices: str) -> Kind:
    """Return the kind of an option that is one of a few words."""
    quoted_choices = [f"'{each}'" for each in choices]

    def check(value: Any) -> str:
        if (word := _text(value).strip().lower()) not in choices:
            raise ValueError
        return word

    return Kind("str", f"{', '.join(quoted_choices[:-1])} or {quoted_choices[-1]}", check)


TEXT = Kind("str", "text", _text)
NAME = Kind("str", "its name as text", _name)
NAMES = Kind(
    "str or list of str",
    "its name as text",
    _names,
    list,
    is_repeatable=True,
    as_stored=_one_or_list,
)
COLUMNS = Kind(
    "list of str", "a column's name, or a list of them", _columns, list, is_repeatable=True
)
SWITCH = Kind("bool", "True or False", _switch, bool)
NUMBER = Kind("float", "one number", _number, float)
NUMBERS = Kind(
    "list of float",
    "a list of prices, such as [95, 100]",
    _several(_number),
    lambda words: [float(word) for word in words],
    is_repeatable=True,
)
WORKERS = Kind("int", f"a whole number of threads, from 1 to {_MOST_WORKERS}", _workers, int)
# Dates and lengths are read as text, by code that knows the history and refuses all else.
DATE = Kind("date", "a date", str)
LENGTH = Kind("int or str", "a number of rows, or a time", str)
TIME = Kind(
    "str or float", "a time, such as '1/8d'", lambda v: str(_instance_of(str, int, float)(v))
)
CONFIG = Kind(
    "path, name, dict or Experiment", "a path, an example's name, a dict or an Experiment", _config
)
CHANGES = Kind(
    "dict",
    "a dict of dotted keys, such as {'market.spot': 90}",
    _changes,
    _assignments,
    is_repeatable=True,
)
LAYOUT = Kind(
    "str, path or dict",
    "a layout's name, its file, or a dict of its keys",
    lambda value: dict(value) if isinstance(value, Mapping) else os.fsdecode(value),
)
PATH_OR_NAME = Kind("str", "a name, or the path of a result", os.fsdecode)
PRICES = Kind(
    "path, 'sample', pandas object, list or History",
    "a path, a pandas series or frame, a list or a History",
    _prices,
    file="read",
)
TABLE = Kind("path or frame", "the path of a file, or a frame", _table, file="read")
TABLES = TABLE._replace(
    described="path or frame, or a list of them",
    checked=_several(_table),
    from_shell=list,
    is_repeatable=True,
    as_stored=_one_or_list,
)
SCRIPTS = Kind(
    "path or list of paths",
    "the path of a Python file, or a list of them",
    _several(os.fsdecode),
    list,
    is_repeatable=True,
    file="read",
)
OUTPUT = Kind("path", "the path of a file", Path, file="written")
PLOT = Kind(
    "path, Figure or True",
    "the path of a png, svg or pdf file, a matplotlib Figure, or True",
    _plot,
    file="written",
)
