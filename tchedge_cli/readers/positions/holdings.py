"""What each row of a position file is: an option, a possible hedge, or of no account."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.doubts import Doubt
from tchedge_cli.readers.guesses import guessed_spelling
from tchedge_cli.readers.layouts.layout import Role
from tchedge_cli.readers.numbers import readings
from tchedge_cli.readers.positions.sides import is_closed, unknown_word
from tchedge_cli.readers.records import RowReader, as_ticker, is_empty
from tchedge_cli.readers.tables import Record
from tchedge_cli.syntax.markets import FUTURES
from tchedge_cli.syntax.symbols import Contract, future_root, parse_symbol, underlying_of
from tchedge_cli.syntax.templates import fields_in

_LIKE_AN_OPTION = re.compile(
    r"\d[ -]*(?:C|P|CALL|PUT)\b|\b(?:CALL|PUT)\b.*\d|\d[CP]\d|(?<![\w&])[CP] ?\d"
    r"|\d[CP]E$|\d.*\b(?:STRADDLE|STRANGLE|SPREAD|VERTICAL|BUTTERFLY|CONDOR|COMBO)\b"
)
_BOND = re.compile(
    r"\d ?%.*\d[/-]\d|\bDUE\b|^912[0-9A-Z]{5}\d\b"
)  # a coupon, or a Treasury's CUSIP
_DATED_COIN_FUTURE = "{coin}-{d}{mon}{yy}"
_PRICES: tuple[Role, ...] = ("mark", "bid", "last", "price", "cost", "value")
_MONEY = re.compile(r"[$€£¥]")

Kind = Literal[
    "option",
    "unreadable option",
    "shares",
    "future",
    "coins",  # a future on a coin, whose size is in coins
    "dollars",  # one whose size is in dollars
    "coin future",  # one whose size could be in either
    "unknown",
    "no delta",  # by its name or its class: cash, a bond or a total
    "quote",  # a share's price, on a row that holds none
]


class Holding(NamedTuple):
    """A row that may matter."""

    record: Record
    kind: Kind
    ticker: str  # of an option's underlying, of the shares or of the future; empty if not known
    contract: Contract | None = None
    fault: InputError | None = None  # which stops the underlying that it belongs to

    @property
    def where(self) -> str:
        return f"row {self.record.row} ({quoted(self.record.name)})"


def holdings(records: Sequence[Record], reader: RowReader) -> Iterator[Holding]:
    """Account for every row. Those that yield nothing are closed, empty, lots or headings."""
    has_groups = reader.layout.is_set("has_groups")
    group = ""  # the ticker on the line that heads these rows
    head: Record | None = None  # that line, while the next row is the first under it
    total = 0.0
    for record in _summaries(records, reader):
        sizes = {
            n
            for role in ("quantity", "short")
            for n in readings(record.text(role).rstrip("-")).values()
        }
        line, head = head, None
        spells_out_its_line = (
            has_groups
            and line
            and _has_quantity(line)
            and line.text("quantity") == record.text("quantity")
        )
        if is_closed(record, reader) or (spells_out_its_line and not parse_symbol(record.name)):
            continue
        if option := _as_option(record, reader, group, has_quantity=_has_quantity(record)):
            if sizes != {0.0} or _has_figure(record, "value"):
                yield option
        elif not _has_quantity(record):
            if record.text("symbol") or has_groups:
                group = as_ticker(record.name) or (record.name if record.name[:1] == "/" else "")
                head = record
            if not has_groups and any(_has_figure(record, role) for role in _PRICES):
                row = _other(record, reader, "")
                fault = Doubt("it has a price or a value, and no quantity; add that")
                yield (
                    row._replace(fault=_ignorable(fault, record))
                    if row.ticker
                    else row._replace(kind="no delta")
                )
        elif sizes == {0.0} and not _has_figure(record, "value"):
            if ticker := as_ticker(record.name) or (group if line else ""):
                yield Holding(record, "quote", ticker)
        elif not (record.name or reader.kinds(record) or record.text("right")) and total in sizes:
            continue  # the sum of the rows above it
        else:
            row = _other(record, reader, group if line else "")
            if (
                row.ticker
                and (as_ticker(record.name) or record.name[:1] == "/")
                and row.ticker != group
            ):
                group = row.ticker if has_groups else ""
                head = record if has_groups else None
            yield row
        total += max(sizes, default=0.0)


def _summaries(records: Sequence[Record], reader: RowReader) -> Sequence[Record]:
    """Leave out lots, which repeat what their summary holds, and sums over accounts."""
    records = [
        each for each in records if "all_accounts" not in reader.says(each, "account")
    ] or records
    summaries = [each for each in records if "lot" not in reader.says(each, "level")]
    return summaries if any(each.text("level") for each in summaries) else records


def _has_quantity(record: Record) -> bool:
    """Tell whether anything stands for the row's quantity. An amount of money is a balance."""
    cells = (record.text(role) for role in ("quantity", "short"))
    return any(not (is_empty(cell) or _MONEY.search(cell)) for cell in cells)


def _has_figure(record: Record, role: Role) -> bool:
    return any(readings(record.text(role)).values())


def _ignorable(doubt: Doubt, record: Record) -> Doubt:
    return doubt.settled_by(
        f"row {record.row} ({quoted(record.name)}) holds nothing", ignore=[record.label]
    )


