"""The position in one underlying, as a broker's file gives it. No account is ever named."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, quoted
from tchedge_cli.readers.grid import read_grid
from tchedge_cli.readers.names import listed
from tchedge_cli.readers.numbers import shown_mark
from tchedge_cli.readers.positions.rows import (
    RowReader,
    as_ticker,
    column_days,
    is_share_class,
    looks_like_an_option,
)
from tchedge_cli.readers.positions.tables import Record, split
from tchedge_cli.syntax.symbols import Contract, underlying_of
from tchedge_cli.syntax.text import read_bytes

_DATE_IN_A_TITLE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|[A-Z][a-z]{2,8}[ -]\d\d?[ ,-]+\d{4}")
_NO_POSITION = re.compile(r"total|cash|forex|money market", re.IGNORECASE)


class Option(NamedTuple):
    contract: Contract
    quantity: float
    mark: float | None


@dataclass
class Position:
    options: list[Option] = field(default_factory=list)
    shares: float = 0.0
    spot: float | None = None
    days: set[date] = field(default_factory=set)  # what the file's own date may mean


class _Line(NamedTuple):
    record: Record
    underlying: str
    contract: Contract | None


def load_position(path: str | Path, ticker: str | None) -> Position:
    with located(str(path)):
        grid = read_grid(read_bytes(Path(path), limits.POSITION_FILE_BYTES))
        titles, records = split(grid)
        _check_one_date(records)
        records = _with_sides(records)
        figures = (
            each.cells.get(role, "")
            for each in records
            for role in ("mark", "price", "value", "cost", "strike")
        )
        reader = RowReader(
            shown_mark(figures) or grid.likely_mark,
            column_days(each.text("expiry") for each in records),
        )
        wanted = ticker and underlying_of(ticker)
        lines = _of_one_underlying(list(_lines(_summaries(records), reader, wanted)), wanted)
        position = Position(days=_own_days(titles, records))
        for line in lines:
            with located(f"row {line.record.row}"):
                _add(position, line, reader)
        if not position.options:
            raise InputError("its options all have a quantity of 0; export an open position")
    if len({option.mark is None for option in position.options}) > 1:
        log.warning("options without a mark in the position file take market.volatility")
    if len({line.record.text("account") for line in lines} - {""}) > 1:
        log.warning("the position file has several accounts, which are added up")
    return position


def _report_dates(records: list[Record]) -> set[str]:
    """A bare 'Date' may be when the position was opened."""
    dated = (each for each in records if each.headings.get("date", "").lower() != "date")
    return {each.text("date") for each in dated if re.search(r"\d", each.text("date"))}


def _check_one_date(records: list[Record]) -> None:
    if len({frozenset(days) for days in column_days(_report_dates(records)).values() if days}) > 1:
        raise InputError("it holds the positions of several dates; keep the rows of one")


def _with_sides(records: list[Record]) -> list[Record]:
    """Where no quantity has a sign, words say which are short."""
    if any(re.search(r"[-(−].*\d|\d-", each.text("quantity")) for each in records):
        return records
    if any(
        not each.text("side") and each.text("likely_side") in ("short", "sell", "sold")
        for each in records
    ):
        log.info("rows of the position file that say short or sold are taken as short")
    return [
        each._replace(cells=each.cells | {"side": each.text("side") or each.text("likely_side")})
        for each in records
    ]


def _summaries(records: list[Record]) -> list[Record]:
    """Lots repeat what their summary holds."""
    summaries = [each for each in records if each.text("level").lower() != "lot"]
    return summaries if any(each.text("level") for each in summaries) else records


def _lines(records: list[Record], reader: RowReader, wanted: str | None) -> Iterator[_Line]:
    group, group_row = "", 0  # a line with only a ticker heads the rows below it
    for record in records:
        name = record.text("symbol") or record.text("description") or record.text("underlying")
        with located(f"row {record.row}"):
            if contract := reader.contract(record):
                underlying = contract.underlying or group
                yield _Line(record, underlying, contract._replace(underlying=underlying))
            elif not re.search(r"\d", record.text("quantity")):
                if record.text("symbol"):
                    group, group_row = as_ticker(name), record.row
            elif looks_like_an_option(record):
                root = re.match(r"\W*([A-Z]*)", (record.text("underlying") or name).upper())
                whose = group or underlying_of(root[1] if root else "")
                if not wanted or whose in ("", "CALL", "PUT") or whose.startswith(wanted):
                    raise InputError(
                        f"cannot understand the option {quoted(name)}; give it a symbol such as "
                        "SPY270115C00690000, or remove the row"
                    )
            elif not _NO_POSITION.search(
                f"{record.text('symbol')} {record.cells.get('class', '')}"
            ):
                if _is_shares(record, follows_group=bool(group) and record.row == group_row + 1):
                    whose = as_ticker(record.text("underlying")) or as_ticker(name) or group
                    yield _Line(record, whose, None)
                elif not wanted or (as_ticker(record.text("underlying")) or wanted) == wanted:
                    _leave_out(record)


def _is_shares(record: Record, follows_group: bool) -> bool:
    name = record.text("symbol") or record.text("description")
    return bool(
        as_ticker(name or record.text("underlying"))
        or is_share_class(record)
        or re.fullmatch("shares?|stock|underlying", record.text("right") or name, re.IGNORECASE)
        or (as_ticker(record.text("underlying")) and not re.search(r"\d\d.*\d\d", name))
        or (follows_group and " " in name and not re.search(r"\d[%/]|\d{4}", name))
    )


def _leave_out(record: Record) -> None:
    log.warning(
        "row %d of the position file is not plainly its shares or an option, and is left out",
        record.row,
    )


def _of_one_underlying(lines: list[_Line], wanted: str | None) -> list[_Line]:
    if not (known := dict.fromkeys(line.underlying for line in lines if line.contract)):
        raise InputError("it holds no options; export the positions of an account that has some")
    if wanted is None and len(known) > 1:
        raise InputError(
            f"it holds options on several underlyings; give --ticker, one of {listed(known)}"
        )
    if wanted and wanted not in known and "" not in known:
        raise InputError(
            f"--ticker: it holds no options on {quoted(wanted)}; use one of {listed(known)}"
        )
    wanted = wanted or next(iter(known))
    if unknown := [line.record.row for line in lines if not line.underlying and wanted]:
        if len(known) > 1 or "" not in known:
            log.warning(
                "row %d of the position file names no underlying, and is left out", unknown[0]
            )
        else:
            return [line for line in lines if line.underlying in ("", wanted)]
    if others := [line.underlying for line in lines if line.underlying not in ("", wanted)]:
        (log.info if wanted else log.warning)("left out of the position: %s", listed(others))
    return [line for line in lines if line.underlying == wanted]


def _add(position: Position, line: _Line, reader: RowReader) -> None:
    record, _, contract = line
    if (quantity := reader.quantity(record)) is None:
        raise InputError("the option has no quantity; add it, or remove the row")
    if not quantity:
        return
    mark, value = _mark(record, reader), reader.number(record, "value")
    if contract is None:
        if re.search(
            "fut|bond|war|cfd", record.cells.get("class", ""), re.IGNORECASE
        ) and not is_share_class(record):
            _leave_out(record)
        else:
            position.shares, position.spot = position.shares + quantity, mark or position.spot
        return
    if contract.is_crypto and mark and mark < contract.strike / 10_000:
        log.warning("the marks look like amounts of the coin, not of money, and are not used")
        mark = None
    if mark and value and mark > 0.05:
        size = abs(value / quantity / mark)
        if not 0.3 < size / contract.usual_multiplier < 3:
            raise InputError(
                f"its value implies {size:.3g} shares a contract, not "
                f"{contract.usual_multiplier:g}; "
                "add a column headed Multiplier"
            )
    position.options.append(Option(contract, quantity, mark))


def _mark(record: Record, reader: RowReader) -> float | None:
    """A bare 'Price' may be what was paid, unless another column has that or the value."""
    if "mark" in record.cells:
        mark = reader.number(record, "mark")
    elif {"cost", "value"} & set(record.cells):
        mark, value = reader.number(record, "price"), reader.number(record, "value")
        if mark and value and "cost" not in record.cells:
            scale = abs(value / mark / (reader.quantity(record) or 1))
            mark = mark if abs(scale / float(f"{scale:.1g}") - 1) < 0.005 else None
    else:
        mark = None
    if mark is None and "mark" not in record.cells and re.search(r"\d", record.text("price")):
        log.warning(
            "the position file's Price may be what was paid, so it is not used; if it is today's, "
            "head it Mark"
        )
    return None if mark is None else abs(mark)


def _own_days(titles: list[str], records: list[Record]) -> set[date]:
    spelt = _report_dates(records) or set(
        [found for title in titles for found in _DATE_IN_A_TITLE.findall(title)][-1:]
    )
    return set().union(*column_days(spelt).values())
