"""A stop, and the layout that would settle it."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import yaml

from tchedge_cli.errors import AS_WRITTEN, InputError, log
from tchedge_cli.readers.layouts.layout import Layer
from tchedge_cli.readers.layouts.library import joined

# Each round reads the file again. Most doubts are found together, so few files need over four.
_MOST_ROUNDS = 25
_MOST_ASSUMPTIONS = 20  # that are spelt out


class Remedy(NamedTuple):
    """Keys of a layout, and what they take to be true."""

    keys: Layer
    assumption: str


class Doubt(InputError):
    """A refusal that a layout can settle."""

    remedies: Sequence[Remedy] = ()

    def settled_by(self, assumption: str, **keys: Any) -> Self:
        """Add the keys of a layout that settle it, if the assumption holds."""
        self.remedies = [*self.remedies, Remedy(keys, assumption)]
        return self


def first_of(doubts: Sequence[InputError]) -> InputError:
    """Return the first of several refusals, with the remedies of them all."""
    first = doubts[0]
    if isinstance(first, Doubt):
        first.remedies = [each for doubt in doubts for each in getattr(doubt, "remedies", ())]
    return first


class Settlement(NamedTuple):
    """A layout under which a file has no doubts left."""

    layout: Layer
    assumptions: list[str]


def settlement(
    own: Layer, remedies_under: Callable[[Layer], Sequence[Remedy]]
) -> Settlement | None:
    """Apply remedies and read the file again, until none is needed. Return None if that fails.

    `remedies_under` reads the file with a layout, and raises what no layout can settle.
    """
    layout = own
    assumptions: dict[str, None] = {}
    for _ in range(_MOST_ROUNDS):
        try:
            remedies = remedies_under(layout)
        except Doubt as doubt:
            remedies = doubt.remedies
            if not remedies:
                return None
        except InputError:
            return None
        if not remedies:
            return Settlement(layout, list(assumptions)) if assumptions else None
        earlier = layout
        for remedy in remedies:
            layout = joined(layout, remedy.keys)
            assumptions[remedy.assumption] = None
        if layout == earlier:
            return None
    return None


def offer(found: Settlement, understood: str, outcome: Iterable[str], where: str) -> None:
    """Show a layout to paste, under comments that say what it assumes and what comes of it."""
    assumptions = found.assumptions[:_MOST_ASSUMPTIONS]
    if more := len(found.assumptions) - len(assumptions):
        assumptions.append(f"and {more:,} more, which the keys show")
    comments = [*_wrapped(understood), "# Check what this layout assumes:"]
    comments += (line for each in assumptions for line in _wrapped(each, "- "))
    comments.append("# The file then reads as:")
    comments += (line for each in outcome for line in _wrapped(each, "- "))
    keys = yaml.safe_dump(
        {"layout": dict(found.layout)},
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=76,
    )
    log.warning(
        "to go on, paste this %s:\n%s\n%s",
        where,
        "\n".join(comments),
        keys.rstrip(),
        extra=AS_WRITTEN,
    )


def _wrapped(text: str, bullet: str = "") -> list[str]:
    return textwrap.wrap(
        text, 79, initial_indent=f"# {bullet}", subsequent_indent="# " + " " * len(bullet)
    )
