"""One cell or heading of each layout's export is changed, blanked or renamed at a time.

The reading must then be right, or stop, or come with a warning that names the place.
"""

import csv
import io
from datetime import date

import pytest
from exports import EXPORTS

from tchedge import InputError
from tchedge_cli.inputs.layout_block import layout_given
from tchedge_cli.readers.grid import read_grid
from tchedge_cli.readers.layouts.library import CHAIN, bundled_layouts
from tchedge_cli.readers.positions.reader import AccountKeys, read_statement

QUICK = ("", "Mystery word")
THOROUGH = ("#REF!", "--", "n/a", "?", "x7!", "=0?", "1e999", "0 0", "Zzz 9", "TRUE?", "日本")


def read(text):
    return read_statement(read_grid(text.encode()), AccountKeys(today=date(2026, 12, 18)))


def figures(position):
    options = [
        (
            *each.contract[1:4],
            each.quantity * each.contract.multiplier,
            each.mark and round(each.mark, 9),
        )
        for each in position.options
    ]
    return round(position.shares, 9), options


def damaged(text, replacements):
    rows = list(csv.reader(text.splitlines()))
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            for new in (each for each in replacements if each != cell):
                out = io.StringIO()
                changed = [*row[:place], new, *row[place + 1 :]]
                csv.writer(out).writerows([*rows[:number], changed, *rows[number + 1 :]])
                yield number + 1, cell, new, out.getvalue()


def is_safe(text, right, row):
    try:
        statement = read(text)
    except InputError:
        return True
    stops = [str(each) for each in statement.positions.values() if isinstance(each, InputError)]
    said = " ".join([*statement.warnings, *stops])
    is_named = f"row {row}" in said or "are not read" in said or "Price may be" in said
    for ticker, position in statement.positions.items():
        if isinstance(position, InputError) or is_named:
            continue
        if ticker not in right:
            return False
        units, options = figures(position)
        right_units, right_options = right[ticker]
        # The experiment names each leg that has no mark. A price that is left is a fair one.
        if units != right_units or [each[:4] for each in options] != [
            each[:4] for each in right_options
        ]:
            return False
        if any(
            ours[4] and not 0.8 < ours[4] / true[4] < 1.2
            for ours, true in zip(options, right_options, strict=True)
        ):
            return False
    return True


def faults(name, replacements):
    right, text = EXPORTS[name]
    trials = damaged(text, replacements)
    return [(row, old, new) for row, old, new, each in trials if not is_safe(each, right, row)]


def test_every_layout_of_positions_has_an_export():
    assert sorted(EXPORTS) == [
        name for name in sorted(bundled_layouts()) if not name.startswith(CHAIN)
    ]


@pytest.mark.parametrize("name", bundled_layouts())
def test_a_bundled_layout_has_the_form_of_a_users(name):
    assert layout_given(bundled_layouts()[name]).keys() == bundled_layouts()[name].keys()


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_identified_and_read_without_a_warning(name):
    right, text = EXPORTS[name]
    statement = read(text)
    assert statement.understood.startswith(f"Read as '{name}'")
    assert {ticker: figures(each) for ticker, each in statement.positions.items()} == right
    assert not statement.warnings


@pytest.mark.parametrize("name", EXPORTS)
def test_a_blank_or_an_unknown_word_never_misleads(name):
    assert faults(name, QUICK) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPORTS)
def test_no_other_damage_misleads(name):
    assert faults(name, THOROUGH) == []
