"""One sheet of an xlsx workbook as rows of text."""

import html
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, repeat
from typing import Any

from tchedge_cli import limits
from tchedge_cli.errors import InputError, log, option_name, quoted, suggest
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.numbers import UNSAVED, readings

_LARGEST_INDEX = 10**6  # bytes, which is room for thousands of sheets


def chosen_sheet(names: Sequence[str], wanted: str | None, doubt: str) -> str:
    """Return the sheet that the user named, or refuse with `doubt` and the choices."""
    if wanted is None:
        raise InputError(f"{doubt}; give {option_name('sheet')}, one of {listed(names)}")
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise InputError(
        f"{option_name('sheet')}: no sheet is named {quoted(wanted)}; {suggest(wanted, names)}"
    )


def workbook_sheets(data: bytes) -> list[str]:
    """Return the names of a workbook's sheets, from its index alone."""
    with suppress(KeyError, zipfile.BadZipFile, zlib.error, RuntimeError):
        with zipfile.ZipFile(io.BytesIO(data)).open("xl/workbook.xml") as file:
            index = file.read(_LARGEST_INDEX).decode(errors="replace")
        return [
            html.unescape(name)
            for name in re.findall(r'<(?:\w+:)?sheet\s[^>]*?name="([^"]*)"', index)
        ]
    return []


def workbook_rows(data: bytes, sheet: str | None) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbered rows of an xlsx workbook's sheet, as text."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"it unpacks past the limit of {limits.WORKBOOK_BYTES / 1e6:g} MB; save it as CSV"
            )
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"<(?:\w+:)?f[ >]", xml) for xml in sheets)
        pages = _pages(data, data_only=True)
        title = _title(pages, sheet)
        formulas = _pages(data, data_only=False)[title].iter_rows() if has_formulas else repeat(())
        for number, (row, typed) in enumerate(zip(pages[title].iter_rows(), formulas), 1):  # noqa: B905
            cells = [_text(cell.value) for cell in row]
            for place, cell in enumerate(typed):
                # A formula whose stored value is empty text has the type 'str'.
                if cell.data_type == "f" and not cells[place] and row[place].data_type == "n":
                    cells[place] = UNSAVED
            yield number, cells
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive can fail in any of its parsers
        raise InputError("it is not a readable xlsx workbook; save it as xlsx or CSV") from None


def _pages(data: bytes, data_only: bool) -> dict[str, Any]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
    pages: dict[str, Any] = {page.title: page for page in book.worksheets}
    for page in pages.values():
        page.reset_dimensions()  # some programs store a wrong size
    return pages


def _title(pages: dict[str, Any], wanted: str | None) -> str:
    def holds_figures(page: Any) -> bool:
        rows = islice(page.iter_rows(values_only=True), 200)
        return sum(any(readings(_text(value)) for value in row if value) for row in rows) > 1

    if wanted is not None:
        return chosen_sheet(list(pages), wanted, "")
    if len(tables := [title for title, page in pages.items() if holds_figures(page)]) > 1:
        return chosen_sheet(tables, None, "several sheets hold figures")
    title = next(iter(tables or pages))
    if len(pages) > 1:
        log.debug("read the sheet %s", quoted(title))
    return title


def _text(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        text = repr(value)
        return text + "0" if re.search(r"\.\d{3}$", text) else text  # 1.2340 is not 1,234
    return "" if value is None else str(value)
