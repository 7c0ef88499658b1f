"""Python files that register rules of the user's own."""

import hashlib
import sys
import traceback
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.own.rule import spell_error

_folders: set[Path] = set()


def load_plugin(path: str | Path) -> None:
    """Run a Python file. It is no module, so its rules travel whole to a cluster."""
    file = Path(path)
    before = dict(STRATEGIES)
    if not file.is_file():
        raise InputError(
            f"{option_name('plugin', path)}: no such file; give the path of a Python file"
        )
    module = sys.modules["tchedge_plugin"] = ModuleType("tchedge_plugin")
    module.__file__ = str(file)
    folder = file.resolve().parent
    _folders.add(folder)
    sys.path.insert(0, str(folder))
    try:
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(
            f"{option_name('plugin', path)}, line {line}: {spell_error(error)}"
        ) from error
    finally:
        # A rule may import a neighbour only when it runs. Last on the path, none hides a library.
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        del sys.modules[module.__name__]
    if before == STRATEGIES:
        log.warning("%s registers no strategy; decorate one with @tchedge.strategy", path)


def modules_beside_plugins() -> list[ModuleType]:
    """Return the imported modules whose files lie in a plugin's folder."""
    files = ((each, getattr(each, "__file__", None)) for each in list(sys.modules.values()))
    return [each for each, file in files if file and Path(file).parent in _folders]


def plugin_hashes(paths: Iterable[str | Path]) -> dict[str, str]:
    """Return the SHA-256 of each file, by its name."""
    return {Path(each).name: hashlib.sha256(Path(each).read_bytes()).hexdigest() for each in paths}


def warn_of_changed_plugins(result: Mapping[str, Any], paths: Sequence[str | Path]) -> None:
    """Say which plugin of a stored result is not among those loaded now.

    A result never loads one itself, since a file of data must not run code.
    """
    stored = result.get("plugins") if paths else None
    if not isinstance(stored, dict):
        return
    loaded = plugin_hashes(paths).values()
    for name, digest in stored.items():
        if digest not in loaded:
            log.warning("the plugin %s has changed since this result was stored", name)
