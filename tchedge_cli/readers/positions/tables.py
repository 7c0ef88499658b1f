"""The rows of a position file under their headings, in whatever sections it has."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tchedge_cli.errors import InputError
from tchedge_cli.readers.grid import Grid, Row, cell_at
from tchedge_cli.readers.names import letters
from tchedge_cli.readers.numbers import readings

# For each role its headings, the best first. No heading of a cost is among those of a mark.
_HEADINGS = {
    "symbol": "symbol optionsymbol occsymbol localsymbol contractsymbol instrumentname instrument "
    "financialinstrument financialinstrumentdescription contract option security ticker",
    "description": "description securitydescription name",
    "quantity": "quantity qty qtyquantity position pos netposition netquantity netqty contracts "
    "size shares",
    "mark": "mark markprice marketprice mktprice mid midprice currentprice lastprice last "
    "closeprice closingprice close settlementprice settle",
    "price": "price",
    "cost": "costbasis costprice costbasisprice cost averageprice avgprice averagecost avgcost "
    "tradeprice openprice pricepaid entryprice",
    "value": "marketvalue mktval mktvalmarketvalue positionvalue currentvalue value",
    "side": "side longshort ls direction buysell bs boughtsold positiontype",
    "right": "putcall callput right cp pc optiontype type",
    "strike": "strike strikeprice",
    "expiry": "expiry expiration expirydate expirationdate expdate exp maturity",
    "underlying": "underlying underlyingsymbol root",
    "multiplier": "multiplier mult contractmultiplier contractsize lotsize sharespercontract",
    "class": "assetclass assetcategory securitytype sectype instrumenttype assettype type",
    "level": "datadiscriminator levelofdetail",
    "date": "reportdate asof asofdate date",
    "account": "clientaccountid account accountnumber accountid",
}
_OF_TRADES = {"exectime", "datetime", "tradedate", "timeplaced", "orderid", "action", "proceeds"}
_SIDE = re.compile(r"(long|short|buy|sell|bought|sold)(?: (?:calls?|puts?|stock|to open))?")
_NO_SIDE = re.compile("term|period|gain|rating|strategy|name|symbol|ticker", re.IGNORECASE)


Role = Literal[
    "symbol", "description", "quantity", "mark", "price", "cost", "value", "side", "likely_side",
    "right", "strike", "expiry", "underlying", "multiplier", "class", "level", "date", "account",
]  # fmt: skip


class Record(NamedTuple):
    row: int
    cells: dict[str, str]  # by role
    headings: dict[str, str]

    def text(self, role: Role) -> str:
        """Return the cell in that role, which is empty if the table has no such column."""
        return self.cells.get(role, "")


def _roles(row: Row) -> dict[str, int]:
    places = {letters(cell): place for place, cell in reversed(list(enumerate(row)))}
    found = {
        role: next((places[name] for name in names.split() if name in places), None)
        for role, names in _HEADINGS.items()
    }
    return {role: place for role, place in found.items() if place is not None}


def split(grid: Grid) -> tuple[list[str], list[Record]]:
    """The lines above the first table of positions, and the records of every such table."""
    records = list(_records(grid))
    if not records:
        raise InputError(
            "it has no table of positions; it needs headings for a quantity, and for a symbol or "
            "the right, strike and expiry"
        )
    above = (row for number, row in zip(*grid[:2], strict=True) if number < records[0].row)
    return [" ".join(row) for row in above], records


def _records(grid: Grid) -> Iterator[Record]:
    roles: dict[str, int] = {}
    heading: Row = ()
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        is_section = cell_at(row, 1) == "Header"  # of a statement with many
        if is_section or (len(row) > 1 and not any(map(readings, row))):
            found = _roles(row)
            if is_section or len(found) > 1:
                holds_positions = "quantity" in found and {"symbol", "description", "strike"} & set(
                    found
                )
                is_other = is_section and not re.search("open position", row[0], re.IGNORECASE)
                is_other |= bool(_OF_TRADES & set(map(letters, row)))
                roles, heading = found if holds_positions and not is_other else {}, row
                continue
        if roles and (
            cell_at(heading, 1) != "Header" or (row[0], cell_at(row, 1)) == (heading[0], "Data")
        ):
            if grid.can_shift and readings(cell_at(row, len(heading))):
                raise InputError(
                    f"row {number}: it has more cells than headings; put quotes round numbers "
                    "that hold a comma"
                )
            cells = {role: cell_at(row, place) for role, place in roles.items()}
            if cells.get("class", "").lower() == "cash" and roles["class"] == roles.get("right"):
                cells["class"] = ""  # a bare 'Type' that tells a cash account from one on margin
            cells["likely_side"] = _likely_side(heading, row)
            yield Record(number, cells, {role: heading[place] for role, place in roles.items()})


def _likely_side(heading: Row, row: Row) -> str:
    """A word such as 'Short', under whatever heading."""
    cells = (cell for name, cell in zip(heading, row, strict=False) if not _NO_SIDE.search(name))
    return next((found[1] for cell in cells if (found := _SIDE.fullmatch(cell.lower()))), "")
