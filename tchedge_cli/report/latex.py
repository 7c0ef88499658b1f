"""Sheets as LaTeX in plain ASCII, with every piece of text escaped."""

import re
import textwrap
import unicodedata
from dataclasses import replace

from tchedge_cli.report.sheet import PAGE_WIDTH, WIDEST_LABEL, Sheet
from tchedge_cli.report.spelling import greek_name, spelt_out

# The characters that fit across a page at each size of type, the largest type first.
_SIZES = ((PAGE_WIDTH, "footnotesize"), (96, "scriptsize"), (115, "tiny"))
_MOST_LINES = 35  # of a tabular, which cannot break over pages
_BREAK = "\t"  # where a header may wrap without showing a space
_ESCAPES = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}", "`": r"\`{}", '"': r"\texttt{\char34}", _BREAK: ""}
    | {"±": r"$\pm$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "µ": r"$\mu$"}
    | {"ß": r"\ss{}", "£": r"\pounds{}", "€": r"\texteuro{}", "¥": r"\textyen{}", "ı": r"\i{}"}
    | {"æ": r"\ae{}", "œ": r"\oe{}", "ø": r"\o{}", "ł": r"\l{}"}
    | {"Æ": r"\AE{}", "Œ": r"\OE{}", "Ø": r"\O{}", "Ł": r"\L{}"}
    # TeX has no commands for the Greek letters that look Latin.
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
)
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvdc", strict=True))


def _glyph(character: str) -> str | None:
    """Return a character in LaTeX, or None if pdflatex's standard fonts lack it."""
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    if name := greek_name(character):
        return f"$\\{name}$"
    parts = unicodedata.normalize("NFD", character)
    if len(parts) > 1 and greek_name(parts[0]):
        return _glyph(parts[0])
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return None


def _printable(text: str) -> str:
    """Spell out in ASCII the characters that LaTeX cannot set."""
    composed = unicodedata.normalize("NFC", text)
    return "".join(spelt_out(each) if _glyph(each) is None else each for each in composed)


def _escaped(text: str) -> str:
    """Return text as LaTeX, keeping hyphens from joining into dashes."""
    return re.sub("-(?=-)", "-{}", "".join(_glyph(each) or "" for each in text))


def _wrapped(text: str, width: int) -> list[str]:
    if len(text) <= width:
        return [text]
    keep_breaks = textwrap.TextWrapper(
        max(width, 1), expand_tabs=False, replace_whitespace=False, break_on_hyphens=False
    )
    return keep_breaks.wrap(text)


def _paragraph(text: str, style: str) -> str:
    # Wrapping splits words that are too long for a line.
    lines = "\n".join(map(_escaped, _wrapped(text, 2 * WIDEST_LABEL)))
    return rf"{{\raggedright{style} {lines}\par}}"


def _row(cells: list[list[str]], alignment: str) -> str:
    """Return one row of a table, in which a cell of several lines is stacked."""
    stacks = (r"\\".join(map(_escaped, lines)) for lines in cells)
    boxes = (
        rf"\shortstack[{side}]{{\strut {stack}\strut}}" if len(lines) > 1 else stack
        for lines, stack, side in zip(cells, stacks, alignment, strict=True)
    )
    return " & ".join(boxes) + r" \\"


def _table(part: Sheet) -> list[str]:
    """Return the lines of a tabular, or of a longtable if it is too tall for one page."""
    alignment = "l" * part.labels + "r" * (len(part.header) - part.labels)
    header = _row([*map(_wrapped, part.header, part.widths())], alignment)
    body = []
    height = 0
    for line in part.lines:
        if line.heading:
            heading = _escaped(line.heading)
            body.append(rf"\multicolumn{{{len(alignment)}}}{{l}}{{\emph{{{heading}}}}} \\*")
        cells = [_wrapped(cell, WIDEST_LABEL) for cell in line.cells]
        body.append(_row(cells, alignment))
        height += max(map(len, cells)) + bool(line.heading)
    font = next((font for most, font in _SIZES if part.width() <= most), _SIZES[-1][1])
    size = rf"{{\{font}\setlength{{\tabcolsep}}{{3pt}}%"
    head = [r"\hline", header, r"\hline"]
    if height <= _MOST_LINES:
        begin = rf"\begin{{tabular}}{{{alignment}}}"
        return [r"\medskip\noindent" + size, begin, *head, *body, r"\hline", r"\end{tabular}}", ""]
    begin = rf"\begin{{longtable}}[l]{{{alignment}}}"
    return [size, begin, *head, r"\endhead", r"\hline", r"\endfoot", *body, r"\end{longtable}}", ""]


def render(sheet: Sheet, caption: str | None = None) -> str:
    """Return a sheet as one table, or as several if it is too wide for the smallest type.

    Only a long table needs a package. With a `caption` the table is numbered, and its label is
    "tab:" followed by the caption's words.
    """
    sheet = sheet.respelt(_printable)
    header = [re.sub(r"(?<=[a-z]{2}[._])(?=\S)", _BREAK, name) for name in sheet.header]
    out = [_paragraph(sheet.title, r"\bfseries") + r"\nopagebreak"] if sheet.title else []
    for part in replace(sheet, header=header).parts(_SIZES[-1][0]):
        out += _table(part)
    for note in sheet.notes:
        out += [r"\smallskip" + _paragraph(note, r"\footnotesize"), ""]
    if caption:
        label = "-".join(re.findall("[a-z0-9]+", caption.lower())) or "result"
        named = rf"\caption{{{_escaped(_printable(caption))}}}\label{{tab:{label}}}"
        if r"\endhead" in out:  # a table that breaks over pages cannot float
            first = next(n for n, line in enumerate(out) if line.startswith(r"\begin{longtable}"))
            header = out[first + 1 : out.index(r"\endhead")]
            out[first + 1 : first + 1] = [named + r" \\", *header, r"\endfirsthead"]
        else:
            out = [r"\begin{table}[htbp]", named, *out, r"\end{table}", ""]
    needs = [r"% Needs \usepackage{longtable}"] if r"\endhead" in out else []
    return "\n".join(needs + out)
