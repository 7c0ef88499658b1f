"""Guesses at a layout. They are only ever offered to the user, and never acted on."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import islice, product

from tchedge_cli.errors import quoted
from tchedge_cli.readers.doubts import Remedy
from tchedge_cli.readers.grid import Row, cell_at
from tchedge_cli.readers.layouts.layout import Role
from tchedge_cli.readers.numbers import readings
from tchedge_cli.syntax.symbols import Contract, contract_of, parse_symbol
from tchedge_cli.syntax.templates import LONGEST_SYMBOL, MONTHS, USUAL_RIGHTS, fields_in

_MOST_TRIALS = 2000
_LONGEST_LIFE = timedelta(days=4 * 365)
_FRIDAY = 4
_DATES_BY_LENGTH = {
    6: ("{yy}{mm}{dd}", "{mm}{dd}{yy}", "{dd}{mm}{yy}"),
    8: ("{yyyy}{mm}{dd}", "{mm}{dd}{yyyy}", "{dd}{mm}{yyyy}", "{occ_strike}"),
    4: ("{yyyy}",),
    2: ("{d}", "{m}", "{yy}"),
    1: ("{d}", "{m}"),
}
_PARTS = ("{ticker}", "{right}", "strike}", "{m")  # a template needs one of each
_MONTHLY = "third friday"


def guessed_spelling(symbol: str, today: date) -> Remedy | None:
    """Return a template under which a symbol is an option that expires soon.

    One with a whole date is preferred, and then one that expires on a Friday.

    >>> guessed_spelling("C/ACME/255.5/15.01.27", date(2026, 12, 18)).keys
    {'symbols': ['{right}/{ticker}/{strike}/{d}.{m}.{yy}']}
    """
    text = " ".join(symbol[:LONGEST_SYMBOL].upper().split())
    if re.search("[<>{}]", text):
        return None
    tokens = re.findall(r"[A-Z]+|(?<![\d.])\d+\.\d+(?![\d.])|\d+|.", text)
    readable: dict[str, Contract] = {}
    for choice in islice(product(*map(_fields_for, tokens)), _MOST_TRIALS):
        template = "".join(choice)
        has_parts = all(template.count(part) == 1 for part in _PARTS)
        if has_parts and template.count("{y") < 2 and template.count("{d") < 2:
            fields = fields_in(text, [template]) or {}
            right = "call" if fields.get("right", "").startswith("C") else "put"
            contract = contract_of(fields, right, None, None, _MONTHLY, today)
            if contract and timedelta(0) <= contract.expiry - today <= _LONGEST_LIFE:
                readable[template] = contract
    if not readable:
        return None

    def rank(template: str) -> tuple[bool, bool]:
        is_whole = "{y" in template and "{d" in template
        return not is_whole, readable[template].expiry.weekday() != _FRIDAY

    best = min(readable, key=rank)
    read = readable[best]
    keys: dict[str, object] = {"symbols": [best]}
    if "{d" not in best:
        keys["monthly_expiry"] = _MONTHLY
    return Remedy(
        keys,
        f"{quoted(symbol)} is the {read.underlying} {read.type} {read.strike:g} of {read.expiry}",
    )


def _fields_for(token: str) -> tuple[str, ...]:
    """Return what a run of letters or digits could be in a symbol, the likeliest first."""
    if token in USUAL_RIGHTS:
        return "{right}", "{ticker}"
    if token in ("CE", "PE"):
        return ("{right}E",)
    if token.isalpha():
        return ("{mon}", "{ticker}") if token[:3] in MONTHS else ("{ticker}", token)
    if token.isdigit():
        return *_DATES_BY_LENGTH.get(len(token), ()), "{strike}"
    return ("{strike}",) if token[0].isdigit() else (token,)


def guessed_columns(rows: Sequence[Row]) -> dict[Role, str]:
    """Return the headings of the first column of options, and of the first of whole numbers."""
    best: dict[Role, str] = {}
    for index, row in enumerate(rows[:-1]):
        if len(row) < 2 or any(map(readings, row)):
            continue
        below = list(_rows_with_numbers(rows[index + 1 :]))
        columns = {
            cell_at(row, place): [cell_at(each, place) for each in below]
            for place in range(len(row))
        }
        symbols = [
            name for name, cells in columns.items() if name and any(map(parse_symbol, cells))
        ]
        counts = [name for name, cells in columns.items() if name and _are_counts(cells)]
        found: dict[Role, list[str]] = {"symbol": symbols, "quantity": counts}
        guesses = {role: names[0] for role, names in found.items() if names}
        best = max(best, guesses, key=len)
    return best


def _rows_with_numbers(rows: Sequence[Row]) -> Iterator[Row]:
    for row in rows:
        if not any(map(readings, row)):
            return
        yield row


def _are_counts(cells: Sequence[str]) -> bool:
    kinds = Counter(
        bool(re.fullmatch(r"[-+(]?\d{1,6}(?:[.,]0+)?[-)]?", cell)) for cell in cells if cell
    )
    return kinds[True] > kinds[False]
