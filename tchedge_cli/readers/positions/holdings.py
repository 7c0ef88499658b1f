"""What each row of a position file is: an option, a possible hedge, irrelevant, or unknown."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tchedge_cli.errors import InputError, log, quoted
from tchedge_cli.readers.numbers import readings
from tchedge_cli.readers.positions.rows import (
    RowReader,
    as_ticker,
    is_share_class,
    looks_like_an_option,
)
from tchedge_cli.readers.positions.tables import Record, Role
from tchedge_cli.syntax.markets import FUTURES
from tchedge_cli.syntax.symbols import Contract, future_root, underlying_of

_NO_POSITION = re.compile(r"\b(?:sub)?totals?\b|\bcash\b|forex|money market|pending", re.IGNORECASE)
_NO_DELTA = re.compile("bond|fixed income|treasur|bill|mutual", re.IGNORECASE)
_DERIVATIVE = re.compile(r"war|cfd|convert|right|swap|struct", re.IGNORECASE)
_TREASURY = re.compile(r"912[0-9A-Z]{5}\d")  # by its CUSIP
_COUPON = re.compile(r"\d ?%.*\d[/-]\d|\bDUE\b")
_ALL_ACCOUNTS = re.compile("all( accounts)?|total|consolidated|combined", re.IGNORECASE)
_SIZES: tuple[Role, ...] = ("quantity", "short")
_COIN_FUTURE = re.compile(r"([A-Z]{2,6}?)(?:[-_]?USD[CT](?:-PERP\w*)?|-PERP\w*|-\d\d?[A-Z]{3}\d\d)")

Kind = Literal["option", "shares", "future", "coin future", "unreadable option", "unknown"]


class Holding(NamedTuple):
    """A row that is not plainly irrelevant."""

    record: Record
    kind: Kind
    ticker: str  # of an option's underlying, of the shares or of the future; empty if not known
    contract: Contract | None = None
    fault: str = ""  # why an option is unreadable

    @property
    def where(self) -> str:
        return f"row {self.record.row} ({quoted(' '.join(self.record.name.split()))})"


def holdings(records: list[Record], reader: RowReader) -> Iterator[Holding]:
    """Account for every row. Those that yield nothing are totals, cash, bonds and empty ones."""
    group, group_row, total = "", 0, 0.0  # a line with only a ticker heads the rows below it
    for record in _with_sides(_summaries(records)):
        sizes = {n for role in _SIZES for n in readings(record.text(role)).values()}
        if sizes == {0.0} or record.text("status").lower() in ("closed", "expired"):
            continue
        try:
            contract = reader.contract(record)
        except InputError as refusal:
            yield Holding(record, "unreadable option", _root(record) or group, fault=refusal.reason)
            continue
        if contract:
            contract = contract._replace(underlying=contract.underlying or group)
            yield Holding(record, "option", contract.underlying, contract)
        elif not re.search(r"\d", record.text("quantity") + record.text("short")):
            if record.text("symbol"):
                group = as_ticker(record.name)
                group_row = record.row
        elif looks_like_an_option(record):
            fault = "cannot understand the option; write it like SPY270115C00690000"
            yield Holding(record, "unreadable option", _root(record) or group, fault=fault)
        elif not _is_irrelevant(record, is_sum=total in sizes):
            yield _other(record, group if record.row == group_row + 1 else "")
        total += max(sizes, default=0.0)


def _summaries(records: list[Record]) -> list[Record]:
    """Leave out lots, which repeat what their summary holds, and sums over accounts."""
    records = [r for r in records if not _ALL_ACCOUNTS.fullmatch(r.text("account"))] or records
    summaries = [each for each in records if each.text("level").lower() != "lot"]
    return summaries if any(each.text("level") for each in summaries) else records


def _with_sides(records: list[Record]) -> list[Record]:
    """Where no quantity has a sign, let words say which are short."""
    if any(re.search(r"[-(−].*\d|\d-", each.text("quantity")) for each in records):
        return records
    unheaded = (each.text("likely_side") for each in records if not each.text("side"))
    if any(word in ("short", "sell", "sold") for word in unheaded):
        log.info("rows of the position file that say short or sold are taken as short")
    return [
        each._replace(cells=each.cells | {"side": each.text("side") or each.text("likely_side")})
        for each in records
    ]


def _root(record: Record) -> str:
    """Return the ticker that a name begins with, if it begins with one."""
    if whose := as_ticker(record.text("underlying").lstrip("/")):
        return whose
    name = re.sub(r"^(?:CALL|PUT|[CP]) ", "", record.name.upper())
    found = re.match(r"[-.$^/]*([A-Z]{1,10})", name)
    return underlying_of(found[1]) if found else ""


def _is_irrelevant(record: Record, is_sum: bool) -> bool:
    symbol = record.text("symbol")
    kind = record.text("class")
    if is_share_class(record) and as_ticker(symbol):
        return False
    if _NO_POSITION.search(f"{symbol or record.name} {kind}") or _TREASURY.fullmatch(symbol):
        return True
    if not as_ticker(symbol) and _COUPON.search(record.text("description") or symbol):
        return True
    is_blank = not (record.name or kind or record.text("right"))
    return (is_blank and is_sum) or bool(_NO_DELTA.search(kind) and not _DERIVATIVE.search(kind))


def _other(record: Record, group: str) -> Holding:
    """Classify a row that is no option. `group` is the ticker on the line just above it."""
    name = record.name.upper()
    kind = record.text("class")
    whose = as_ticker(record.text("underlying"))
    if coin := _COIN_FUTURE.fullmatch(name):
        return Holding(record, "coin future", coin[1])
    is_dated = future_root(name) in FUTURES and future_root(name) != name
    if name.startswith("/") or re.search("fut", kind, re.IGNORECASE) or is_dated:
        return Holding(record, "future", underlying_of(name.split()[0].partition(":")[0]))
    if _DERIVATIVE.search(kind) and not is_share_class(record):
        return Holding(record, "unknown", _root(record))
    if ticker := as_ticker(name):
        return Holding(record, "shares", ticker)
    is_called_shares = re.fullmatch("shares?|stock|underlying", record.text("right") or name, re.I)
    is_a_name = not re.search(r"\d[%/]|\d{4}|\d\d.*\d\d", name)
    if is_called_shares or (is_a_name and (whose or (group and " " in name))):
        return Holding(record, "shares", whose or group)
    return Holding(record, "unknown", whose)
