"""The commands in a page's console blocks, and what they print. Run it to refresh that output."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = (
    ROOT / "README.md",
    *(ROOT / "docs" / name for name in ("walkthrough.md", "charge.md", "concepts.md")),
)
_EXAMPLE = re.compile(r"^\$ tchedge (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
_NUMBER = re.compile(r"-?\d+\.(\d+)")


def printed(command: Sequence[str], arguments: str, folder: Path | str) -> str:
    """Its results at 80 columns, without the notes that go to stderr."""
    ran = subprocess.run(
        [*command, *shlex.split(arguments)],
        cwd=folder,
        env=os.environ | {"COLUMNS": "80"},
        capture_output=True,
        encoding="utf-8",
    )
    if ran.returncode:
        raise RuntimeError(f"tchedge {arguments} failed: {ran.stderr}")
    return ran.stdout


def agrees(shown: str, actual: str) -> bool:
    """Another processor may round a last digit the other way."""
    if _NUMBER.sub("#", shown).split() != _NUMBER.sub("#", actual).split():
        return False
    pairs = zip(_NUMBER.finditer(shown), _NUMBER.finditer(actual), strict=True)
    return all(abs(float(a[0]) - float(b[0])) < 1.5 * 10 ** -len(a[1]) for a, b in pairs)


def stale_examples(page: Path, command: Sequence[str], folder: Path) -> list[str]:
    examples = _EXAMPLE.findall(page.read_text("utf-8"))
    if not examples:
        raise RuntimeError(f"{page} has no examples")
    write_files(page, folder)
    return [line for line, shown in examples if not agrees(shown, printed(command, line, folder))]


def write_files(page: Path, folder: Path | str) -> None:
    """A Python block that starts with a file's name is that file."""
    for name, text in re.findall(
        r"```python\n# (\w+\.py)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    ):
        Path(folder, name).write_text(text, "utf-8")


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_files(page, folder)

        def rerun(example: re.Match[str]) -> str:
            output = printed([sys.executable, "-m", "tchedge_cli"], example[1], folder)
            return f"$ tchedge {example[1]}\n{output}"

        page.write_text(_EXAMPLE.sub(rerun, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    for each in PAGES:
        refresh(each)
