"""Writing files whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tchedge_cli.errors import InputError

PLOT_EXTENSIONS = (".png", ".svg", ".pdf")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn a failure to write to `path` into an `InputError` that gives the reason."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).lower()
        raise InputError(f"{path}: cannot write it ({reason}); choose another place") from None


def _is_stream(path: Path) -> bool:
    """Tell whether a path is a device or a pipe, which must be written to and not replaced."""
    return path.exists() and not (path.is_file() or path.is_dir())


@contextmanager
def _draft_beside(path: Path) -> Iterator[Path]:
    """Yield an empty temporary file in the same folder as `path`, and remove it afterwards."""
    draft = path.with_name(f".tchedge-{secrets.token_hex(4)}.tmp")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Raise an `InputError` if a file cannot be written, so that a long run is not wasted."""
    with _explained(path):
        if path.is_dir():
            raise IsADirectoryError("it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError("it is read-only")
        if not _is_stream(path):
            with _draft_beside(Path(os.path.realpath(path))):
                pass


def check_plot(path: Path) -> None:
    """Refuse a plot's file that is of an unknown kind, or cannot be written."""
    if path.suffix.lower() not in PLOT_EXTENSIONS:
        raise InputError(f"{path}: not a kind of plot; end the name with .png, .svg or .pdf")
    check_writable(path)


def same_file(output: Path, other: Path) -> bool:
    """Tell whether two paths are one file.

    Comparing their names is not enough, because of links and of file systems that ignore case.
    """
    with suppress(OSError, ValueError):
        return output.samefile(other)
    with suppress(OSError, ValueError):  # one of them is yet to be written
        output = Path(os.path.realpath(output))
        other = Path(os.path.realpath(other))
        if output.name.casefold() == other.name.casefold() and output.parent.samefile(other.parent):
            return output.name == other.name or _ignores_case(output)
    return False


def _ignores_case(path: Path) -> bool:
    """Tell whether the folder of `path` ignores the case of names, by trying a temporary file."""
    with _draft_beside(path) as draft:
        return draft.with_name(draft.name.upper()).exists()


def make_folder(path: Path) -> None:
    """Create a folder, and any above it."""
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it is either complete or untouched."""
    with _explained(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        with _draft_beside(target) as draft:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
