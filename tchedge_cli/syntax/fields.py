"""The field types and the base class from which experiment blocks are built."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from tchedge_cli.errors import InputError, quoted, suggest
from tchedge_cli.syntax.quantities import parse_number, parse_time, parse_whole


class BadKey(ValueError):
    """A fault of one key, found while checking the block that holds it."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


class Block(BaseModel):
    """A mapping in an experiment file. A key with no value counts as left out."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, dict):
            raise ValueError(f"must be 'key: value' pairs, with keys {', '.join(cls.model_fields)}")
        for key in data:
            if key not in cls.model_fields:
                raise BadKey(key, f"unknown key; {suggest(key, cls.model_fields)}")
        return {key: value for key, value in data.items() if value is not None}


def between(
    low: float, high: float, parse: Callable[[object], float] = parse_number
) -> BeforeValidator:
    """Check that a number lies from `low` to `high`."""

    def check(value: object) -> float:
        number = parse(value)
        if number < low:
            bound = "positive" if number <= 0 < low < 1 else f"at least {low:g}"
            raise ValueError(f"{quoted(value)} is too small; it must be {bound}")
        if number > high:
            raise ValueError(f"{quoted(value)} is past the limit; it must be at most {high:,.0f}")
        return number

    return BeforeValidator(check)


def fraction(limit: float, signed: bool = False) -> BeforeValidator:
    """Check a rate or a volatility, given as a fraction or in percent.

    A size of `limit` or more is refused, since its percent sign was probably forgotten.
    """

    def check(value: object) -> float:
        number = parse_number(value)
        if number < 0 and not signed:
            raise ValueError(f"{quoted(value)} is negative; use zero or more")
        if abs(number) >= limit:
            fix = f"keep it below {limit:.0%}"
            if "%" not in str(value) and abs(number) < 100 * limit:
                fix = f"did you mean {number:g}%?"
            raise ValueError(f"{quoted(value)} means {100 * number:g}%; {fix}")
        return number

    return BeforeValidator(check)


def normal_word(value: object) -> str:
    """Return a word in lower case, with hyphens for its spaces and underscores."""
    return "-".join(str(value).lower().replace("_", " ").split())


def pick(value: object, choices: Iterable[str]) -> str:
    """Return which of a few words the value is, in any letter case."""
    word = normal_word(value)
    if word not in choices:
        raise ValueError(f"{quoted(value)} is not known; {suggest(word, choices)}")
    return word


def one_of(*choices: str) -> BeforeValidator:
    """Check that a value is one of a few words."""
    return BeforeValidator(lambda value: pick(value, choices))


def list_of(most: int, example: str, fewest: int = 0) -> BeforeValidator:
    """Check that a value is a list, of from `fewest` to `most` items."""

    def check(value: Any) -> Any:
        if not isinstance(value, list | tuple) or len(value) < fewest:
            raise ValueError(f"must be a list; write each item as '- {example}'")
        if len(value) > most:
            raise ValueError(f"{len(value):,} items are past the limit of {most:,}; use fewer")
        return value

    return BeforeValidator(check)


def pick_option(option: str, value: object, choices: Iterable[str]) -> str:
    """Return which of a few words a command's option is, or refuse it by name."""
    try:
        return pick(value, choices)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def switch(value: object) -> bool:
    """Read true or false, in any usual spelling."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"cannot read {quoted(value)}; write true or false")
    return word in ("true", "yes", "on", "1")


def _label(value: object) -> str:
    text = " ".join(str(value).split())
    if isinstance(value, list | dict):
        raise ValueError("must be text; put it in quotes")
    if not 0 < len(text) <= 100 or not text.isprintable():
        raise ValueError("must be 1 to 100 printable characters; choose another name")
    return text


Switch = Annotated[bool, BeforeValidator(switch)]
Label = Annotated[str, BeforeValidator(_label)]
Time = Annotated[float, between(1e-9, 100, parse_time)]
Price = Annotated[float, between(1e-9, 1e12)]
Positive = Annotated[float, between(1e-15, 1e12)]
NonNegative = Annotated[float, between(0, 1e12)]
Signed = Annotated[float, between(-1e12, 1e12)]
Volatility = Annotated[float, fraction(5)]
Rate = Annotated[float, fraction(1, signed=True)]
Seed = Annotated[int, between(0, 2**64, parse_whole)]


AnyBlock = TypeVar("AnyBlock", bound=Block)


def validated(
    block: type[AnyBlock], tree: Any, path: tuple[str, ...] = (), context: Any = None
) -> AnyBlock:
    """Check a block, and refuse its first fault with the dotted key, which starts at `path`."""
    try:
        return block.model_validate(tree, context=context)
    except ValidationError as failure:
        error = failure.errors()[0]
    cause = error.get("ctx", {}).get("error")
    steps = [*path, *map(str, error["loc"])]
    if isinstance(cause, BadKey):
        steps.append(cause.key[:60])
    reason = str(cause or error["msg"].lower())
    if error["type"] == "missing":
        reason = "missing; add it ('tchedge init' shows an example)"
    raise InputError(f"{'.'.join(steps)}: {reason}")
