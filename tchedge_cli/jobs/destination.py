"""Where a command's result goes, checked before it runs."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tchedge_cli.errors import InputError
from tchedge_cli.jobs.streams import terminal_width, write_out
from tchedge_cli.report.files import check_writable, same_file, write_whole

if TYPE_CHECKING:
    from tchedge_cli.report.formats import Report

EXTENSIONS = {
    "csv": ".csv",
    "json": ".json",
    "markdown": ".md",
    "latex": ".tex",
    "table": ".txt",
    "html": ".html",
}
_FORMATS = {extension: form for form, extension in EXTENSIONS.items()}
_FORMATS |= {".markdown": "markdown", ".latex": "latex", ".htm": "html"}


@dataclass(frozen=True)
class Destination:
    """A format, and a file or else the standard output."""

    form: str
    path: Path | None = None

    @classmethod
    def checked(
        cls, form: str | None, path: Path | None, fallback: str | None = None
    ) -> "Destination":
        if path is None:
            return cls(form or "table")
        check_writable(path)
        if (form := form or _FORMATS.get(path.suffix.lower(), fallback)) is None:
            raise InputError(
                f"{path}: its extension names no format; use "
                f"{', '.join(EXTENSIONS.values())} or give --format"
            )
        return cls(form, path)

    def send(self, report: "Report") -> None:
        if self.path:
            write_whole(self.path, report.render(self.form).encode())
        else:
            colour = sys.stdout.isatty() and "NO_COLOR" not in os.environ
            encoding = sys.stdout.encoding or "utf-8"
            write_out(report.render(self.form, terminal_width(), colour, encoding))


def check_distinct(inputs: Iterable[str | Path | None], outputs: Iterable[Path | None]) -> None:
    """Refuse an output that would land on an input, or on another output."""
    taken = [Path(path) for path in inputs if path]
    for path in filter(None, outputs):
        if any(same_file(path, other) for other in taken):
            raise InputError(f"{path}: this command already uses that file; choose another name")
        taken.append(path)
