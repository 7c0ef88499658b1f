"""An experiment with changes, written back as a YAML file."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.precedence import with_changes_for_one


def as_yaml(
    experiment: Experiment, changes: Mapping[str, Any], comments: Sequence[str], path: Path
) -> str:
    """Return the text of a file at `path`, with the comments on top. It is of one underlying."""
    tree = with_changes_for_one(
        experiment.tree,
        experiment.changes,
        list(changes.items()),
        experiment.scenario.traded.ticker,
    )
    for key in ("positions", "layout"):
        if isinstance(file := tree.get(key), str) and os.path.isfile(file):
            tree = tree | {key: os.path.relpath(file, path.resolve().parent)}
    given = {key: value for key, value in tree.items() if value is not None}
    body = yaml.safe_dump(
        _with_numbers(given), sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    return "".join(f"# {comment}\n" for comment in comments) + body


def _with_numbers(node: Any) -> Any:
    """Turn text that is a plain number back into one, so that it is written without quotes."""
    if isinstance(node, dict):
        return {key: _with_numbers(value) for key, value in node.items()}
    if isinstance(node, list):
        return [*map(_with_numbers, node)]
    is_plain = isinstance(node, str) and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", node)
    return json.loads(node) if is_plain else node
