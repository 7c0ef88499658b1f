"""A result as one HTML file that needs no network. Every piece of text is escaped."""

import base64
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import yaml

from tchedge_cli.report.sheet import Sheet
from tchedge_cli.version import __version__

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 62rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: right; white-space: nowrap }
thead th { border-bottom: 1.5px solid #444; vertical-align: bottom }
tbody tr:nth-child(even) { background: #f4f4f4 }
.name { text-align: left } .quiet, .note, footer { color: #555 } .note, footer { font-size: .85rem }
.section td { font-style: italic; text-align: left; padding-top: .6rem }
.warnings { border-left: 4px solid #d55e00; padding: .1rem 1rem .1rem 2rem; background: #fdf3ec }
img { max-width: 100%; height: auto; margin: 1rem 0 }
@media (max-width: 40rem) { table { font-size: .72rem } th, td { padding: .2rem .25rem }
  th, td.name { white-space: normal; overflow-wrap: normal } }
pre { background: #f4f4f4; padding: .7rem; font-size: .8rem; white-space: pre-wrap }
"""


def _sheet(sheet: Sheet) -> Iterator[str]:
    """Yield the lines of HTML for one sheet."""

    def cells(tag: str, texts: Sequence[str]) -> str:
        pieces = []
        for index, text in enumerate(texts):
            kind = ' class="name"' if index < sheet.labels else ""
            pieces.append(f"<{tag}{kind}>{escape(text)}</{tag}>")
        return "".join(pieces)

    if sheet.title:
        yield f"<h2>{escape(sheet.title)}</h2>"
    if sheet.header:
        yield f'<div class="wide"><table><thead><tr>{cells("th", sheet.header)}</tr></thead><tbody>'
        for line in sheet.lines:
            if line.heading:
                span = len(sheet.header)
                yield f'<tr class="section"><td colspan="{span}">{escape(line.heading)}</td></tr>'
            opening = '<tr class="quiet">' if line.quiet else "<tr>"
            yield f"{opening}{cells('td', line.cells)}</tr>"
        yield "</tbody></table></div>"
    for note in sheet.notes:
        opening = '<p class="note">' if sheet.header else "<p>"
        yield f"{opening}{escape(note)}</p>"


def render(
    title: str,
    sheets: Sequence[Sheet],
    pictures: Sequence[bytes],
    warnings: Sequence[str],
    inputs: dict[str, Any],
) -> str:
    """Return the page: its warnings, the answer, the PNG `pictures`, the inputs and the version."""
    body = [f"<h1>{escape(title)}</h1>"]
    if warnings:
        items = "".join(f"<li>{escape(each)}</li>" for each in warnings)
        body.append(f'<h2>Warnings</h2><ul class="warnings">{items}</ul>')
    body += [piece for sheet in sheets for piece in _sheet(sheet)]
    for picture in pictures:
        data = base64.b64encode(picture).decode()
        body.append(f'<img alt="A plot of the result" src="data:image/png;base64,{data}">')
    text = yaml.safe_dump(inputs, sort_keys=False, default_flow_style=None, allow_unicode=True)
    body.append(f"<details><summary>Inputs</summary><pre>{escape(text)}</pre></details>")
    body.append(f"<footer><p>tchedge {__version__}</p></footer>")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    )
    return "\n".join(
        ['<!DOCTYPE html><html lang="en">', f"<head>{head}</head><body>", *body, "</body></html>\n"]
    )
