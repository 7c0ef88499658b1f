"""The Python API's keywords, each checked and described once. A name means the same everywhere."""

import inspect
import operator
import os
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar, get_args

import numpy as np
import pandas as pd

from tchedge_cli.errors import InputError, quoted, said_once, suggest, warnings_so_far
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.model.history import History
from tchedge_cli.readers.prices.reader import Reading, load_history
from tchedge_cli.stored import stored_options, warn_of_unused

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


class Keyword(NamedTuple):
    """One keyword: its type and meaning for `help`, and how to check a value."""

    kind: str
    meaning: str
    convert: Convert | None = None  # without one, it is read as text, which refuses all else
    expected: str = ""


_text = _instance_of(str)
_PRICES = (
    _path_or(pd.Series, pd.DataFrame, History, list, tuple, np.ndarray),
    "a path, a pandas series or frame, a list or a History",
)
_SERIES = "path, 'sample', pandas object, list or History"
_SWITCH = (_instance_of(int, np.bool_), "True or False")
_COLUMNS = (_several(_text), "a column's name, or a list of them")
_NAME = (_name, "its name as text")
KEYWORDS = {
    "config": Keyword(
        "path, name, dict or Experiment",
        "An experiment file, a bundled example, or a JSON result, which brings its own options.",
        _path_or(Mapping, Experiment),
        "a path, an example's name, a dict or an Experiment",
    ),
    "changes": Keyword(
        "dict",
        "Values to replace, by dotted key, such as {'market.spot': 90}.",
        _changes,
        "a dict of dotted keys, such as {'market.spot': 90}",
    ),
    "prices": Keyword(
        _SERIES, "A price history. Use `read_prices` to choose its column or its format.", *_PRICES
    ),
    "name": Keyword(
        "str",
        "A table, such as 'leland-i', or its JSON result.",
        os.fsdecode,
        "a table's name, such as 'leland-i'",
    ),
    "objective": Keyword(
        "str", "Rank by 'indifference', 'sd' or 'es'.", _text, "'indifference', 'sd' or 'es'"
    ),
    "finest": Keyword(
        "str or float",
        "The shortest interval to try, such as '1/8d'.",
        _instance_of(str, int, float),
        "a time, such as '1/8d'",
    ),
    "holding": Keyword(
        "float", "The shares held; by default the position file's.", _number, "one number of shares"
    ),
    "since": Keyword("date", "When the position was opened, for rules that depend on the path."),
    "window": Keyword("date", "When the window starts; by default the latest one."),
    "spots": Keyword(
        "list of float",
        "The prices to show; by default some round the strikes.",
        _numbers,
        "a list of prices, such as [95, 100]",
    ),
    "model": Keyword("str", "'heston', 'jumps', 'both' or 'elasticity'.", _text, "a model's name"),
    "chain": Keyword(
        "path or 'sample'", "A file of option quotes.", os.fsdecode, "the path of a file"
    ),
    "by_window": Keyword("bool", "Give each window's P&L in place of statistics.", *_SWITCH),
    "by_path": Keyword("bool", "Give each path's P&L in place of statistics.", *_SWITCH),
    "explain": Keyword(
        "bool", "Split P&L into edge, gamma and theta, vega, delta and costs.", *_SWITCH
    ),
    "trailing": Keyword("int or str", "Hedge at the volatility of the last so many rows, or '3m'."),
    "step": Keyword("int or str", "The rows, or the time, between windows' starts; by default 1."),
    "implied": Keyword(_SERIES, "The implied volatility on each day of `prices`.", *_PRICES),
    "implied_column": Keyword("str", "The column of `implied` that holds it.", *_NAME),
    "implied_unit": Keyword("str", "'percent' or 'fraction', where its size does not tell."),
    "hedge_at": Keyword(
        "str", "Hedge at the 'daily' implied volatility (default), or the 'opening' one."
    ),
    "start": Keyword("date", "The first day of the history to use."),
    "end": Keyword("date", "The last day of the history to use."),
    "columns": Keyword("list of str", "Keep only these columns, with their errors.", *_COLUMNS),
    "plot": Keyword(
        "path",
        "Also draw the result, as png, svg or pdf.",
        Path,
        "the path of a png, svg or pdf file",
    ),
    "y": Keyword("list of str", "The columns that `plot` draws against a sweep.", *_COLUMNS),
    "title": Keyword("str", "The title of the plot.", _text, "text"),
    "positions": Keyword(
        "path",
        "A broker's export, in place of the book.",
        os.fsdecode,
        "the path of a position file",
    ),
    "ticker": Keyword("str", "The one to use, of a file that holds several.", *_NAME),
    "plugin": Keyword(
        "path or list of paths",
        "Python files with rules of your own.",
        _several(os.fsdecode),
        "the path of a Python file, or a list of them",
    ),
    "workers": Keyword(
        "int", "Threads; by default one for each core.", operator.index, "a whole number of threads"
    ),
    "scheduler": Keyword(
        "str", "The address of a Dask cluster.", _text, "an address, as 'tcp://HOST:PORT'"
    ),
    "column": Keyword("str", "The column of prices; by default the adjusted close.", *_NAME),
    "sheet": Keyword("str", "The sheet of a workbook, or the file in a zip.", *_NAME),
    "date_order": Keyword(
        "str", "'dmy', 'mdy' or 'ymd', for dates like 01/02/24.", _text, "'dmy', 'mdy' or 'ymd'"
    ),
    "decimal": Keyword(
        "str", "'point' or 'comma', for prices like 1.234.", _text, "'point' or 'comma'"
    ),
    "periods_per_year": Keyword(
        "float", "Rows a year; by default counted from the dates.", _number, "a number, such as 252"
    ),
}
_FOR_FLAGS = {"from": "start", "to": "end", "set": "changes", "spot": "spots"}
_OF_READING = ("column", "sheet", "date_order", "decimal", "periods_per_year")


