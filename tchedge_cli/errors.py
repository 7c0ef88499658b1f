"""How tchedge refuses and how it warns."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Warnings qualify a result; info records say how the input was understood.
log = logging.getLogger("tchedge")
_said: ContextVar[dict[str, logging.LogRecord] | None] = ContextVar("said", default=None)
_subject: ContextVar[str] = ContextVar("subject", default="")


class InputError(ValueError):
    """Input that cannot be used. The message is one line: where, why and the fix.

    `places` says where, outermost first: a file, a key, a row or an option. `reason` says the rest.
    """

    def __init__(self, reason: str, *places: str) -> None:
        super().__init__(reason, *places)
        self.reason, self.places = reason, places

    def __str__(self) -> str:
        return ": ".join([*self.places, self.reason])


class NotCovered(InputError):
    """Valid input that lies outside what a method can do."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` (a file, a key, a row) in front of any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(error.reason, place, *error.places) from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put `subject`, unless it is empty, in front of each message logged inside."""
    token = _subject.set(subject)
    try:
        yield
    finally:
        _subject.reset(token)


def _is_new(record: logging.LogRecord) -> bool:
    if subject := _subject.get():
        record.msg, record.args = f"{subject}: {record.getMessage()}", ()
    said = _said.get()
    return said is None or said.setdefault(record.getMessage(), record) is record


log.addFilter(_is_new)


@contextmanager
def said_once() -> Iterator[None]:
    """Drop repeats of a message logged inside, as a sweep would give at every point."""
    outer = _said.get()
    token = _said.set({} if outer is None else outer)
    try:
        yield
    finally:
        _said.reset(token)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a misspelt word: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word[:80], choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of {', '.join(choices)}"


def quoted(value: object) -> str:
    """A user's value, cut short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")
