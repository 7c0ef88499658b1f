"""YAML as plain dicts, lists and strings.

Scalars stay text, so that the field that receives one decides what it means: YAML's own rules
read 1e-3 as text, 010 as 8 and 1:30 as 90.
"""

import re
from itertools import pairwise
from typing import Any

import yaml

from tchedge_cli import limits
from tchedge_cli.errors import InputError, quoted

_EMPTY = {"", "~", "null"}
_PLAIN_QUOTES = "“”‘’„"


def normal_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def parse_yaml(text: str) -> Any:
    try:
        _check_events(text)
        documents = [_Builder().build(node, ()) for node in yaml.compose_all(text, yaml.BaseLoader)]
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        fix = "check the indentation, colons and brackets there"
        if "\\t" in str(error.problem):
            fix = "use spaces, not tabs"
        raise InputError(f"{line}not valid YAML ({error.problem}); {fix}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"not valid YAML ({str(error).splitlines()[0]}); remove it") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("it holds several YAML documents; keep one experiment a file")
    return documents[0] if documents else None


def _check_events(text: str) -> None:
    """Bound the depth before the recursive composer meets it."""
    # The scanner is quadratic in brackets opened on one line, so catch a run of them first.
    if re.search(rf"(?:[\[{{]\s*){{{limits.NESTING + 1}}}", text):
        raise _too_deep("")
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limits.NESTING:
            raise _too_deep("")
        if count > 2 * limits.VALUES:
            raise _too_many()


def _too_deep(place: str) -> InputError:
    return InputError(
        f"{place}nesting is past the limit of {limits.NESTING} levels; flatten it, and remove any "
        "alias that refers to itself"
    )


def _too_many() -> InputError:
    return InputError(
        f"it is past the limit of {limits.VALUES:,} values once aliases are expanded; use fewer"
    )


def _place(node: yaml.Node, path: tuple[str, ...]) -> str:
    return f"line {node.start_mark.line + 1}: {'.'.join(path)}".removesuffix(": ")


class _Builder:
    def __init__(self) -> None:
        self.values = 0

    def build(self, node: yaml.Node, path: tuple[str, ...]) -> Any:
        self.values += 1
        if self.values > limits.VALUES:
            raise _too_many()
        if len(path) > limits.NESTING:
            raise _too_deep(f"line {node.start_mark.line + 1}: ")
        if str(node.tag).startswith(("!", "tag:yaml.org,2002:python")):
            raise InputError(f"{_place(node, path)}: YAML tags are not read; remove the '!' tag")
        if isinstance(node, yaml.ScalarNode):
            if node.style:
                return node.value
            return None if node.value.lower() in _EMPTY else node.value.strip(_PLAIN_QUOTES)
        if isinstance(node, yaml.SequenceNode):
            self._refuse_split_numbers(node.value, path)
            return [self.build(item, (*path, str(i))) for i, item in enumerate(node.value)]
        return self._mapping(node, path)

    def _mapping(self, node: yaml.Node, path: tuple[str, ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{_place(key_node, path)}: a key must be a word; fix the colons")
            key = normal_key(key_node.value.strip(_PLAIN_QUOTES))
            value = self.build(value_node, (*path, key))
            if key == "<<":
                for source in reversed(value if isinstance(value, list) else [value]):
                    if not isinstance(source, dict):
                        raise InputError(f"{_place(key_node, path)}: '<<' needs a mapping's alias")
                    merged |= source
            elif key in own:
                raise InputError(f"{_place(key_node, (*path, key))}: duplicate key; keep only one")
            elif value is None and own and key[:1].isdigit():
                # In braces, 'volatility: 0,2' parses as volatility 0 and an empty key 2.
                before = next(reversed(own))
                raise _comma(_place(key_node, (*path, before)), f"{own[before]},{key}")
            else:
                own[key] = value
        return merged | own

    @staticmethod
    def _refuse_split_numbers(items: list[yaml.Node], path: tuple[str, ...]) -> None:
        """'[0,1%, 0,5%]' is two numbers with decimal commas, not four numbers."""
        pairs = list(pairwise(items))
        tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        if len(tight) == len(pairs):
            return
        for first, second in tight:
            if re.fullmatch(r"-?\d+,\d+[a-z%]*", joined := f"{first.value},{second.value}"):
                raise _comma(_place(first, path), joined)


def _comma(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: {quoted(text)} has a comma; use a decimal point and no thousands separator"
    )