def _converted(name: str, value: Any) -> Any:
    _, _, convert, expected = KEYWORDS[name]
    try:
        return convert(value) if convert else value
    except (TypeError, ValueError, OverflowError):
        given = f"{type(value).__name__} {quoted(value)}"
        raise InputError(f"{name}: cannot use the {given}; give {expected}") from None


def _spelt_out(function: Callable[..., Any]) -> inspect.Signature:
    """Return the function's signature with each key of its `**options` as a parameter."""
    signature = inspect.signature(function)
    parameters = [each for name, each in signature.parameters.items() if name != "options"]
    if options := signature.parameters.get("options"):
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in get_args(options.annotation)[0].__annotations__
        ]
    bare = [each.replace(annotation=each.empty) for each in parameters]  # the docstring has types
    return signature.replace(parameters=bare)


def _documented(function: Callable[..., Any], signature: inspect.Signature) -> str:
    """Return the function's docstring with a section that describes each of its parameters."""
    lines = ["Parameters", "----------"]
    for name, parameter in signature.parameters.items():
        optional = ", optional" * (parameter.default is not parameter.empty)
        lines += [f"{name} : {KEYWORDS[name].kind}{optional}", f"    {KEYWORDS[name].meaning}"]
    summary, heading, rest = (inspect.getdoc(function) or "").partition("Returns\n")
    return summary + "\n".join(lines) + f"\n\n{heading}{rest}"


def _stored_keywords(command: str, config: object) -> dict[str, Any]:
    """Return the options of a stored result as this command's keywords."""
    options = {_FOR_FLAGS.get(name, name): v for name, v in stored_options(config, command).items()}
    reading = {name: options.pop(name) for name in (*_OF_READING, "ticker") if name in options}
    if reading and "prices" in options:
        options["prices"] = load_history(
            options["prices"], Reading(**reading, may_lack_ticker=True)
        )
    return options


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function public.

    It then refuses wrong types, words its messages with keywords, logs each only once, and gives
    its frame the warnings. `help` shows every keyword.
    """
    signature = _spelt_out(function)
    known = signature.parameters

    @wraps(function)
    def call(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        for name in named.keys() - known.keys():
            raise InputError(f"{name}: no such option; {suggest(name, known)}")
        given = signature.bind(*positional, **named).arguments
        with said_once():
            if given.keys() <= {
                "config",
                "changes",
                "workers",
                "scheduler",
                "plugin",
                "plot",
                "title",
            }:
                stored = _stored_keywords(function.__name__, given.get("config"))
                given |= {name: value for name, value in stored.items() if name in known}
            else:
                options = stored_options(given.get("config"), function.__name__)
                flags = {flag for flag, name in _FOR_FLAGS.items() if name in given}
                warn_of_unused(options, {*given, *flags, *_OF_READING})
            for name, value in given.items():
                if value is not known[name].default:
                    given[name] = _converted(name, value)
            result = function(**given)  # type: ignore[call-arg]
            if isinstance(result, pd.DataFrame):
                result.attrs["warnings"] = warnings_so_far()
            return result

    call.__doc__, call.__signature__ = _documented(function, signature), signature  # type: ignore[attr-defined]
    return call
