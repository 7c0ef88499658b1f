"""`init`: a file to start from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.jobs.command import program
from tchedge_cli.jobs.names import Listing, write_index
from tchedge_cli.jobs.streams import write_out
from tchedge_cli.options import kinds, shared
from tchedge_cli.options.model import argument, shell_flag
from tchedge_cli.report.files import write_whole
from tchedge_cli.resources import PUBLISHED, bundled_configs
from tchedge_cli.syntax.numerals import listed_as, suggest_name

if TYPE_CHECKING:
    pass

_GROUPS = {
    "To start with": ("call", "call-spread", "butterfly", "compare"),
    "For a desk": ("account", "desk", "puts", "marginal", "implied", "term-structure"),
    "Other worlds": ("worlds", "elasticity"),
}


def _write_groups(subjects: dict[str, str]) -> None:
    tables = [name for name in subjects if (PUBLISHED / f"{name}.csv").exists()]
    taken = {*tables, *(name for names in _GROUPS.values() for name in names)}
    others = [name for name in subjects if name not in taken]
    groups = {**_GROUPS, "What the papers claim": others, "The papers' tables": tables}
    for index, (heading, names) in enumerate(groups.items()):
        write_out(f"\n{heading}\n" if index else f"{heading}\n")
        write_index({name: subjects[name] for name in names})


class InitOptions(Listing):
    """The options of `init`."""

    example: str = argument(
        kinds.TEXT,
        "A bundled example; by default call.",
        default="call",
        kw_only=False,
        metavar="[EXAMPLE]",
        complete=shared.complete_example,
    )
    output: Path | None = shell_flag(
        kinds.OUTPUT,
        "Save it to a new file.",
        default=None,
        metavar="FILE",
        flags=("--output", "-o"),
    )
    force: bool = shell_flag(kinds.SWITCH, "Replace FILE if it exists.", default=False)


@program(
    "init",
    InitOptions,
    question="Give me a commented experiment file to start from.",
    example="init call-spread -o desk.yaml",
)
def init(options: InitOptions) -> int:
    """Print an example, save it, or list them all."""
    texts = {name: path.read_text("utf-8") for name, path in bundled_configs().items()}
    if options.is_listing():
        _write_groups({name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()})
        return 0
    example = options.example
    output = options.output
    if (name := listed_as(example.lower().removesuffix(".yaml"), texts)) is None:
        raise InputError(f"no such bundled example; {suggest_name(example, texts)}", example)
    if output is None:
        options.warn_unused("force", "no file is written")
        write_out(texts[name])
    elif os.path.exists(output) and not options.force:
        fix = f"choose another name, or add {option_name('force')}"
        raise InputError(f"it exists already; {fix}", str(output))
    else:
        write_whole(output, texts[name].encode())
        log.info("wrote %s; edit it, then run 'tchedge price %s'", output, output)
    return 0
