"""Python's own values, as if they had been read from a file."""

import json
from collections.abc import Iterator, KeysView, Mapping, ValuesView
from datetime import datetime, time
from itertools import islice
from typing import Any

import pandas as pd

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, quoted
from tchedge_cli.inputs.yaml_tree import parse_yaml
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.syntax.quantities import normal_key
from tchedge_cli.syntax.text import InMemory

_UNREADABLE = "cannot read it; use numbers, text, lists and dicts with text keys"


def plain_tree(value: Any) -> Any:
    """Return Python values, numpy's and pandas' included, as text in lists and dicts."""
    try:
        text = json.dumps(value, default=_plain, ensure_ascii=False)
    except InputError:
        raise
    except (TypeError, ValueError, RecursionError):
        raise InputError(_UNREADABLE) from None
    return parse_yaml(text)


def plain_changes(changes: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    """Return each key with its plain value. A frame of positions stays a table, to be read."""
    found = []
    for key, value in changes.items():
        if not isinstance(key, str):
            raise InputError(_UNREADABLE)
        key = normal_key(key)
        if key == "positions" and isinstance(value, pd.DataFrame):
            found.append((key, as_file(value, key)))
        else:
            with located(key):
                found.append((key, plain_tree(value)))
    return found


def as_file(table: Any, name: str) -> Any:
    """Return a frame as the CSV file that it would be saved as. A path is left as it is."""
    if not isinstance(table, pd.DataFrame):
        return table
    return InMemory(name, _with_named_index(table).to_csv(index=False).encode())


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Make an index a column, if it has a name or holds text such as symbols."""
    is_data = any(frame.index.names) or frame.index.inferred_type == "string"
    if not is_data or set(frame.index.names) & set(frame.columns):
        return frame
    return frame.reset_index(names=None if any(frame.index.names) else "symbol")


def _plain(value: Any) -> Any:
    """Return what JSON can write in place of a value that it cannot."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, pd.DataFrame):
        if len(repeats := value.columns[value.columns.duplicated()]):
            raise InputError(f"the frame has two columns named {quoted(repeats[0])}; keep one")
        rows = _with_named_index(value).to_dict("records")
        return [
            {key: cell for key, cell in row.items() if pd.isna(cell) is not True} for row in rows
        ]
    if isinstance(value, range | Iterator | KeysView | ValuesView):
        items = list(islice(value, limits.VALUES + 1))
        if len(items) > limits.VALUES:
            raise InputError(f"it is past the limit of {limits.VALUES:,} values; use fewer")
        return items
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return str(value.date())  # pandas has no other form for a date
    if callable(value):
        return _registered_name(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _registered_name(rule: Any) -> str:
    for name, strategy in reversed(STRATEGIES.items()):
        if getattr(strategy, "source", None) is rule:
            return name
    raise InputError(
        f"{getattr(rule, '__name__', 'that')} is no registered strategy; decorate it with "
        '@tchedge.strategy("its-name"), and use the latest one of that name'
    )
