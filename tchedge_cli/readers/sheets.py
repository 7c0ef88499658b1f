"""Which of the sheets that the user named belongs to which file."""

import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, option_name
from tchedge_cli.readers.grid import sheet_names
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.workbook import chosen_sheet
from tchedge_cli.syntax.text import read_bytes


def sheet_among(names: Sequence[str], file: Any) -> str | None:
    """Return the one of these sheets that the file has, if it has any."""
    has = {each.casefold() for each in _sheets_of(file)} if names else set()
    found = list({name.casefold(): name for name in names if name.casefold() in has}.values())
    if len(found) > 1:
        reason = f"it has the sheets {listed(found)}, and one is read; save the others apart"
        raise InputError(reason, str(file), option_name("sheet"))
    return found[0] if found else None


def check_sheets_exist(names: Sequence[str], files: Sequence[Any]) -> None:
    """Refuse the name of a sheet that none of the files has."""
    paths = [file for file in files if isinstance(file, str | Path)]
    known = [sheet for file in paths for sheet in _sheets_of(file)]
    with located(listed(map(str, paths)) or "experiment"):
        if not known:
            reason = "only an xlsx workbook or a zip file has sheets; leave it out"
            raise InputError(reason, option_name("sheet"))
        for name in names:
            chosen_sheet(known, name, doubt="")


def _sheets_of(file: Any) -> list[str]:
    """Return no names for a file that cannot be read, whose reader will say why."""
    with suppress(InputError):
        if isinstance(file, str | Path) and zipfile.is_zipfile(file):
            return sheet_names(read_bytes(file, limits.PRICE_FILE_BYTES))
    return []
