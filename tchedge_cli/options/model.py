"""The model of a command's options, from which its flags, keywords, help and JSON all come."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, TypedDict, Unpack, dataclass_transform

from tchedge_cli.errors import InputError, log, option_name, quoted
from tchedge_cli.options.kinds import Kind

REQUIRED: Any = object()  # the default of an argument that has none


class Details(TypedDict, total=False):
    """The fields of `Option` that a declaration may give."""

    metavar: str
    flags: tuple[str, ...]
    is_stored: bool
    needs: str
    key: str
    complete: Callable[[str], list[str]]


@dataclass(frozen=True)
class Option:
    """One option. Its name is that of the attribute which holds it."""

    kind: Kind
    help: str
    default: Any
    role: Literal["option", "argument", "shell"]
    metavar: str | None = None  # what stands for its value in the shell's help
    flags: tuple[str, ...] = ()  # by default its name; an argument with flags is an option there
    is_stored: bool = False  # it changes the rows, so a JSON result keeps it and brings it back
    needs: str | None = None  # another option, without which it means nothing
    key: str | None = None  # of the experiment, whose place it takes
    complete: Callable[[str], list[str]] | None = None  # gives the shell's completions

    def flags_as(self, name: str) -> tuple[str, ...]:
        """Return its flags in the shell, where it has none if it is an argument."""
        if self.flags or self.role == "argument":
            return self.flags
        return (f"--{name.replace('_', '-')}",)

    def converted(self, name: str, value: Any, convert: Callable[[Any], Any]) -> Any:
        """Apply one of its kind's conversions, and refuse a value that it cannot take."""
        try:
            return convert(value)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            given = (
                quoted(value)
                if isinstance(value, str)
                else f"the {type(value).__name__} {quoted(value)}"
            )
            raise InputError(
                f"cannot use {given}; give {self.kind.expected}", option_name(name)
            ) from None


def option(kind: Kind, help: str, *, default: Any, **details: Unpack[Details]) -> Any:
    """Declare a flag in the shell, which is a keyword in Python."""
    return Option(kind, help, default, "option", **details)


def argument(
    kind: Kind,
    help: str,
    *,
    default: Any = REQUIRED,
    kw_only: Literal[False],
    **details: Unpack[Details],
) -> Any:
    """Declare an option that may be given by its place. Type checkers need `kw_only` spelt out."""
    return Option(kind, help, default, "argument", **details)


def shell_flag(
    kind: Kind, help: str, *, default: Any, init: Literal[False] = False, **details: Unpack[Details]
) -> Any:
    """Declare a flag that Python has no use for, such as one that says where to print."""
    return Option(kind, help, default, "shell", **details)


@dataclass_transform(kw_only_default=True, field_specifiers=(option, argument, shell_flag))
class Options:
    """The options of one command, as typed attributes. Commands share groups by inheriting them.

    To a type checker a subclass is a dataclass, whose fields are the Python function's parameters.
    """

    declared: ClassVar[dict[str, Option]] = {}  # with the arguments in their order

    def __init_subclass__(cls) -> None:
        cls.declared = {
            name: each
            for group in reversed(cls.__mro__)
            for name, each in vars(group).items()
            if isinstance(each, Option)
        }

    @classmethod
    def own_first(cls) -> list[str]:
        """Return the options' names as help lists them: the command's own, then the shared."""
        names = (name for group in cls.__mro__ for name in vars(group) if name in cls.declared)
        return list(dict.fromkeys(names))

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Return the options with those values, and the defaults. None counts as left out."""
        options = cls()
        for name, each in cls.declared.items():
            value = given.get(name)
            if value is None and each.default is not REQUIRED:
                setattr(options, name, each.default)
            else:
                setattr(options, name, each.converted(name, value, each.kind.checked))
        for name, each in cls.declared.items():
            if each.needs and options.has(name) and not options.has(each.needs):
                needed = option_name(each.needs, "FILE")
                raise InputError(f"it means nothing alone; add {needed}", option_name(name))
        return options

    def has(self, name: str) -> bool:
        """Tell whether the command has that option, and it is not at its default."""
        if name not in self.declared:
            return False
        value = getattr(self, name)
        default = self.declared[name].default
        return value is not None if default in (None, REQUIRED) else value != default

    def warn_unused(self, name: str, reason: str) -> None:
        """Name an option that changes nothing here, if it is set."""
        if self.has(name):
            log.warning("%s is not used, since %s", option_name(name), reason)

    def files(self, use: Literal["read", "written"]) -> Iterator[Any]:
        """Yield the value of each option that names a file for that use, or gives its content."""
        for name, each in self.declared.items():
            if each.kind.file == use:
                yield from self.files_of(name)

    def files_of(self, name: str) -> list[Any]:
        """Return what one option gives as a list, which is empty if it is left out."""
        if not self.has(name):
            return []
        value = getattr(self, name)
        return value if self.declared[name].kind.is_repeatable else [value]

    @classmethod
    def stored_names(cls) -> dict[str, str]:
        """Return for each option that a JSON result keeps its name there, by its own."""
        # Python cannot have a keyword `from`, so these two differ.
        renamed = {"start": "from", "end": "to"}
        kept = (name for name in cls.own_first() if cls.declared[name].is_stored)
        return {name: renamed.get(name, name) for name in kept}

    def stored(self) -> dict[str, Any]:
        """Return the options as a JSON result keeps them."""
        return {
            stored_name: self.declared[name].kind.as_stored(getattr(self, name))
            for name, stored_name in self.stored_names().items()
        }
