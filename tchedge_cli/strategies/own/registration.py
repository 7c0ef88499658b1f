"""`@tchedge.strategy`, which registers a rule of the user's own."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeVar

from tchedge_cli.errors import InputError, located, suggest
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.own.adapter import OwnStrategy, RuleSettings
from tchedge_cli.strategies.own.rule import Rule
from tchedge_cli.syntax.fields import normal_word
from tchedge_cli.syntax.quantities import normal_key

Source = TypeVar("Source", bound=Callable[..., Any])


def strategy(
    name: str, *, tune: Mapping[str, tuple[float, float]] | None = None
) -> Callable[[Source], Source]:
    """Register a function of `(state, held, *, keys)`, or a `Rule`, as the strategy `name`.

    Parameters
    ----------
    name : str
        The strategy's `type` in an experiment. Registering a name again replaces it.
    tune : dict, optional
        For each key, the range in which `compare` searches if the experiment leaves it out.

    Returns
    -------
    callable
        A decorator, which returns the function or the class unchanged.

    Examples
    --------
    >>> @tchedge.strategy("partial", tune={"share": (0.01, 1)})
    ... def partial(state, held, *, share=0.5):
    ...     return held + share * (state.delta - held)
    >>> tchedge.price("call", {"strategies": ["partial"]}).strategy[0]
    'partial'
    """
    kind = normal_word(name) if isinstance(name, str) else ""
    if not re.fullmatch(r"\w[\w.-]{0,59}", kind):
        raise InputError('name: give the strategy a short one, as in @tchedge.strategy("my-rule")')
    if kind in STRATEGIES and not issubclass(STRATEGIES[kind], OwnStrategy):
        raise InputError(f"strategy: '{kind}' is built in; choose another name")
    is_keyed_by_name = isinstance(tune, Mapping) and all(isinstance(key, str) for key in tune)
    if tune is not None and not is_keyed_by_name:
        raise InputError("tune: give a dict of keys and ranges, such as {'share': (0.01, 1)}")

    def register(source: Source) -> Source:
        with located(f"strategy '{kind}'"):
            parameters = _keys_of(source)
            ranges = {
                normal_key(key): _range(key, ends, parameters)
                for key, ends in dict(tune or {}).items()
            }
        settings = type("UserSettings", (RuleSettings,), {"__module__": __name__})
        settings.parameters = parameters  # type: ignore[attr-defined]
        own = {"source": staticmethod(source), "settings_type": settings, "free_settings": ranges}
        STRATEGIES[kind] = type("UserStrategy", (OwnStrategy,), own)
        return source

    return register


def _keys_of(source: Any) -> dict[str, inspect.Parameter]:
    """Check the form of a user's rule, and return its keyword-only parameters by name."""
    is_class = isinstance(source, type)
    is_unfit_class = is_class and (not issubclass(source, Rule) or inspect.isabstract(source))
    if not callable(source) or is_unfit_class:
        raise InputError(
            "decorate a function, or a subclass of tchedge.Rule with a rebalance method"
        )
    parameters = inspect.signature(source).parameters.values()
    keys = {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}
    if len(parameters) - len(keys) != (0 if is_class else 2):
        form = "__init__(self, *, key=default)" if is_class else "(state, held, *, key=default)"
        raise InputError(f"its parameters must have the form {form}")
    taken = [key for key in keys if hasattr(RuleSettings, key) or key in RuleSettings.model_fields]
    if taken:
        raise InputError(f"'{taken[0]}' is a key of every strategy; rename the parameter")
    return keys


def _range(key: str, ends: Any, parameters: Mapping[str, inspect.Parameter]) -> tuple[float, float]:
    """Check the range in which a key is tuned.

    Its ends are of type int if the key takes whole numbers.
    """
    if key not in parameters:
        raise InputError(
            f"tune: it has no keyword-only parameter '{key}'; {suggest(key, parameters)}"
        )
    is_pair = (
        isinstance(ends, tuple | list)
        and len(ends) == 2
        and all(isinstance(end, Real) for end in ends)
    )
    if not is_pair or not -math.inf < ends[0] < ends[1] < math.inf:
        raise InputError(f"tune: give '{key}' a range from low to high, such as (0.01, 1)")
    default = parameters[key].default
    annotation = parameters[key].annotation
    is_whole = annotation in (int, "int") or (
        annotation not in (float, "float")
        and all(isinstance(each, int) for each in (default, *ends))
        and ends[1] - ends[0] > 1
    )
    if is_whole:
        return int(ends[0]), int(ends[1])
    return float(ends[0]), float(ends[1])
