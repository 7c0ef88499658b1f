"""Sheets as Markdown and LaTeX, with every piece of text escaped."""

import re
import textwrap

from tchedge_cli.report.sheet import Sheet

_LATEX_WIDTH = 90  # characters that fit across a page in small type
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}", "±": r"$\pm$", "σ": r"$\sigma$", "Δ": r"$\Delta$", "Λ": r"$\Lambda$"}
)


def _markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*\[\]|~$]|(?<![a-z0-9])_|_(?![a-z0-9])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(sheet: Sheet) -> str:
    def row(cells: list[str]) -> str:
        return "| " + " | ".join(map(_markdown_text, cells)) + " |"

    columns = len(sheet.header)
    lines = [f"**{_markdown_text(sheet.title)}**", ""] if sheet.title else []
    lines += [row(sheet.header), "|" + ":--|" * sheet.labels + "--:|" * (columns - sheet.labels)]
    for line in sheet.lines:
        if line.heading:
            lines.append(f"| *{_markdown_text(line.heading)}* |" + " |" * (columns - 1))
        lines.append(row(line.cells))
    for note in sheet.notes:
        lines += ["", _markdown_text(note)]
    return "\n".join(lines) + "\n"


def latex(sheet: Sheet) -> str:
    """Needs no package. A wide sheet becomes several tabulars."""

    def header(name: str, width: int) -> str:
        lines = textwrap.wrap(name, max(width, 1), break_long_words=False, break_on_hyphens=False)
        stacked = r"\\".join(line.translate(_LATEX) for line in lines)
        return rf"\shortstack[r]{{{stacked}}}" if len(lines) > 1 else stacked

    out = [rf"\noindent\textbf{{{sheet.title.translate(_LATEX)}}}", ""] if sheet.title else []
    for part in sheet.parts(_LATEX_WIDTH):
        columns = len(part.header)
        alignment = "l" * part.labels + "r" * (columns - part.labels)
        out += [r"\medskip\noindent{\footnotesize", rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
        out += [" & ".join(map(header, part.header, part.widths())) + r" \\", r"\hline"]
        for line in part.lines:
            if line.heading:
                heading = line.heading.translate(_LATEX)
                out.append(rf"\multicolumn{{{columns}}}{{l}}{{\emph{{{heading}}}}} \\")
            out.append(" & ".join(cell.translate(_LATEX) for cell in line.cells) + r" \\")
        out += [r"\hline", r"\end{tabular}}", ""]
    for note in sheet.notes:
        out += [rf"\smallskip\noindent{{\footnotesize {note.translate(_LATEX)}}}", ""]
    return "\n".join(out)
