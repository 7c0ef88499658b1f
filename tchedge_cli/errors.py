"""How tchedge refuses and how it warns."""

import copy
import difflib
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, Self

# A warning qualifies a result. A note, at level INFO, may change what the user should do. What only
# says how the input was understood is at level DEBUG, and the shell shows it with --verbose.
log = logging.getLogger("tchedge")
_said: ContextVar[dict[str, logging.LogRecord] | None] = ContextVar("said", default=None)
_shown: ContextVar[Callable[[str], bool] | None] = ContextVar("shown", default=None)

# From an option's name, and perhaps a value for it, to the words that a user would type.
Spelling = Callable[[str, str], str]


def as_keyword(name: str, value: str) -> str:
    """Spell an option as Python takes it."""
    if name == "changes" and value:
        return f"changes[{value!r}]"
    return f"{name}={value}" if value else name


def as_flag(name: str, value: str) -> str:
    """Spell an option as the shell takes it, unless its command gives it another flag."""
    return f"--{name.replace('_', '-')} {value}".rstrip()


spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)
_subject: ContextVar[str] = ContextVar("subject", default="")


class InputError(ValueError):
    """Input that cannot be used. The message is one line: where, why and the fix.

    Parameters
    ----------
    reason : str
        What is wrong, and what to do about it.
    *places : str
        Where, outermost first: a file, a key, a row or an option.

    Examples
    --------
    >>> try:
    ...     tchedge.price("call", {"market.volatility": 20})
    ... except tchedge.InputError as error:
    ...     print(error)
    call: market.volatility: '20' means 2000%; did you mean 20%?
    """

    def __init__(self, reason: str, *places: str) -> None:
        super().__init__(reason, *places)
        self.reason = reason
        self.places = places

    def at(self, place: str) -> Self:
        """Return the same refusal, with one more place in front."""
        located = copy.copy(self)
        located.places = (place, *self.places)
        located.args = (self.reason, *located.places)
        return located

    def __str__(self) -> str:
        return ": ".join([*self.places, self.reason])


class NotCovered(InputError):
    """Valid input that lies outside what a method can do. It takes `InputError`'s parameters.

    Examples
    --------
    >>> try:
    ...     tchedge.price("butterfly", {"strategies": ["modified-leland"]})
    ... except tchedge.NotCovered as error:
    ...     print(error.reason)
    covers only the seller of a convex book; use leland instead
    """


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` (a file, a key, a row) in front of any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(place) from None


@contextmanager
def _set(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def about(subject: str) -> AbstractContextManager[None]:
    """Put `subject`, unless it is empty, in front of each message logged inside."""
    return _set(_subject, subject)


def of_columns(*names: str) -> dict[str, Any]:
    """Return the `extra` of a message that matters only if one of these columns is shown."""
    return {"columns": names}


AS_WRITTEN = {"keeps_lines": True}  # the `extra` of a message whose lines are to be pasted


def showing(is_shown: Callable[[str], bool]) -> AbstractContextManager[None]:
    """Drop the messages logged inside that concern only columns which are not shown."""
    return _set(_shown, is_shown)


def option_name(name: str, value: object = "") -> str:
    """Return an option for a message, as the front end in use spells it.

    >>> option_name("positions", "FILE")
    'positions=FILE'
    >>> with spelt_by(as_flag):
    ...     option_name("positions", "FILE")
    '--positions FILE'
    """
    return spelling.get()(name, str(value))


def spelt_by(chosen: Spelling) -> AbstractContextManager[None]:
    """Have the messages made inside spell options in that way."""
    return _set(spelling, chosen)


def warnings_so_far() -> list[str]:
    """Return the warnings that were logged inside the outermost `said_once`."""
    return [text for text, each in (_said.get() or {}).items() if each.levelno >= logging.WARNING]


def _is_new(record: logging.LogRecord) -> bool:
    columns = getattr(record, "columns", ())
    is_shown = _shown.get()
    if columns and is_shown and not any(map(is_shown, columns)):
        return False
    if subject := _subject.get():
        record.msg = f"{subject}: {record.getMessage()}"
        record.args = ()
    said = _said.get()
    return said is None or said.setdefault(record.getMessage(), record) is record


log.addFilter(_is_new)


def said_once() -> AbstractContextManager[None]:
    """Drop repeats of a message logged inside, as a sweep would give at every point."""
    outer = _said.get()
    return _set(_said, {} if outer is None else outer)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return the fix for a misspelt word: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word[:80], choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of {', '.join(choices)}"


def quoted(value: object) -> str:
    """Return a user's value, cut short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")
