import re

import pytest

from tchedge_cli.report import latex
from tchedge_cli.report.sheet import Line, Sheet


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("γ=0.5", r"$\gamma$=0.5"),
        ("Αλάς", r"A$\lambda$$\alpha$$\sigma$"),
        ("café ß", r"caf\'{e} \ss{}"),
        ("cafe\N{COMBINING ACUTE ACCENT}", r"caf\'{e}"),
        ("ąệ", "ae"),
        ("对", r"\textless{}U+5BF9\textgreater{}"),
        ("--set", "-{}-set"),
    ],
)
def test_any_name_becomes_ascii_that_pdflatex_knows(name, expected):
    source = latex.render(Sheet([name], [Line([name], heading=name)], 1, name, [name]))
    assert source.isascii()
    assert source.count(expected) == 5


def test_only_a_long_result_needs_a_package_and_it_keeps_every_row(cli):
    price = ("price", "call", "--format=latex", "--set=strategies=[leland]", "--columns=bid,ask")
    assert "longtable" not in cli(*price).out
    source = cli(*price, "--set", f"sweep.book.0.strike={list(range(50, 150))}").out
    assert source.startswith("% Needs \\usepackage{longtable}\n")
    assert "tabular" not in source
    for part in source.split(r"\endhead")[1:]:
        assert re.findall(r"^(\d+) & leland", part, re.MULTILINE) == [*map(str, range(50, 150))]


def test_wide_results_are_split_and_long_names_wrapped():
    cells = ["x" * 100, *["123456.7890"] * 12]
    source = latex.render(Sheet(["name", *"abcdefghijkl"], [Line(cells)]))
    assert re.findall(r"begin{tabular}{(\w+)}", source) == ["lrrrrrr"] * 2
    assert "x" * 29 not in source
    assert source.count("123456.7890") == 12
