"""The rows of a position file under their headings, in whatever sections it has."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from tchedge_cli.errors import InputError, quoted
from tchedge_cli.readers.grid import Grid, Row, cell_at
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.readers.numbers import readings

# For each role its headings, the best first. No heading of a cost is among those of a mark.
HEADINGS = {
    "symbol": "symbol optionsymbol occsymbol localsymbol contractsymbol instrumentname instrument "
    "financialinstrument financialinstrumentdescription contract option security tradingsymbol "
    "ticker",
    "description": "description securitydescription contractdesc optioncode financialinstrument "
    "name",
    "quantity": "quantity qty qtyquantity position pos netposition netquantity netqty contracts "
    "size shares longqty longquantity",
    "short": "shortqty shortquantity",  # beside a column of longs
    "status": "status",
    "mark": "mark markprice marketprice mktprice mid midprice",
    "bid": "bid bidsell bidprice",
    "ask": "ask askbuy askprice offer",
    "last": "currentprice lastprice last ltp closeprice closingprice close settlementprice settle",
    "price": "price",
    "cost": "costbasis costprice costbasisprice cost averageprice avgprice averagecost avgcost "
    "tradeprice openprice pricepaid entryprice",
    "value": "marketvalue mktval mktvalmarketvalue markvalue positionvalue currentvalue value",
    "side": "side longshort ls direction positiondirection buysell bs boughtsold positiontype",
    "right": "putcall callput putorcall right cp pc optiontype type",
    "strike": "strike strikeprice",
    "expiry": "expiry expiration expirydate expirationdate expdate exp maturity",
    "underlying": "underlying underlyingsymbol root",
    "spot": "underlyingprice underlyinglastprice underlyinglast underlyingmark indexprice spot",
    "multiplier": "multiplier mult contractmultiplier contractsize lotsize sharespercontract",
    "coins": "sizecurrency",
    "currency": "currency currencyprimary marketpricecurrency ccy",
    "class": "assetclass assetcategory securitytype sectype instrumenttype assettype kind type",
    "level": "datadiscriminator levelofdetail",
    "date": "reportdate asof asofdate cobdate businessdate statementdate valuationdate",
    "account": "clientaccountid account accountnumber accountid",
    "volatility": "impliedvolatility impliedvol iv markiv",
}
_OF_TRADES = {
    *("exectime", "datetime", "tradedate", "timeplaced", "orderid", "tradeid", "transaction"),
    *("proceeds", "transactiontype", "activitydate", "rundate"),
    *("ordertype", "limitprice", "timeinforce", "tif", "orderstatus"),
}
_SIDE = re.compile(r"(long|short|buy|sell|bought|sold)(?: (?:calls?|puts?|stock|to open))?")
_NO_SIDE = re.compile("term|period|gain|rating|strategy|name|symbol|ticker", re.IGNORECASE)

Role = Literal[
    "symbol", "description", "quantity", "mark", "bid", "ask", "last", "price", "cost", "value",
    "side", "likely_side", "right", "strike", "expiry", "underlying", "spot", "multiplier",
    "coins", "currency", "class", "level", "date", "account", "volatility", "short", "status",
]  # fmt: skip


class Record(NamedTuple):
    """One row of a table of positions."""

    row: int
    cells: dict[str, str]  # by role
    headings: dict[str, str]

    def text(self, role: Role) -> str:
        """Return the cell in that role, which is empty if the table has no such column."""
        return self.cells.get(role, "")

    @property
    def name(self) -> str:
        return self.text("symbol") or self.text("description") or self.text("underlying")


class Sections(NamedTuple):
    """The rows of a file's tables of positions, and the text round them."""

    records: list[Record]
    remarks: list[str]  # the lines outside any table: titles and footers


def _roles(row: Row, given: Mapping[str, str]) -> dict[str, int]:
    """Return each role's place. A column that the user has named plays no other role."""
    places = {letters(cell): place for place, cell in reversed(list(enumerate(row)))}
    named = {role: places[letters(name)] for role, name in given.items() if letters(name) in places}
    free = {name: place for name, place in places.items() if place not in named.values()}
    found = {
        role: next((free[name] for name in names.split() if name in free), None)
        for role, names in HEADINGS.items()
    }
    return {role: place for role, place in found.items() if place is not None} | named


def _lists_trades(heading: Row) -> bool:
    names = set(map(letters, heading))
    return bool(_OF_TRADES & names) or {"action", "date"} <= names


def split(grid: Grid, given: Mapping[str, str], needs: Role | None = "quantity") -> Sections:
    """Find every table of positions. `given` names the heading of any role."""
    found = Sections([], [])
    roles = dict[str, int]()
    has_trades = False
    heading: Row = ()
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        is_section = cell_at(row, 1) == "Header"  # of a statement with many
        if is_section or (len(row) > 1 and not any(map(readings, row))):
            places = _roles(row, given)
            if is_section or len(places) > 1:
                is_whole = needs in (None, *places) and {"symbol", "description", "strike"} & {
                    *places
                }
                is_trades = bool(needs) and needs not in given and _lists_trades(row)
                is_other = is_section and not re.search("open position", row[0], re.IGNORECASE)
                roles = places if is_whole and not (is_trades or is_other) else {}
                heading = row
                has_trades |= is_trades
                continue
        if not heading or len(row) < 3 or row[0] == "Statement":
            found.remarks.append(" ".join(row))
        is_data = cell_at(heading, 1) != "Header" or tuple(row[:2]) == (heading[0], "Data")
        if roles and is_data:
            found.records.append(_record(number, row, heading, roles, grid.can_shift))
    _check(found.records, given, has_trades, heading or (grid.rows or [()])[0])
    return found


def _check(records: list[Record], given: Mapping[str, str], has_trades: bool, seen: Row) -> None:
    for role, name in given.items():
        if not any(letters(each.headings.get(role, "")) == letters(name) for each in records):
            raise InputError(
                f"position_columns.{role}: no table of positions has the heading {quoted(name)}; "
                f"use one of {listed(seen)}"
            )
    if has_trades and not records:
        raise InputError(
            "it lists trades or orders, and has no table of positions; export the open positions"
        )
    if not records:
        raise InputError(
            "it has no table of positions; it needs headings for a quantity, and for a symbol or "
            "the right, strike and expiry, which position_columns can name"
        )


def _record(number: int, row: Row, heading: Row, roles: dict[str, int], can_shift: bool) -> Record:
    if can_shift and readings(cell_at(row, len(heading))):
        raise InputError(
            "it has more cells than headings; put quotes round numbers that hold a comma",
            f"row {number}",
        )
    cells = {role: cell_at(row, place) for role, place in roles.items()}
    if cells.get("class", "").lower() == "cash" and letters(heading[roles["class"]]) == "type":
        cells["class"] = ""  # it tells a cash account from one on margin
    words = (cell for name, cell in zip(heading, row, strict=False) if not _NO_SIDE.search(name))
    cells["likely_side"] = next(
        (side[1] for w in words if (side := _SIDE.fullmatch(w.lower()))), ""
    )
    return Record(number, cells, {role: heading[place] for role, place in roles.items()})
