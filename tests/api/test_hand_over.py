"""Pages, titles, messages, `help`, and results that run again by themselves."""

import base64
import inspect
import json
import re
from pathlib import Path

import pytest
from builders import config

import tchedge
import tchedge_cli

FEW = "--set=simulation.paths=500"
PLUGIN = """import tchedge

@tchedge.strategy("half")
def half(state, held):
    import beside_the_plugin
    return beside_the_plugin.SHARE * state.delta
"""


def test_both_packages_have_the_same_names():
    assert tchedge.__all__ == tchedge_cli.__all__
    assert all(getattr(tchedge, name) is getattr(tchedge_cli, name) for name in tchedge.__all__)


def test_help_describes_every_keyword_and_gives_an_example():
    for name in set(tchedge.__all__) - {"__version__"}:
        public = getattr(tchedge, name)
        assert ">>> " in inspect.getdoc(public), name
        for key in inspect.signature(public).parameters if inspect.isfunction(public) else ():
            assert f"\n{key} : " in inspect.getdoc(public), (name, key)
    assert {"trailing", "implied", "workers"} <= set(inspect.signature(tchedge.backtest).parameters)


def test_errors_in_python_name_keywords():
    with pytest.raises(tchedge.InputError, match=r"^start, end: no returns"):
        tchedge.backtest("call", "sample", start="2020-01-01", end="2019-01-01")
    with pytest.raises(tchedge.InputError, match=r"holding: missing.* positions=FILE"):
        tchedge.hedge("call")


def test_warnings_travel_with_a_result(cli):
    changes = {"book.0.quantity": -1}
    (warning,) = tchedge.greeks("call", changes).attrs["warnings"]
    ran = cli("price", "call", "--greeks", "--set=book.0.quantity=-1", "--format=json")
    assert json.loads(ran.out)["warnings"] == [warning]
    assert tchedge.greeks("call").attrs["warnings"] == []


@pytest.mark.parametrize(
    "arguments",
    [
        ("simulate", "implied", "--explain", "--columns=mean,pnl_costs", FEW),
        (
            "backtest",
            "implied",
            "sample",
            "--implied=sample",
            "--step=3m",
            "--from=2018-01-01",
            "--column=Close",
        ),
        ("compare", "implied", "--objective=sd", "--finest=1/2d", FEW),
        ("hedge", "implied", "--holding=0.3"),
        ("obstacle", "binary", "--spot=96", "--spot=98"),
        ("fit", "puts", "--chain=sample", "--model=jumps"),
        ("table", "leland-iii", "--set=market.volatility=25%"),
        ("table", "leland-iv"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_stored_result_runs_again_by_itself(arguments, cli):
    cli(*arguments, "-o", "r.json")
    stored = json.loads(Path("r.json").read_text())
    assert json.loads(cli(arguments[0], "r.json", "--format=json").out) == stored
    frame = getattr(tchedge, arguments[0])("r.json")
    assert json.loads(frame.to_json(orient="records", double_precision=15))[0] == pytest.approx(
        stored["rows"][0]
    )


def test_stored_options_that_are_dropped_are_named(cli):
    cli("backtest", "implied", "sample", "--implied=sample", "--step=6m", "-o", "r.json")
    assert "stored with --implied," in cli("backtest", "r.json", "sample", "--step=1y").err
    assert cli("simulate", "implied", FEW, "--plot=p.png", "--title=$95, 10% of $2m").code == 0


def test_a_plugin_imports_its_neighbour_and_a_change_to_it_is_noticed(cli):
    Path("rules").mkdir()
    Path("rules/half.py").write_text(PLUGIN)
    Path("rules/beside_the_plugin.py").write_text("SHARE = 0.5")
    run = ("--plugin=rules/half.py", "--set=strategies=[half]")
    assert cli("hedge", "call", "--holding=0", *run, "-o", "r.json").code == 0
    assert "has changed" not in cli("hedge", "r.json", *run).err
    Path("rules/half.py").write_text(PLUGIN + "# edited")
    assert "the plugin half.py has changed" in cli("hedge", "r.json", *run).err


def test_a_good_morning_is_quiet_unless_asked(cli):
    assert cli("hedge", "account", "--ticker=ZETA").err == ""
    assert "from the marks" in cli("hedge", "account", "--ticker=ZETA", "--verbose").err


def test_no_warning_concerns_a_column_that_is_not_shown(cli):
    run = ("simulate", "implied", "--set=risk_aversion=50", FEW)
    assert "indifference rests" in cli(*run).err
    assert "indifference" not in cli(*run, "--columns=mean,sd").err


def test_a_sweep_is_one_table_and_its_numbers_are_plain(cli):
    sweep = "--set=sweep={risk_aversion: [0.00008, 0.001], strategies.0.interval: [1/8d]}"
    shown = cli("simulate", "implied", sweep, "--set=strategies=[leland]", FEW).out
    assert "0.00008 " in shown
    assert " 1/8d " in shown
    sweep = "--set=sweep={costs.one_way: [0.1%, 1%]}"
    assert len(re.findall("─+", cli("simulate", "implied", sweep, FEW).out)) == 1


def test_a_page_is_whole_and_keeps_text_as_text(cli):
    name = "<script>&"
    posed = config(
        {"type": "leland", "name": name},
        paths=500,
        book=[{"type": "call", "strike": 100, "expiry": 1, "quantity": -1}],
    )
    Path("e.yaml").write_text(json.dumps(posed))
    assert cli("simulate", "e.yaml", "-o", "p.html", "--title", "A <b>title").code == 0
    page = Path("p.html").read_text()
    for text in (
        "<h1>A &lt;b&gt;title</h1>",
        "&lt;script&gt;&amp;",
        "every quantity",
        tchedge.__version__,
    ):
        assert text in page
    assert not re.search("<script|<link|https?:", page)
    (data,) = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert base64.b64decode(data).startswith(b"\x89PNG")
    assert "Verdicts:" in cli("table", "leland-iii", "--format=html").out


def test_a_title_gives_latex_a_caption_and_a_label(cli):
    text = cli("price", "smooth", "--format=latex", "--title=Bids & asks").out
    assert r"\caption{Bids \& asks}\label{tab:bids-asks}" in text


def test_examples_are_grouped_and_a_worlds_name_is_a_label(cli):
    lines = cli("init", "--list").out.splitlines()
    assert lines[lines.index("The papers' tables") + 1].startswith("leland-i ")
    assert len(lines) - lines.index("The papers' tables") == 13
    with pytest.raises(tchedge.InputError, match="printable"):
        tchedge.load(config(world={"name": "a\x1b[31mb"}))
