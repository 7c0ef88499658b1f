"""Print each dependency pinned to its lower bound, as constraints for pip."""

import re
import tomllib

from transcripts import ROOT


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = []
    for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
        if not (bound := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\w.]+)", requirement)):
            raise ValueError(f"{requirement}: write it as NAME>=VERSION")
        pins.append(f"{bound[1]}=={bound[2]}")
    return pins


if __name__ == "__main__":
    print(*lowest_versions(), sep="\n")
