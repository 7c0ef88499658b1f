"""Install tchedge in a clean environment, and use it from another folder.

With no argument this builds a wheel. Or give anything pip installs, such as git+file:///a/clone.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from transcripts import ROOT, printed, stale_examples


def check(folder: Path, source: str | None) -> None:
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if source is None:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        source = str(next(folder.glob("*.whl")))
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-compile", source], check=True)

    command = [str(python.with_name("tchedge"))]
    print(printed(command, "table all --check", folder).splitlines()[-1])
    if stale := stale_examples(ROOT / "README.md", command, folder):
        sys.exit(f"these README examples print something else: {stale}")
    printed(command, "backtest call sample --plot pnl.png", folder)
    if not any((folder / "env").rglob("tchedge_cli/py.typed")):
        sys.exit("py.typed is missing")
    print(f"{Path(source).name} installs and works")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), next(iter(sys.argv[1:]), None))
