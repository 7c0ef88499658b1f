"""What a JSON result says of the command that made it."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from tchedge_cli import limits


def stored_result(path: object) -> dict[str, Any]:
    """Return a result without its rows. It is empty for any other file."""
    with suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
        file = Path(path)  # type: ignore[arg-type]
        if file.suffix.lower() == ".json" and file.stat().st_size <= limits.RESULT_BYTES:
            result = json.loads(file.read_bytes())
            if "format_version" in result:
                return {key: value for key, value in result.items() if key != "rows"}
    return {}
