"""The options that a stored result brings when it is run again."""

from collections.abc import Mapping
from typing import Any

from tchedge_cli.errors import log
from tchedge_cli.inputs.precedence import split_owner, with_stored_options
from tchedge_cli.options.model import Options
from tchedge_cli.syntax.quantities import normal_key

# A result that lacks this mark is of 0.3.0 or earlier, which had no weights and no control variate.
DEFAULTS = {"defaults": 2}
_OTHER_FILES = ("prices", "chain")


def with_options_of(
    result: Mapping[str, Any],
    command: str,
    model: type[Options],
    given: Mapping[str, Any],
    is_in_shell: bool,
) -> dict[str, Any]:
    """Return the given options together with those of a result of the same command."""
    written = result.get("options")
    if result.get("command") != command or not isinstance(written, dict):
        return dict(given)
    stored = {}
    for name, stored_name in model.stored_names().items():
        option = model.declared[name]
        value = written.get(stored_name)
        if value is None or value is False or str(value) == str(option.default):
            continue
        if option.role == "shell" and not is_in_shell:
            log.warning("the result was stored with --%s; in Python, call tchedge.%s", name, name)
        elif option.key not in _changed_keys(given):
            stored[name] = value
    if not any(name in stored for name in _OTHER_FILES):
        # These picked from a position file, whose legs the result holds.
        stored.pop("ticker", None)
        stored.pop("sheet", None)
    own = {*model.stored_names(), "positions"} - {"columns"}
    is_unweighted = (
        command == "fit" and is_of_earlier_release(result, command) and "prices" not in stored
    )
    return ({"weights": "equal"} if is_unweighted else {}) | with_stored_options(given, stored, own)


def is_of_earlier_release(result: Mapping[str, Any], command: str) -> bool:
    """Tell whether that command stored this result before it had today's defaults."""
    return result.get("command") == command and not DEFAULTS.keys() <= result.keys()


def earlier_defaults(result: Mapping[str, Any], command: str) -> dict[str, Any]:
    """Return the changes with which an old result gives its old numbers."""
    is_plain = command == "compare" and is_of_earlier_release(result, command)
    return {"simulation.control_variate": False} if is_plain else {}


def file_keys_of(result: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with which a stored result's position file was read, to read a new one."""
    if isinstance(keys := result.get("file_keys"), dict):
        return keys
    experiment = result.get("experiment")
    if isinstance(experiment, dict) and experiment.keys() & {"underlying", "underlyings"}:
        log.warning(
            "this result does not say how its position file was read; if that took hedges, a "
            "multiplier or ignore, give them again"
        )
    return {}


def _changed_keys(given: Mapping[str, Any]) -> list[str]:
    changes = given.get("changes")
    return (
        [split_owner(normal_key(str(key)))[1] for key in changes]
        if isinstance(changes, Mapping)
        else []
    )
