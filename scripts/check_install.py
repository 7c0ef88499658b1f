"""Install tchedge in a clean environment, and use it from another folder.

With no SOURCE this builds a wheel.
"""

import argparse
import filecmp
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from transcripts import ROOT, printed, stale_examples


def check(folder: Path, source: str | None, tables: str) -> None:
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if source is None:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        source = str(next(folder.glob("*.whl")))
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-compile", source], check=True)

    command = [str(python.with_name("tchedge"))]
    print(printed(command, f"table {tables} --check", folder).splitlines()[-1])
    if stale := stale_examples(ROOT / "README.md", command, folder):
        sys.exit(f"these README examples print something else: {stale}")
    printed(command, "backtest call sample --plot pnl.png", folder)
    package = next((folder / "env").rglob("tchedge_cli/py.typed")).parent
    for data in ("configs", "tables/published"):
        copies = filecmp.dircmp(ROOT / data, package / "_data" / data)
        if wrong := copies.left_only + copies.diff_files:
            sys.exit(f"the installed {data} lacks {wrong}")
    print(f"{Path(source).name} installs and works")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", help="anything pip installs, such as git+file://PATH")
    parser.add_argument("--tables", default="risk-reward-i", help="a table's name, or all")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), arguments.source, arguments.tables)
