"""A text file, a workbook or an archive as rows of cells, numbered as an editor shows them."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, option_name
from tchedge_cli.readers.dates import is_date
from tchedge_cli.readers.names import has_a_foreign_heading
from tchedge_cli.readers.numbers import counts_rows, is_blank, readings
from tchedge_cli.readers.workbook import chosen_sheet, workbook_rows, workbook_sheets
from tchedge_cli.syntax.text import check_size, decode

SAMPLE_ROWS = 200
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gbk", "cp932", "cp949")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_LINES_A_ROW = 3  # room for blank lines

Row = Sequence[str]
NumberedRows = Iterator[tuple[int, list[str]]]


class Grid(NamedTuple):
    """The cells of a file, row by row."""

    numbers: list[int]
    rows: list[Row]  # without empty ones; read a cell with `cell_at`
    likely_mark: str | None = None  # the decimal mark that the format implies
    can_shift: bool = False  # an unquoted delimiter would move the cells after it


def cell_at(row: Row, place: int) -> str:
    """Return a cell without its spaces, or the marks that keep a spreadsheet from converting it."""
    cell = row[place].strip(" '\t\n") if place < len(row) else ""
    return cell[2:-1].strip() if cell[:2] == '="' and cell[-1] == '"' else cell


def read_grid(data: bytes, sheet: str | None = None) -> Grid:
    """Read text, a workbook or an archive as rows of cells."""
    data, sheet = _unpacked(data, sheet)
    if data.startswith(_OLD_EXCEL):
        raise InputError("it is an xls or a locked workbook; save it as xlsx or CSV")
    if data.startswith(_ZIP):
        return _gathered(workbook_rows(data, sheet))
    if sheet is not None:
        raise InputError(
            f"{option_name('sheet')}: only an xlsx workbook or a zip file has sheets; leave it out"
        )
    text = decode(data, _code_page)
    if re.match(r"\s*(?:\{|\[(?![A-Za-z_ ]+\])|<[!?]|<html)", text):
        raise InputError("it is JSON, XML or a web page, not a table; export it as CSV or xlsx")
    if (count := text.count("\n")) > _LINES_A_ROW * limits.PRICE_ROWS or (
        count > limits.PRICE_ROWS
        and sum(1 for _ in re.finditer(r"\w.*", text)) > limits.PRICE_ROWS + SAMPLE_ROWS
    ):
        raise _too_large(count)
    lines = re.findall(".*\n", text + "\n\n")
    delimiter = _delimiter(lines)
    # Decimal commas cannot stand between commas unless they are quoted.
    is_plain_csv = delimiter == "," and not re.search(r'"[\d.,]+"', text)
    grid = _gathered(_split(lines, delimiter))
    return grid._replace(likely_mark="point" if is_plain_csv else None, can_shift=True)


def sheet_names(data: bytes) -> list[str]:
    """Return the sheets of a workbook, or the files in a zip that has several."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _is_workbook(archive):
            return workbook_sheets(data)
        names = _members(archive)
        return names if len(names) != 1 else workbook_sheets(_unpacked(data, None)[0])
    except (OSError, ValueError, zipfile.BadZipFile):
        return []


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def _members(archive: zipfile.ZipFile) -> list[str]:
    """Return the files in an archive, without folders and hidden files."""
    names = (name for name in archive.namelist() if not name.endswith("/"))
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]


