"""No caption outlives the inputs that made it true."""

import re

import pytest
from builders import leg
from matplotlib.text import Text

from tchedge_cli.engine.executor import Executor
from tchedge_cli.papers.catalogue import TABLES
from tchedge_cli.papers.figures import FIGURES, draw_figure

CLAIMS = re.compile(
    r"(?i)call|\bput|binary|rebate|-year|weekly|every|with(out)? costs|grow|four|sold|print|spot 95"
)


def texts(name, changes):
    figure = draw_figure(name, [("simulation.paths", 50), *changes.items()], Executor(1))
    return "\n".join(each.get_text() for each in figure.findobj(Text))


@pytest.mark.parametrize("name", TABLES)
def test_a_changed_table_claims_nothing_about_its_inputs(cli, name):
    sets = ["sweep=null", "simulation.paths=50", "book=[{type: put, strike: 100, expiry: 2y}]"]
    ran = cli("table", name, *(f"--set={each}" for each in sets))
    assert "with changed inputs" in ran.out
    assert not CLAIMS.findall(ran.out)


def test_the_papers_caption_stays_with_its_inputs(cli):
    assert "1-year calls" in cli("table", "leland-iii", "--set", "simulation.seed=2").out
    assert "from spot 95" in texts("obstacle-11", {})


def test_row_labels_are_those_of_what_was_computed(cli):
    assert "cost 0.125%" in cli("table", "leland-iii", "--set", "costs.round_trip=0.125%").out
    free = cli("table", "leland-ii", "--set", "paper.free_of_costs=[leland]", "--format", "csv")
    assert set(free.frame.round_trip) == {0}
    second_leg = "book.1={type: call, strike: 150, expiry: 1y}"
    assert "first leg" in cli("table", "leland-iii", "--set", second_leg).out
    tiny = ("--set", "sweep=null", "--set", "costs.round_trip=1e-6")
    assert "share their labels" in cli("table", "obstacle-i", *tiny).err


@pytest.mark.parametrize("name", FIGURES)
def test_a_changed_figure_claims_nothing_about_its_inputs(name):
    book = [leg(expiry="5d"), leg(strike=110, expiry="5d", quantity=-1)]
    shown = texts(name, {"book": book})
    assert "with changed inputs" in shown
    assert not CLAIMS.findall(shown)


def test_a_figures_labels_follow_its_strategies():
    short = {"book.0.expiry": "5d"}
    assert "cash," not in texts("obstacle-8", short | {"strategies.1.at_kink": "dominate"})
    assert "obstacle" not in texts("obstacle-10", short | {"costs.round_trip": "0.1%"})
    replaced = texts("obstacle-9", short | {"strategies": ["unhedged"]})
    assert "unhedged" in replaced
    assert "Black-Scholes" not in replaced


def test_curves_have_the_expiries_and_the_sign_that_their_labels_say():
    def curves(name, *changes):
        lines = draw_figure(name, changes, Executor(1)).axes[0].lines
        return [line.get_ydata().tolist() for line in lines]

    assert curves("obstacle-6", ("book.0.expiry", 2)) == curves("obstacle-6")
    assert max(curves("obstacle-6", ("side", "long"))[-1]) == 50
