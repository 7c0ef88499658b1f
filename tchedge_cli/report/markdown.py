"""Sheets as Markdown, with every piece of text escaped."""

import re

from tchedge_cli.report.sheet import Sheet


def _markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*\[\]|~$]|(?<![a-z0-9])_|_(?![a-z0-9])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def render(sheet: Sheet) -> str:
    """Return a sheet as a Markdown table."""

    def row(cells: list[str]) -> str:
        return "| " + " | ".join(map(_markdown_text, cells)) + " |"

    columns = len(sheet.header)
    lines = [f"**{_markdown_text(sheet.title)}**", ""] if sheet.title else []
    alignment = "|" + ":--|" * sheet.labels + "--:|" * (columns - sheet.labels)
    lines += [row(sheet.header), alignment]
    for line in sheet.lines:
        if line.heading:
            lines.append(f"| *{_markdown_text(line.heading)}* |" + " |" * (columns - 1))
        lines.append(row(line.cells))
    for note in sheet.notes:
        lines += ["", _markdown_text(note)]
    return "\n".join(lines) + "\n"
