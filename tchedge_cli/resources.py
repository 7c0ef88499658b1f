"""Where the bundled configs and printed figures are, in a wheel or in a checkout."""

from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

CONFIGS = _ROOT / "configs"
SAMPLE_HISTORY = CONFIGS / "sample-history.csv"
SAMPLE_CHAIN = CONFIGS / "sample-chain.csv"
LAYOUTS = _ROOT / "layouts"
PUBLISHED = _ROOT / "tables" / "published"


def bundled_configs() -> dict[str, Path]:
    """Return the path of each bundled example, by its name."""
    return {path.stem: path for path in sorted(CONFIGS.glob("*.yaml"))}


def bundled_yaml(path: Path) -> Any:
    """Read one of the package's own YAML files, quickly and with every value as text."""
    import yaml

    return yaml.load(path.read_bytes(), getattr(yaml, "CBaseLoader", yaml.BaseLoader))


def find_export(path: str) -> str | Path:
    """Return the path if there is such a file, or else that of the bundled one with that name."""
    bundled = CONFIGS / path
    is_bare_name = Path(path).name == path
    return bundled if is_bare_name and not Path(path).exists() and bundled.is_file() else path
