"""Declaring a command: one model of its options, and one function from a job to a result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from tchedge_cli.jobs.keywords import with_keywords
from tchedge_cli.options.model import Options

if TYPE_CHECKING:
    import pandas as pd

    from tchedge_cli.jobs.job import Job
    from tchedge_cli.jobs.result import Result

Keywords = ParamSpec("Keywords")
Model = TypeVar("Model", bound=Options)
Returned = TypeVar("Returned")


@dataclass(frozen=True)
class Command:
    """A command of the shell."""

    name: str
    model: type[Options]
    run: Callable[[Any], Any]
    question: str  # which it answers; its help begins with this
    example: str
    writes_experiment: bool = False  # -o FILE.yaml takes its result's `as_experiment`
    prints_itself: bool = False  # `run` takes just the options, and returns an exit code


COMMANDS: dict[str, Command] = {}


def command(
    model: Callable[Keywords, Model], question: str, example: str, writes_experiment: bool = False
) -> Callable[[Callable[[Job[Model]], Result]], Callable[Keywords, pd.DataFrame]]:
    """Make a function a command of the shell, and replace it by the same command for Python.

    The function's name is the command's, and its docstring is what `help` shows in Python.
    """

    def declare(run: Callable[[Job[Model]], Result]) -> Callable[Keywords, pd.DataFrame]:
        options = cast("type[Options]", model)
        COMMANDS[run.__name__] = Command(
            run.__name__, options, run, question, example, writes_experiment
        )
        return function(model)(run)

    return declare


def function(
    model: Callable[Keywords, Model],
) -> Callable[[Callable[[Job[Model]], Result]], Callable[Keywords, pd.DataFrame]]:
    """Make a function public in Python alone. Its result is given as a frame."""

    def declare(run: Callable[[Job[Model]], Result]) -> Callable[Keywords, pd.DataFrame]:
        return with_keywords(
            cast("type[Options]", model), run, lambda job: run(job).for_python(job)
        )

    return declare


def plain_function(
    model: Callable[Keywords, Model],
) -> Callable[[Callable[[Job[Model]], Returned]], Callable[Keywords, Returned]]:
    """Make a function public in Python alone, which returns whatever it returns."""

    def declare(run: Callable[[Job[Model]], Returned]) -> Callable[Keywords, Returned]:
        return with_keywords(cast("type[Options]", model), run, run)

    return declare


def program(
    name: str, model: type[Model], question: str, example: str
) -> Callable[[Callable[[Model], int]], Callable[[Model], int]]:
    """Make a function a command of the shell alone, which writes its own output."""

    def declare(run: Callable[[Model], int]) -> Callable[[Model], int]:
        COMMANDS[name] = Command(name, model, run, question, example, prints_itself=True)
        return run

    return declare
