"""The options that a stored result brings when it is run again."""

from collections.abc import Mapping
from typing import Any

from tchedge_cli.errors import log
from tchedge_cli.inputs.precedence import split_owner, with_stored_options
from tchedge_cli.options.model import Options
from tchedge_cli.syntax.quantities import normal_key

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
    return with_stored_options(given, stored, own)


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
