"""The types of the Python API's arguments. A name means the same in every function."""

import inspect
import operator
import os
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from tchedge_cli.errors import InputError, quoted, said_once
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.model.history import History

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Convert = Callable[[Any], Any]  # raises TypeError or ValueError for what it cannot use


def _instance_of(*kinds: type) -> Convert:
    def convert(value: Any) -> Any:
        if not isinstance(value, kinds):
            raise TypeError
        return value

    return convert


def _path_or(*kinds: type) -> Convert:
    return lambda value: value if isinstance(value, kinds) else os.fsdecode(value)


def _number(value: Any) -> float:
    if isinstance(value, str | bytes | bool | np.bool_) or np.ndim(value):
        raise TypeError
    return float(value)


def _numbers(values: Any) -> list[float]:
    if isinstance(values, str | bytes | Mapping | pd.DataFrame):
        raise TypeError
    return [] if values is None else [*map(_number, values)]


def _several(convert: Convert) -> Convert:
    return lambda given: [*map(convert, [given] if isinstance(given, str | Path) else given)]


def _name(value: Any) -> str:
    return value if isinstance(value, str) else str(operator.index(value))


def _changes(changes: Any) -> Any:
    return {_text(key): value for key, value in _instance_of(Mapping)(changes).items()}


_text = _instance_of(str)
# `step`, `trailing`, `since` and `window` are read as text, which refuses all else.
_EXPECTED: dict[str, tuple[Convert, str]] = {
    "config": (_path_or(Mapping, Experiment), "a path, an example's name, a dict or an Experiment"),
    "changes": (_changes, "a dict of dotted keys, such as {'market.spot': 90}"),
    **dict.fromkeys(
        ("prices", "implied"),
        (
            _path_or(pd.Series, pd.DataFrame, History, list, tuple, np.ndarray),
            "a path, a pandas series or frame, a list or a History",
        ),
    ),
    "name": (_text, "a table's name, such as 'leland-i'"),
    "objective": (_text, "'indifference', 'sd' or 'es'"),
    "holding": (_number, "one number of shares"),
    "spots": (_numbers, "a list of prices, such as [95, 100]"),
    **dict.fromkeys(
        ("by_window", "by_path", "explain"), (_instance_of(int, np.bool_), "True or False")
    ),
    **dict.fromkeys(("columns", "y"), (_several(_text), "a column's name, or a list of them")),
    "positions": (os.fsdecode, "the path of a position file"),
    "plot": (Path, "the path of a png, svg or pdf file"),
    "plugin": (_several(os.fsdecode), "the path of a Python file, or a list of them"),
    "workers": (operator.index, "a whole number of threads"),
    "scheduler": (_text, "an address, as 'tcp://HOST:PORT'"),
    "periods_per_year": (_number, "a number, such as 252"),
    "date_order": (_text, "'dmy', 'mdy' or 'ymd'"),
    "decimal": (_text, "'point' or 'comma'"),
    **dict.fromkeys(("column", "ticker", "sheet", "implied_column"), (_name, "its name as text")),
}


def _converted(name: str, value: Any) -> Any:
    convert, expected = _EXPECTED[name]
    try:
        return convert(value)
    except (TypeError, ValueError, OverflowError):
        given = f"{type(value).__name__} {quoted(value)}"
        raise InputError(f"{name}: cannot use the {given}; give {expected}") from None


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A public function: it refuses wrong types, and each call logs a message only once."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        bound = signature.bind(*positional, **named)
        options = bound.arguments.get("options", {})
        for given in (bound.arguments, options):
            for name, value in given.items():
                default = None if given is options else signature.parameters[name].default
                if name in _EXPECTED and value is not default:
                    given[name] = _converted(name, value)
        with said_once():
            return function(*bound.args, **bound.kwargs)

    return call
