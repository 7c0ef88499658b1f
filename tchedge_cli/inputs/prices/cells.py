"""A text file or a workbook as rows of cells, numbered as an editor or a spreadsheet shows them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import Any, NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, log, quoted, suggest
from tchedge_cli.inputs.prices.dates import spelling
from tchedge_cli.inputs.prices.names import has_a_foreign_heading
from tchedge_cli.inputs.prices.numbers import is_blank, readings
from tchedge_cli.inputs.text import decode

SAMPLE_ROWS = 200
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gbk", "cp932", "cp949")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    number: int
    cells: list[str]  # without empty ones at the end

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Grid(NamedTuple):
    rows: list[Row]  # without empty ones
    likely_mark: str | None  # the decimal mark that the format implies


def read_grid(data: bytes, sheet: str | None = None) -> Grid:
    if data.startswith(_OLD_EXCEL):
        raise InputError("it is an xls or a locked workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return Grid(_workbook_rows(data, sheet), None)
    if sheet is not None:
        raise InputError("--sheet: only an xlsx workbook has sheets; leave it out")
    text = decode(data, _code_page)
    if text.lstrip().startswith(("{", "[", "<!", "<?", "<html")):
        raise InputError("it is JSON, XML or a web page, not a table; export it as CSV or xlsx")
    lines = text.split("\n")
    if (delimiter := _delimiter(lines)) is None:
        return Grid(_rows(enumerate(([line.strip().strip('"')] for line in lines), 1)), None)
    if delimiter == " ":
        gap = r"\s{2,}|(?<=[^\s,])\s(?!\d\d?:\d\d)"
        return Grid(_rows(enumerate((re.split(gap, line.strip()) for line in lines), 1)), None)
    # Decimal commas cannot stand between commas unless they are quoted.
    is_plain_csv = delimiter == "," and not re.search(r'"[\d.,]+"', text)
    return Grid(_rows(_split(lines, delimiter)), "point" if is_plain_csv else None)


def _code_page(data: bytes) -> str:
    """Digits read alike in every code page, so the one that makes sense of a heading wins."""
    for page in _CODE_PAGES:
        if has_a_foreign_heading(data[:4000].decode(page, errors="replace")[:2000]):
            return page
    return _CODE_PAGES[0]


def _split(lines: list[str], delimiter: str) -> Iterable[tuple[int, list[str]]]:
    """A line at a time, so that a stray quote cannot swallow the rows after it."""
    for number, line in enumerate(lines, 1):
        if '"' not in line:
            yield number, line.split(delimiter)
            continue
        try:
            yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"row {number}: {error}; correct or remove the row") from None


def _delimiter(lines: list[str]) -> str | None:
    """None for a bare column. A comma comes last, since it also stands in numbers and dates."""
    filled = [line.strip(" ") for line in islice(filter(str.strip, lines), SAMPLE_ROWS)]
    figures = [line for line in filled if not is_blank(line)]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in figures) > len(figures):
            return delimiter
    numbers = [line for line in figures if readings(line.strip('"'))]
    if 2 * len(numbers) > len(figures):
        return "," if _is_two_columns(numbers, filled[: filled.index(numbers[0])]) else None
    return " " if 2 * sum(map(_is_spaced, figures)) > len(figures) else ","


def _is_two_columns(numbers: list[str], above: list[str]) -> bool:
    """'7,101.25' is one price, unless a header or a count of rows shows otherwise."""
    if not all("," in line for line in numbers):
        return False
    has_two_headings = bool(above and re.search(r",\S", above[-1]))
    return has_two_headings or counts_rows([line.split(",")[0] for line in numbers])


def _is_spaced(line: str) -> bool:
    first, *_, last = line.split() * 2
    return bool(spelling(first) and readings(last)) and "," not in first


def counts_rows(cells: list[str]) -> bool:
    """Whether a column is just 0, 1, 2, ... or 1, 2, 3, ..."""
    if len(cells) < 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    return int(cells[0]) <= 1 and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def _rows(numbered: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    for number, raw in numbered:
        cells = [cell.strip().strip("'").removeprefix('="').strip('"').strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
        if len(rows) > limits.PRICE_ROWS or len(cells) > limits.PRICE_COLUMNS:
            raise InputError(
                f"row {number}: past the limit of {limits.PRICE_ROWS:,} rows or "
                f"{limits.PRICE_COLUMNS:,} columns; keep only the prices that you need"
            )
    return rows


def _workbook_rows(data: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.WORKBOOK_BYTES:
            raise InputError(
                f"it unpacks past the limit of {limits.WORKBOOK_BYTES / 1e6:g} MB; save it as CSV"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _sheet_rows(_chosen_sheet({page.title: page for page in book.worksheets}, sheet))
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive can fail in any of its parsers
        raise InputError("it is not a readable xlsx workbook; save it as xlsx or CSV") from None


def _chosen_sheet(pages: dict[str, Any], wanted: str | None) -> Any:
    if wanted is not None:
        for title, page in pages.items():
            if title.casefold() == wanted.casefold():
                return page
        raise InputError(f"--sheet: no sheet is named {quoted(wanted)}; {suggest(wanted, pages)}")
    tables = [
        title
        for title, page in pages.items()
        if sum(any(map(readings, row.cells)) for row in _sheet_rows(page, SAMPLE_ROWS)) > 1
    ]
    if len(tables) > 1:
        raise InputError(f"several sheets hold figures; give --sheet, one of {', '.join(tables)}")
    title = next(iter(tables or pages))
    if len(pages) > 1:
        log.info("read the sheet %s", quoted(title))
    return pages[title]


def _sheet_rows(page: Any, most: int | None = None) -> list[Row]:
    page.reset_dimensions()  # some programs store a wrong size
    values = islice(page.iter_rows(values_only=True), most)
    return _rows(enumerate(([*map(_cell_text, row)] for row in values), 1))


def _cell_text(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        text = repr(value)
        return text + "0" if re.search(r"\.\d{3}$", text) else text  # 1.2340 is not 1,234
    return "" if value is None else str(value)
