"""What a stack of layouts says of a heading, a word or a symbol."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

from tchedge_cli.caching import cached_property
from tchedge_cli.readers.names import letters, plain

Layer = Mapping[str, Any]  # the keys of one layout file
Role = Literal[
    "symbol", "description", "underlying", "right", "strike", "expiry", "session",
    "quantity", "short", "shares", "coins", "side", "status", "multiplier", "lot",
    "mark", "bid", "ask", "last", "price", "cost", "value", "spot", "volatility",
    "currency", "value_currency", "class", "type", "level", "date", "account",
]  # fmt: skip
Meaning = Literal[
    "long", "short", "maybe_short", "open", "closed", "maybe_closed", "call", "put",
    "option", "future_option", "future", "derivative", "shares", "no_delta", "kind_of_account",
    "summary", "lot", "all_accounts",
]  # fmt: skip
ROLES: tuple[Role, ...] = get_args(Role)
MEANINGS: tuple[Meaning, ...] = get_args(Meaning)


class Heading(NamedTuple):
    """What a layout says of a column's heading. With no field set, it does not know it."""

    roles: Mapping[Role, tuple[int, int]]  # each with its rank, of which the lowest is best
    is_unused: bool = False
    is_remark: bool = False

    @property
    def is_known(self) -> bool:
        return bool(self.roles) or self.is_unused or self.is_remark


def as_list(value: Any) -> list[Any]:
    """Return a key's value as a list, where one item may stand alone."""
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is None else [value]


@lru_cache(maxsize=20_000)
def spaced(text: str) -> str:
    """Return text as plain words with a space on each side of every one.

    >>> spaced("FifoPnl (P/L)")
    ' fifo pnl p l '
    """
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    words = re.findall(r"[^\W_]+", plain(apart))
    return f" {' '.join(words)} "


class Names:
    """A list of names that match without regard to case or punctuation.

    One between stars, such as '*gain*', matches any text that has those words.
    """

    def __init__(self, names: Any) -> None:
        texts = [str(name) for name in as_list(names)]
        self._within = [
            spaced(text) for text in texts if text.startswith("*") and text.endswith("*")
        ]
        self._whole = {letters(text) or text for text in texts}

    def has_exactly(self, text: str) -> bool:
        return (letters(text) or text) in self._whole

    def __contains__(self, text: str) -> bool:
        return self.has_exactly(text) or any(words in spaced(text) for words in self._within)


@dataclass(frozen=True)
class Layout:
    """Layers of keys, each of which overrules those after it."""

    name: str
    layers: Sequence[Layer]
    own: Layer  # the user's, which is the first
    _meanings: dict[str, frozenset[Meaning]] = field(default_factory=dict)
    _settings: dict[tuple[str, ...], Any] = field(default_factory=dict)

    def listed(self, key: str) -> list[Any]:
        """Return the items that all the layers give under a key."""
        return [item for layer in self.layers for item in as_list(layer.get(key))]

    def setting(self, *path: str) -> Any:
        """Return the first value that a layer gives under a key, or under a key inside it."""
        if path not in self._settings:
            found = (_inside(layer, path) for layer in self.layers)
            self._settings[path] = next((each for each in found if each is not None), None)
        return self._settings[path]

    def is_set(self, key: str) -> bool:
        return str(self.setting(key)).lower() == "true"

    def factor(self, unit: str) -> float | None:
        """Return a number under `units`."""
        given = self.setting("units", unit)
        return None if given is None else float(given)

    @cached_property
    def skipped(self) -> Names:
        return Names(self.listed("skip"))

    @cached_property
    def shorts(self) -> Names:
        return Names(self.listed("shorts"))

    def words_in(self, text: str) -> set[Meaning]:
        """Return the meanings of a text and of its words, of which single letters have none."""
        words = (word for word in spaced(text).split() if len(word) > 2)
        return set(self.meanings(text)).union(*map(self.meanings, words))

    @cached_property
    def symbols(self) -> list[str]:
        return self.listed("symbols")

    @cached_property
    def rights(self) -> tuple[str, ...]:
        """The words for a call and a put, as a symbol would have them."""
        return tuple(str(word).upper() for right in ("call", "put") for word in self._words(right))

    def _words(self, meaning: str) -> Iterator[str]:
        for layer in self.layers:
            yield from as_list((layer.get("words") or {}).get(meaning))

    @cached_property
    def _headings(self) -> list[tuple[dict[str, dict[Role, tuple[int, int]]], Names, Names]]:
        """For each layer: its roles by heading, its unused headings, and those of its remarks."""
        found = []
        for depth, layer in enumerate(self.layers):
            roles: dict[str, dict[Role, tuple[int, int]]] = {}
            for role, names in (layer.get("columns") or {}).items():
                for place, name in enumerate(as_list(names)):
                    roles.setdefault(letters(name), {}).setdefault(role, (depth, place))
            found.append((roles, Names(layer.get("unused")), Names(layer.get("remarks"))))
        return found

    def heading(self, text: str) -> Heading:
        """Return what is known of a heading. Only the user's `unused` can overrule a role."""
        name = letters(text)
        for depth, (roles, unused, _) in enumerate(self._headings):
            if name and name in roles:
                return Heading(roles[name])
            if depth == 0 and text in unused:
                return Heading({}, is_unused=True)
        if any(text in remarks for _, _, remarks in self._headings):
            return Heading({}, is_remark=True)
        if any(unused.has_exactly(text) for _, unused, _ in self._headings):
            return Heading({}, is_unused=True)
        # One with a harmless word, such as 'Account Status', may still hold a side or a state.
        return Heading({}, is_remark=any(text in unused for _, unused, _ in self._headings))

    @cached_property
    def _vocabularies(self) -> list[dict[Meaning, Names]]:
        said = (layer["words"] for layer in self.layers if layer.get("words"))
        return [{meaning: Names(words) for meaning, words in each.items()} for each in said]

    def meanings(self, cell: str) -> frozenset[Meaning]:
        """Return what a cell says, as a whole or else word by word, if all of it is known.

        So 'Short Call' has two meanings, and 'Short Term' has none.
        """
        if cell not in self._meanings:
            found = self._meanings_of(cell)
            if not found:
                by_word = [self._meanings_of(word) for word in spaced(cell).split()]
                found = frozenset().union(*by_word) if all(by_word) else frozenset()
            self._meanings[cell] = found
        return self._meanings[cell]

    def _meanings_of(self, text: str) -> frozenset[Meaning]:
        for vocabulary in self._vocabularies:
            if found := frozenset(
                meaning for meaning, words in vocabulary.items() if text in words
            ):
                return found
        return frozenset()


def _inside(node: Any, path: Sequence[str]) -> Any:
    for step in path:
        node = node.get(step) if node else None
    return node
