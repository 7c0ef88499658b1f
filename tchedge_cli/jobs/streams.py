"""Results to stdout; notes, warnings and progress to stderr."""

import logging
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tchedge_cli.errors import InputError, log

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.0


class ClosedPipe(Exception):
    """The reader of the standard output has gone."""


def terminal_width() -> int:
    return shutil.get_terminal_size().columns


def write_out(text: str) -> None:
    """Write to the standard output, and end quietly if its reader has gone."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more at exit, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise ClosedPipe from None
        raise InputError(f"stdout: cannot write ({error.strerror}); send it elsewhere") from None


def one_line(message: str) -> str:
    """Return a message without line breaks or control characters."""
    return "".join(each if each.isprintable() else " " for each in message)


class _SayOnce(logging.Handler):
    """A sweep would otherwise repeat a warning at every point."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning" if record.levelno >= logging.WARNING else "note"
        text = f"{kind}: {record.getMessage()}"
        first, *block = text.split("\n") if getattr(record, "keeps_lines", False) else [text]
        message = one_line(first)
        if message not in self.said:
            self.said.add(message)
            if sys.stderr.isatty():
                message = textwrap.fill(message, terminal_width(), subsequent_indent="  ")
            print(message, *map(one_line, block), sep="\n", file=sys.stderr)


@contextmanager
def messages_to_stderr() -> Iterator[None]:
    """Show the notes and warnings that are logged inside, each once."""
    handler = _SayOnce()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class ProgressBar:
    """Appears on a terminal once a run has lasted a moment, and leaves no trace."""

    def __init__(self, steps: int = 1) -> None:
        self.steps = steps
        self.finished = 0
        self.started = time.monotonic()
        self.display: Progress | None = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *exception: object) -> None:
        if self.display:
            self.display.stop()

    def finish_step(self) -> None:
        self.finished += 1
        self.within_step(0, 1)

    def within_step(self, done: int, total: int) -> None:
        if self.display is None:
            if not sys.stderr.isatty() or time.monotonic() < self.started + _QUIET_SECONDS:
                return
            from rich.console import Console
            from rich.progress import Progress

            self.display = Progress(console=Console(stderr=True), transient=True)
            self.display.add_task("computing", total=self.steps)
            self.display.start()
        self.display.update(self.display.task_ids[0], completed=self.finished + done / total)
