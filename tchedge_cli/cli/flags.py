"""A model of options as the arguments and flags of a Typer command."""

import inspect
import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

import typer

from tchedge_cli.errors import Spelling, as_flag, log, option_name, quoted, spelt_by
from tchedge_cli.jobs.command import Command
from tchedge_cli.options import kinds
from tchedge_cli.options.model import REQUIRED, Option, Options

_VERBOSE = Option(kinds.SWITCH, "Also say how the input was understood.", False, "shell")


def as_typer_command(command: Command) -> Callable[..., None]:
    """Return the function that Typer reads the flags from, and calls with what was typed."""
    model = command.model

    def call(verbose: bool, **typed: Any) -> None:
        if verbose:
            log.setLevel(logging.DEBUG)
        with spelt_by(spelling_of(model)):
            values = {
                name: _value(name, model.declared[name], words)
                for name, words in typed.items()
                if words is not None and words is not False
            }
            if command.prints_itself:
                code = command.run(model.checked(values))
            else:
                from tchedge_cli.cli.runner import run_and_deliver

                code = run_and_deliver(command, values)
        raise typer.Exit(code)

    arguments = [name for name, each in model.declared.items() if not each.flags_as(name)]
    ordered = dict.fromkeys([*arguments, *model.own_first()])
    parameters = [_parameter(name, model.declared[name]) for name in ordered]
    parameters.append(_parameter("verbose", _VERBOSE))
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call


def _parameter(name: str, option: Option) -> inspect.Parameter:
    """Declare one option to Typer. It gathers every word as text, so that repeats can be seen."""
    flags = option.flags_as(name)
    shown: dict[str, Any] = {"help": option.help, "metavar": option.metavar}
    annotation: Any
    default: Any = None
    if not flags:
        annotation = Annotated[str | None, typer.Argument(autocompletion=option.complete, **shown)]
        default = inspect.Parameter.empty if option.default is REQUIRED else None
    elif option.kind is kinds.SWITCH:
        annotation = Annotated[bool, typer.Option(*flags, **shown)]
        default = False
    else:
        annotation = Annotated[list[str] | None, typer.Option(*flags, **shown)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _value(name: str, option: Option, typed: Any) -> Any:
    """Read what was typed. Of an option that takes one value, the last counts."""
    if isinstance(typed, list) and not option.kind.is_repeatable:
        *earlier, typed = typed
        if unused := [quoted(word) for word in earlier if word != typed]:
            flag = option_name(name)
            log.warning("%s is given more than once, so %s is not used", flag, " or ".join(unused))
    return option.converted(name, typed, option.kind.from_shell)


def spelling_of(model: type[Options]) -> Spelling:
    """Return how the shell spells that command's options."""
    spelt = {
        name: (*each.flags_as(name), each.metavar or name)[0]
        for name, each in model.declared.items()
    }
    return partial(_spelt, spelt)


def _spelt(flags: Mapping[str, str], name: str, value: str) -> str:
    return f"{flags[name]} {value}".rstrip() if name in flags else as_flag(name, value)