def _unpacked(data: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    """Return the content of a gz or zip file. In a zip file with several, `sheet` names one."""
    try:
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.PRICE_FILE_BYTES + 1)
        elif data.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if _is_workbook(archive):
                return data, sheet
            names = _members(archive)
            if len(names) != 1:
                names = [chosen_sheet(names, sheet, "it holds several files")]
                sheet = None
            data = archive.open(names[0]).read(limits.PRICE_FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError("it is not a readable xlsx, zip or gz file; save it as CSV") from None
    check_size(len(data), limits.PRICE_FILE_BYTES, " once unpacked")
    return data, sheet


def _code_page(data: bytes) -> str:
    """Return the code page of text that is not Unicode.

    Digits read alike in every code page, so the one that makes sense of a heading wins.
    """
    for page in _CODE_PAGES:
        if has_a_foreign_heading(data[:4000].decode(page, errors="replace")[:2000]):
            return page
    return _CODE_PAGES[0]


def _split(lines: list[str], delimiter: str | None) -> NumberedRows:
    if delimiter == " ":
        # A time belongs to its date, unless it has a heading of its own.
        is_headed = re.search(r"date\W*\s\W*time", "".join(lines[:20]), re.IGNORECASE)
        gap = re.compile(r"\s{2,}|(?<=[^\s,])\s" + ("" if is_headed else r"(?!\d\d?:\d\d)"))
        yield from enumerate((gap.split(line.strip(), limits.PRICE_COLUMNS) for line in lines), 1)
        return
    delimiter = delimiter or "\0"
    start = 0
    if max(map(len, lines)) > limits.PRICE_COLUMNS:
        for number, line in enumerate(lines, 1):
            if line.count(delimiter) > 2 * limits.PRICE_COLUMNS:
                raise _too_large(number)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if reader.line_num > start + 1:
                _check_line_breaks(lines[start : reader.line_num], delimiter)
            yield start + 1, row
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"row {start + 1}: a quote there is not closed, or a cell is far too long; correct it"
        ) from None


def _check_line_breaks(lines: list[str], delimiter: str) -> None:
    """Refuse a quoted cell that has swallowed other rows.

    A quoted cell may span lines, but two stray quotes must not swallow the rows between.
    """
    (row,) = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    for cell in (cell for cell in row if "\n" in cell):
        swallowed = cell.split("\n")[1].split(delimiter)
        if cell.count(delimiter) >= len(row) - 1 and any(map(_is_datum, swallowed)):
            raise csv.Error


def _is_datum(cell: str) -> bool:
    return bool(readings(cell := cell.strip(" '\"=\n")) or is_date(cell))


def _delimiter(lines: list[str]) -> str | None:
    """Return the delimiter that brings out the most data, or None for a bare column."""
    filled = [line[:2000].strip() for line in islice(filter(str.strip, lines), SAMPLE_ROWS)]
    figures = [line for line in filled if not is_blank(line)]
    numbers = [line for line in figures if readings(line.strip('"'))]
    if 2 * len(numbers) > len(figures):
        return "," if _is_two_columns(numbers, filled[: filled.index(numbers[0])]) else None

    def data_found(delimiter: str) -> int:
        rows = (row for line in figures[-40:] for _, row in _split([line], delimiter))
        return sum(sum(map(_is_datum, row)) for row in rows if len(row) > 1)

    # Commas and spaces also stand within dates and numbers, so they must bring out far more.
    strict, loose = (max(choices, key=data_found) for choices in ("\t;|", ", "))
    if loose == " " and data_found(",") and re.fullmatch(r"\w+(?:,\w+)+", filled[0]):
        loose = ","  # the headings show it, whatever the cells hold
    return strict if 2 * data_found(strict) > data_found(loose) else loose


def _is_two_columns(numbers: list[str], above: list[str]) -> bool:
    """Tell whether numbers with a comma in them are two columns.

    '7,101.25' is one price, unless a header, dates or a count of rows show otherwise.
    """
    if not all("," in line for line in numbers):
        return False
    has_two_headings = bool(above and re.search(r",\S", above[-1]))
    firsts = [line.split(",")[0] for line in numbers]
    are_dates = all(re.fullmatch(r"\d{8,}", first) for first in firsts)
    return has_two_headings or are_dates or counts_rows(firsts)


def _gathered(numbered: NumberedRows) -> Grid:
    grid = Grid([], [])
    for number, row in numbered:
        while row and not row[-1].strip():
            row.pop()
        if row:
            grid.numbers.append(number)
            grid.rows.append(tuple(row))  # which the garbage collector need not watch
            if len(grid.rows) > limits.PRICE_ROWS or len(row) > limits.PRICE_COLUMNS:
                raise _too_large(number)
    return grid


def _too_large(number: int) -> InputError:
    return InputError(
        f"row {number}: past the limit of {limits.PRICE_ROWS:,} rows or "
        f"{limits.PRICE_COLUMNS:,} columns; keep only the prices that you need"
    )
