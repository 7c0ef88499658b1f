"""What a JSON result says of the command that made it."""

import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from tchedge_cli import limits
from tchedge_cli.errors import log


def stored_result(path: object) -> dict[str, Any]:
    """Return a result without its rows. It is empty for any other file."""
    with suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
        file = Path(path)  # type: ignore[arg-type]
        if file.suffix.lower() == ".json" and file.stat().st_size <= limits.RESULT_BYTES:
            result = json.loads(file.read_bytes())
            if "format_version" in result:
                return {key: value for key, value in result.items() if key != "rows"}
    return {}


def stored_options(path: object, command: str) -> dict[str, Any]:
    """Return the options that were given to that command, if the file is one of its results."""
    result = stored_result(path)
    if result.get("command") != command or not isinstance(options := result.get("options"), dict):
        return {}
    return {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and (name, str(value)) != ("step", "1")
    }


def warn_of_unused(options: dict[str, Any], given: Collection[str]) -> None:
    """Name the stored options that are dropped because the user gave some of the command's own."""
    if unused := [name for name in options if name not in (*given, "name", "columns")]:
        log.warning(
            "the result was stored with %s, which is not used beside options of your own; give "
            "those again, or none",
            ", ".join(f"--{name.replace('_', '-')}" for name in unused),
        )
