"""A model of options as the parameters of a Python function, with its signature and its help."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from tchedge_cli.errors import InputError, as_keyword, said_once, spelt_by, suggest, warnings_so_far
from tchedge_cli.options.model import REQUIRED, Options


def _signature(model: type[Options]) -> inspect.Signature:
    """Return the arguments in their order, and then the keywords. The docstring has the types."""
    arguments = [name for name, each in model.declared.items() if each.role == "argument"]
    keywords = [name for name in model.own_first() if model.declared[name].role == "option"]
    parameters = []
    for name in (*arguments, *keywords):
        default = model.declared[name].default
        parameter = inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY
            if name in keywords
            else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=inspect.Parameter.empty if default is REQUIRED else default,
        )
        parameters.append(parameter)
    return inspect.Signature(parameters)


def _documented(docstring: str, model: type[Options], signature: inspect.Signature) -> str:
    """Return the docstring with a section that describes each parameter."""
    lines = ["Parameters", "----------"]
    for name in signature.parameters:
        option = model.declared[name]
        optional = "" if option.default is REQUIRED else ", optional"
        lines += [f"{name} : {option.kind.described}{optional}", f"    {option.help}"]
    summary, heading, rest = inspect.cleandoc(docstring).partition("Returns\n")
    return summary + "\n".join(lines) + f"\n\n{heading}{rest}"


def with_keywords(
    model: type[Options], described: Callable[..., Any], run: Callable[[Any], Any]
) -> Callable[..., Any]:
    """Return a public function with the name and the docstring of `described`.

    It refuses wrong types, words its messages with keywords, logs each of them only once, and gives
    a frame the warnings.
    """
    signature = _signature(model)

    @wraps(described)
    def call(*positional: Any, **named: Any) -> Any:
        import pandas as pd

        from tchedge_cli.jobs.job import Job

        for name in named.keys() - signature.parameters.keys():
            raise InputError(f"{name}: no such option; {suggest(name, signature.parameters)}")
        given = signature.bind(*positional, **named).arguments
        with said_once(), spelt_by(as_keyword), Job.of(described.__name__, model, given) as job:
            returned = run(job)
            if isinstance(returned, pd.DataFrame):
                returned.attrs["warnings"] = warnings_so_far()
            return returned

    del call.__wrapped__
    call.__annotations__ = {}
    call.__doc__ = _documented(described.__doc__ or "", model, signature)
    call.__signature__ = signature  # type: ignore[attr-defined]
    return call
