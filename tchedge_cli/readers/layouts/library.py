"""The bundled layouts, and the stack of them that reads one file."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from tchedge_cli.readers.grid import Row
from tchedge_cli.readers.layouts.layout import Layer, Layout, as_list
from tchedge_cli.readers.names import letters
from tchedge_cli.resources import LAYOUTS, bundled_yaml

CHAIN = "chain-"  # begins the name of each layout of chains
# These mean the same wherever they are met, so every file is read with those of all the layouts.
_COMMON_KEYS = ("columns", "unused", "words", "other_tables", "sections", "skip")


@cache
def bundled_layouts() -> dict[str, Layer]:
    """Return each bundled layout by its name."""
    return {path.stem: bundled_yaml(path) for path in sorted(LAYOUTS.glob("*.yaml"))}


def layout_for(headings: Iterable[Row], own: Layer, is_chain: bool = False) -> Layout:
    """Return the user's layout over the one that it extends, or that the headings identify."""
    bundled = bundled_layouts()
    bases = [f"{CHAIN}plain", "plain"] if is_chain else ["plain"]
    others = {
        name: layer
        for name, layer in bundled.items()
        if name.startswith(CHAIN) == is_chain and name not in bases
    }
    name = own.get("extends") or _identified(headings, others) or bases[0]
    lent = bundled if is_chain else others
    common = [
        {key: layer[key] for key in _COMMON_KEYS if key in layer}
        for other, layer in lent.items()
        if other != name and other not in bases
    ]
    return Layout(name, [own, bundled[name], *(bundled[base] for base in bases), *common], own)


def _identified(headings: Iterable[Row], layouts: Mapping[str, Layer]) -> str | None:
    """Return the layout with the most `headings`, of those that have all of theirs in one row."""
    rows = [set(map(letters, row)) for row in headings]
    needs = {name: set(map(letters, layer["headings"])) for name, layer in layouts.items()}
    fitting = [name for name, wanted in needs.items() if any(wanted <= row for row in rows)]
    return max(fitting, key=lambda name: len(needs[name]), default=None)


def joined(under: Layer, over: Layer) -> dict[str, Any]:
    """Return one layer with the keys of both. Lists add up, and otherwise `over` wins."""
    merged = dict(under)
    for key, value in over.items():
        earlier = merged.get(key)
        if isinstance(value, Mapping) and isinstance(earlier, Mapping):
            merged[key] = joined(earlier, value)
        elif isinstance(value, list):
            merged[key] = [
                *as_list(earlier),
                *(each for each in value if each not in as_list(earlier)),
            ]
        else:
            merged[key] = value
    return merged
