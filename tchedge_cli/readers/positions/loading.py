"""A position file as the user meets it: with warnings, and a layout that settles its stops."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log
from tchedge_cli.readers.doubts import Remedy, offer, settlement
from tchedge_cli.readers.grid import Grid, read_grid
from tchedge_cli.readers.layouts.layout import Layer
from tchedge_cli.readers.layouts.library import joined
from tchedge_cli.readers.positions.position import Position
from tchedge_cli.readers.positions.reader import AccountKeys, Statement, read_statement
from tchedge_cli.syntax.text import read_bytes


def load_statement(
    path: str | Path,
    keys: AccountKeys,
    sheet: str | None = None,
    own_layouts: Mapping[str, Layer] | None = None,
    is_wanted: Callable[[str], bool] = lambda ticker: True,
) -> Statement:
    """Read a position file. Only a fault of the whole file is raised.

    An underlying in `own_layouts` is read with those keys too. Only for the stops of underlyings
    that are wanted is a layout offered.
    """
    with located(str(path)):
        grid = read_grid(read_bytes(path, limits.POSITION_FILE_BYTES), sheet)

        def read(layout: Layer) -> Statement:
            return _with_own_layouts(grid, replace(keys, layout=layout), own_layouts or {})

        try:
            statement = read(keys.layout)
        except InputError:
            _offer_layout(read, keys.layout, is_wanted, "Nothing could be read.")
            raise
    log.debug("%s: %s", path, statement.understood)
    for warning in statement.warnings:
        log.warning("%s", warning)
    if _remedies(statement, is_wanted):
        _offer_layout(read, keys.layout, is_wanted, statement.understood)
    found = statement.positions.items()
    return statement._replace(
        positions={
            name: each.at(str(path)) if isinstance(each, InputError) else each
            for name, each in found
        }
    )


def _with_own_layouts(grid: Grid, keys: AccountKeys, own_layouts: Mapping[str, Layer]) -> Statement:
    """Read the file, and again for each underlying that has a layout of its own."""
    readings = {
        ticker: read_statement(grid, replace(keys, layout=joined(keys.layout, own)))
        for ticker, own in own_layouts.items()
    }
    try:
        statement = read_statement(grid, keys)
    except InputError:
        if not readings:
            raise
        statement = next(iter(readings.values()))
    for ticker, reading in readings.items():
        if ticker in reading.positions:
            statement.positions[ticker] = reading.positions[ticker]
            if len(reading.positions) == 1:  # the whole file is that underlying's
                return reading
    return statement


def _remedies(statement: Statement, is_wanted: Callable[[str], bool]) -> list[Remedy]:
    """Return the remedies of the stops. Where only the file can be corrected, one is left out."""
    remedies: list[Remedy] = []
    for ticker, stop in statement.positions.items():
        if isinstance(stop, InputError) and (not ticker or is_wanted(ticker)):
            assumption = f"{ticker} gets no advice until this is mended: {stop}"
            remedies += getattr(stop, "remedies", ()) or [
                Remedy({"leave_out": [ticker]}, assumption)
            ]
    return remedies


def _offer_layout(
    read: Callable[[Layer], Statement],
    own: Layer,
    is_wanted: Callable[[str], bool],
    understood: str,
) -> None:
    found = settlement(own, lambda layout: _remedies(read(layout), is_wanted))
    if found is None:
        return
    positions = read(found.layout).positions.items()
    outcome = [
        f"{ticker or 'the book'}: {each.described()}"
        + ("" if each.spot else "; the file has no price for it")
        for ticker, each in positions
        if isinstance(each, Position) and (not ticker or is_wanted(ticker))
    ]
    if outcome:
        offer(
            found, understood, outcome, "in place of your layout" if own else "into the experiment"
        )
