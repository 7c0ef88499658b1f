"""The class interface for a user's rule, and calls to user code that blame it by its own line."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tchedge_cli.errors import InputError
from tchedge_cli.model.arrays import Array
from tchedge_cli.strategies.own.state import State


class Rule(ABC):
    """A trading rule with its own quote or dates. Each block of paths gets a fresh instance.

    The keyword-only parameters of `__init__` become the strategy's keys in an experiment.

    Examples
    --------
    >>> @tchedge.strategy("twice")
    ... class Twice(tchedge.Rule):
    ...     def rebalance(self, state, held):
    ...         return state.delta
    ...
    ...     def dates(self, life, interval):
    ...         return [0, life / 2]
    >>> print(tchedge.simulate("call", {"strategies": ["twice"]}).trades[0].round())
    2.0
    """

    @abstractmethod
    def rebalance(self, state: State, held: Array) -> ArrayLike:
        """Return the next holding on each path.

        Parameters
        ----------
        state : State
            The date, the prices and the book's greeks.
        held : numpy.ndarray
            The shares that each path holds now.

        Returns
        -------
        array_like
            Shares: one number, or one for each path.
        """

    def dates(self, life: float, interval: float) -> ArrayLike | None:
        """Return the times at which the rule may trade.

        Parameters
        ----------
        life : float
            The years to the last expiry.
        interval : float
            The strategy's `interval`, in years.

        Returns
        -------
        array_like or None
            Times in years. None stands for each multiple of `interval`.
        """
        return None

    def quote(self, state: State) -> ArrayLike:
        """Return what it costs to owe the book: the premium today, and the mark at a horizon.

        Parameters
        ----------
        state : State
            The date, the prices and the book's greeks.

        Returns
        -------
        array_like
            Money: one number, or one for each path.
        """
        return state.value


def place_of(function: Callable[..., Any], error: BaseException | None = None) -> str:
    """Return the last line of the function's own file that `error` passed, or else its first."""
    code = getattr(function, "__code__", None)
    if code is None:
        return repr(function)
    frames = traceback.extract_tb(error.__traceback__) if error else []
    lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
    return f"{code.co_filename}, line {lines[-1] if lines else code.co_firstlineno}"


def spell_error(error: BaseException) -> str:
    """Spell an error in the user's code as one line, with a fix."""
    if isinstance(error, InputError):
        return str(error)
    if "read-only" in str(error) or type(error).__name__ == "FrozenInstanceError":
        return "it writes to its inputs; build a new array, as with held = held + x"
    return f"{type(error).__name__}: {str(error)[:200]}; correct the code"


def called(name: str, function: Callable[..., Any], *arguments: Any, **keys: Any) -> Any:
    """Call the user's code, and turn any error in it into a refusal that names its line."""
    try:
        return function(*arguments, **keys)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"rule '{name}' ({place_of(function, error)}): {spell_error(error)}"
        ) from error


def on_each_path(
    name: str, function: Callable[..., Any], state: State, *more: Any, **keys: Any
) -> Array:
    """Return the function's answer as a new array with a finite number for each path."""
    answer = called(name, function, state, *more, **keys)
    paths = state.spot.shape
    try:
        if answer is None or np.iscomplexobj(answer):
            raise TypeError
        numbers = np.array(answer, dtype=float)
    except (TypeError, ValueError, RuntimeError):
        fault = f"a {type(answer).__name__}; return an array of real numbers"
    else:
        if numbers.shape not in ((), paths):
            fault = f"the shape {numbers.shape}; return one number a path, with the shape {paths}"
        elif not np.abs(numbers.sum()) < 1e30:
            spot = state.spot[np.argmin(np.broadcast_to(np.abs(numbers) < 1e20, paths))]
            fault = f"NaN or a huge number at time {state.time:.4g}, spot {spot:.6g}; guard that"
        else:
            return numbers if numbers.shape else np.full(paths, numbers)
    raise InputError(f"rule '{name}' ({place_of(function)}): it returned {fault}")