def _as_option(record: Record, reader: RowReader, group: str, has_quantity: bool) -> Holding | None:
    """Return the row as an option, or as one that cannot be read. Return None for any other."""
    try:
        contract = reader.contract(record)
    except InputError as refusal:
        return Holding(
            record, "unreadable option", _root(record) or underlying_of(group), fault=refusal
        )
    if contract:
        if not contract.underlying:
            contract = contract._replace(
                underlying=underlying_of(group), is_future=contract.is_future or group[:1] == "/"
            )
        return Holding(
            record,
            "option",
            contract.underlying,
            contract,
            _fault_of_words(record, reader, "option"),
        )
    if not has_quantity:
        return None
    has_figures = len(re.findall(r"\d+", record.name)) > 1
    guess = guessed_spelling(record.name, reader.today) if has_figures else None
    if not (guess or _looks_like_an_option(record, reader)):
        return None
    doubt = Doubt(
        "cannot understand the option; describe its spelling in layout.symbols, or write it like "
        "SPY270115C00690000"
    )
    # A name without a figure is no option's symbol, so its first word need not be a ticker.
    is_spelt = re.search(r"\d", record.name) or as_ticker(record.name) or record.text("underlying")
    ticker = (_root(record) if is_spelt else "") or underlying_of(group)
    if guess:
        doubt.settled_by(guess.assumption, **guess.keys)
    return Holding(record, "unreadable option", ticker, fault=doubt)


def _looks_like_an_option(record: Record, reader: RowReader) -> bool:
    kinds = reader.kinds(record)
    if kinds & {"option", "future_option"} or reader.right(record):
        return True
    texts = (record.text("symbol").upper(), record.text("description").upper())
    has_strike = bool(re.search("[1-9]", record.text("strike")))
    return "shares" not in kinds and (has_strike or any(map(_LIKE_AN_OPTION.search, texts)))


def _fault_of_words(
    record: Record, reader: RowReader, guess: Literal["option", "shares", "future"]
) -> Doubt | None:
    """Return the stop for a class or a level of detail that the layout does not know."""
    if not (is_empty(record.text("class")) or reader.says(record, "class")):
        return unknown_word(record, "class", guess, "a class of asset")
    if "level" in record.cells and not reader.says(record, "level") & {"summary", "lot"}:
        levels = (each.text("level") for each in record.table.records())
        if record.text("level") or any(levels):
            return unknown_word(record, "level", "summary", "a summary or a lot")
    return None


def _root(record: Record) -> str:
    """Return the ticker that a name begins with, if it begins with one."""
    if whose := as_ticker(record.text("underlying").lstrip("/")):
        return whose
    name = re.sub(r"^(?:CALL|PUT|[CP])[ /_]", "", record.name.upper())
    found = re.match(r"[-.$^/]*([A-Z]{1,10})", name)
    return underlying_of(found[1]) if found else ""


def _other(record: Record, reader: RowReader, group: str) -> Holding:
    """Classify a row that is no option. `group` is the ticker on the line just above it."""
    kind, ticker = _kind_and_ticker(record, reader, group)
    return Holding(
        record,
        kind,
        ticker,
        fault=_fault_of_words(record, reader, "future" if kind == "future" else "shares"),
    )


def _kind_and_ticker(record: Record, reader: RowReader, group: str) -> tuple[Kind, str]:
    layout = reader.layout
    name = record.name.upper()
    kinds = reader.kinds(record)
    whose = as_ticker(record.text("underlying"))
    spelt = fields_in(name, layout.listed("share_symbols")) or {}
    ticker = underlying_of(spelt["ticker"]) if "ticker" in spelt else as_ticker(name)
    is_shares = "shares" in kinds and bool(ticker)
    is_bond = not ticker and bool(_BOND.search(f"{name} {record.text('description')}"))
    if (
        not is_shares
        and "derivative" not in kinds
        and ("no_delta" in kinds or name in layout.skipped or is_bond)
    ):
        return "no delta", ticker

    templates: dict[Kind, list[str]] = {
        "coins": layout.listed("coin_symbols"),
        "dollars": layout.listed("dollar_symbols"),
        "coin future": [_DATED_COIN_FUTURE, "{coin}-PERP<{word}>"],
    }
    for kind, spellings in templates.items():
        if (fields := fields_in(name, spellings)) and "coin" in fields:
            return kind, fields["coin"]
    is_dated = future_root(name) in FUTURES and future_root(name) != name
    if name.startswith("/") or "future" in kinds or is_dated:
        return "future", underlying_of(name.partition(" ")[0].partition(":")[0])
    if group.startswith("/"):
        return "future", underlying_of(group)
    if "derivative" in kinds and "shares" not in kinds:
        return "unknown", _root(record)
    if ticker:
        return "shares", ticker
    label = record.text("right") or record.text("type") or name
    is_called_shares = label.lower() in ("share", "shares", "stock", "underlying")
    is_a_name = not re.search(r"\d[%/]|\d{4}|\d\d.*\d\d", name)
    is_under_its_ticker = bool(group) and " " in name and (is_a_name or layout.is_set("has_groups"))
    if is_called_shares or (is_a_name and whose) or is_under_its_ticker:
        return "shares", whose or group
    return "unknown", whose
