"""Dotted keys into an experiment tree, for `--set` and `sweep`."""

from typing import Any

from tchedge_cli.errors import InputError, located, log, option_name, quoted
from tchedge_cli.inputs.yaml_tree import Doubt, parse_yaml
from tchedge_cli.syntax.fields import Block
from tchedge_cli.syntax.quantities import normal_key


def with_value(tree: Any, key: str, value: Any) -> Any:
    """Return a copy of `tree` with one value replaced. `*` stands for every item of a list."""
    if key.startswith("strategies.") and isinstance(listed := tree.get("strategies"), list):
        spelt_out = [{"type": item} if isinstance(item, str) else item for item in listed]
        tree = tree | {"strategies": spelt_out}
    with located(key):
        return _replaced(tree, key.split("."), value)


def _replaced(node: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    step = steps[0]
    rest = steps[1:]
    if node is None:
        node = [] if step.isdecimal() or step == "*" else {}
    if isinstance(node, Block):
        node = node.model_dump(mode="json", exclude_none=True)
    if isinstance(node, dict):
        return {**node, step: _replaced(node.get(step), rest, value)}
    if not isinstance(node, list):
        raise InputError(f"{quoted(node)} is a single value, with no '{step}'; shorten the key")
    if step == "*" and node:
        return [_replaced(item, rest, value) for item in node]
    if not step.isdecimal() or len(step) > 9 or int(step) > len(node):
        raise InputError(
            f"the list has {len(node)} item(s) and no item '{step}'; count items from 0"
        )
    index = int(step)
    item = node[index] if index < len(node) else None
    return [*node[:index], _replaced(item, rest, value), *node[index + 1 :]]


def value_at(tree: Any, key: str) -> Any:
    """Return the value under a dotted key, or None if there is none. `*` is the first item."""
    for step in key.split("."):
        if isinstance(tree, list):
            index = int(step) if step.isdecimal() and len(step) < 10 else 0
            tree = tree[index] if index < len(tree) else None
        elif isinstance(tree, dict):
            tree = tree.get(step)
        elif isinstance(tree, Block):
            tree = getattr(tree, step, None)
        else:
            return None
    return tree


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Read one KEY=VALUE of `--set`."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f"{option_name('changes', quoted(assignment))}: write KEY=VALUE, as in "
            "market.volatility=0.3"
        )
    with located(option_name("changes", key)):
        if not text.strip():
            raise InputError("the value is missing; give one, or null to remove the key")
        structured = text.strip()[0] in "[{'\"" or text.strip().lower() in ("null", "~")
        doubts: list[Doubt] = []
        value = parse_yaml(text, doubts) if structured else text.strip()
    for doubt in doubts:
        log.warning("%s: %s", option_name("changes", key), doubt.message)
    return normal_key(key), value


def is_within(key: str, block: str) -> bool:
    """Tell whether a dotted key is that block, or lies inside it."""
    return f"{key}.".startswith(f"{block}.")
