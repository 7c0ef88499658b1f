"""YAML as plain dicts, lists and strings.

Scalars stay text, so that the field that receives one decides what it means: YAML's own rules
read 1e-3 as text, 010 as 8 and 1:30 as 90.
"""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import yaml

from tchedge_cli import limits
from tchedge_cli.errors import InputError, quoted
from tchedge_cli.syntax.quantities import normal_key

_EMPTY = {"", "~", "null"}
_PLAIN_QUOTES = "“”‘’„"
_SPLIT_NUMBER = re.compile(r"[+-]?\d+,\d+ ?[a-z%]*", re.IGNORECASE)


class Doubt(NamedTuple):
    """Something that can be read, but may not be what was meant."""

    key: str
    message: str


def parse_yaml(text: str, doubts: list[Doubt] | None = None) -> Any:
    """Parse YAML into plain values.

    Anything that may be a slip is appended to `doubts`, so that the caller can warn of it with the
    file's name.
    """
    builder = _Builder([] if doubts is None else doubts)
    try:
        _check_events(text)
        documents = [builder.build(node, ()) for node in yaml.compose_all(text, yaml.BaseLoader)]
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
    """Refuse nesting that is too deep, before the recursive composer meets it."""
    # The scanner is quadratic in brackets opened on one line, so catch a run of them first.
    if re.search(rf"(?:[\[{{]\s*){{{limits.NESTING + 1}}}", text):
        raise _too_deep("")
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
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
    """A converter of YAML nodes into plain values, which limits their number and their depth."""

    def __init__(self, doubts: list[Doubt]) -> None:
        self.values = 0
        self.doubts = doubts

    def _doubt(self, node: yaml.Node, path: tuple[str, ...], reason: str) -> None:
        self.doubts.append(Doubt(".".join(path), f"{_place(node, path)}: {reason}"))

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
            if path and not node.value:
                self._doubt(node, path, "blank, so it counts as left out; give a value, or null")
            return None if node.value.lower() in _EMPTY else node.value.strip(_PLAIN_QUOTES)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node.value, path)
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
                sources = value if isinstance(value, list) else [value]
                for source in reversed(sources):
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

    def _check_commas(self, items: list[yaml.Node], path: tuple[str, ...]) -> None:
        """Refuse commas in a list that may be decimal ones.

        '[0,1%,0,5%]' is two numbers with decimal commas, while '[90,95,100]' is three.
        """
        splits: list[tuple[yaml.Node, str]] = []  # neighbours that could be one number
        spaced_lines = set()
        for first, second in pairwise(items):
            if second.start_mark.index - first.end_mark.index != 1:
                if second.start_mark.line == first.end_mark.line:
                    spaced_lines.add(first.end_mark.line)
            elif _is_bare(first) and _is_bare(second):
                joined = f"{first.value},{second.value}"
                if _SPLIT_NUMBER.fullmatch(joined):
                    splits.append((first, joined))
        # A pair such as '0,5' or '1,5%' may be a list that starts at 0, or that changes its unit.
        # Two such pairs in one list are taken for decimal commas.
        odd = [(node, text) for node, text in splits if re.search(r"^-?0,|\D$", text)]
        padded = [(node, text) for node, text in splits if re.search(r",0\d", text)]
        among_spaces = [split for split in splits if split[0].end_mark.line in spaced_lines]
        refused = among_spaces + padded
        if len(odd) > 1:
            refused += odd
        if refused:
            node, text = refused[0]
            raise _comma(_place(node, path), text, ", or a space after it for two values")
        values = [item.value for item in items if _is_bare(item)]
        repeats = len(set(values)) < len(values)
        for node, text in splits:
            if repeats or not text[-1].isdigit():
                fix = "write a decimal point for one, or a space after the comma for two"
                self._doubt(node, path, f"{quoted(text)} is read as two values; {fix}")
                break


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _comma(place: str, text: str, other_fix: str = "") -> InputError:
    fix = f"use a decimal point and no thousands separator{other_fix}"
    return InputError(f"{place}: {quoted(text)} has a comma; {fix}")
