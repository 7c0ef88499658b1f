"""Sheets as rich tables. All text goes in as `Text`, so none of it is read as markup."""

import io
import textwrap

from rich.console import Console
from rich.table import Table
from rich.text import Text

from tchedge_cli.report.sheet import GAP, Sheet
from tchedge_cli.report.spelling import SPELL_OUT


def render(sheet: Sheet, width: int, colour: bool = False, encoding: str = "utf-8") -> str:
    """Return a sheet as text that fits `width` columns."""
    sheet = sheet.respelt(lambda text: text.encode(encoding, SPELL_OUT).decode(encoding))
    buffer = io.StringIO()
    # Without a height as well, rich takes TERM=dumb to mean 80 columns.
    console = Console(
        file=buffer, width=10_000, height=25, force_terminal=colour, legacy_windows=False
    )
    for line in textwrap.wrap(sheet.title, width):
        console.print(Text(line, style="bold"))
    parts = sheet.parts(width) if sheet.header else ()
    for index, part in enumerate(parts):
        if index or sheet.title:
            console.print()
        _print_part(console, part)
    if sheet.notes and sheet.header:
        console.print()
    for note in sheet.notes:
        wrapped = textwrap.fill(note, width, subsequent_indent="    ", break_on_hyphens=False)
        console.print(Text(wrapped))
    return "".join(line.rstrip() + "\n" for line in buffer.getvalue().splitlines())


def _print_part(console: Console, part: Sheet) -> None:
    widths = part.widths()

    def grid() -> Table:
        table = Table.grid(padding=(0, GAP))
        for index, width in enumerate(widths):
            is_label = index < part.labels
            table.add_column(width=width, justify="left" if is_label else "right", overflow="fold")
        return table

    table = grid()
    for column in table.columns:
        column.vertical = "bottom"
    table.add_row(*map(Text, part.header), style="bold")
    console.print(table)
    console.print(Text("─" * (sum(widths) + GAP * (len(widths) - 1)), style="dim"))
    table = grid()
    for line in part.lines:
        if line.heading:
            if table.rows:
                console.print(table)
                table = grid()
            console.print(Text(line.heading, style="italic"))
        table.add_row(*map(_cell, line.cells), style="dim" if line.quiet else None)
    console.print(table)


def _cell(content: str) -> Text:
    """Return a cell's text, with any mark of a note and any FAIL in colour."""
    text = Text(content)
    text.highlight_regex(r"\[[a-z]\]", "yellow")
    text.highlight_regex(r"\bFAIL\b", "bold red")
    return text
