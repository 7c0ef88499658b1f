import io
import re
from pathlib import Path

import pandas as pd
import pytest
from builders import config, rule, strategy

import tchedge_cli as tchedge
from tchedge_cli.engine.executor import Executor
from tchedge_cli.model.costs import Costs
from tchedge_cli.papers.catalogue import TABLES
from tchedge_cli.papers.leland import hedging_error
from tchedge_cli.papers.reproduce import (
    Reproduction,
    judge,
    load_inputs,
    printed_figures,
    reproduce,
)
from tchedge_cli.papers.sheets import combined_report, table_report
from tchedge_cli.papers.table import Cell
from tchedge_cli.pricing import leland

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tables" / "reference"


@pytest.mark.parametrize("name", TABLES)
def test_table_agrees_with_print_and_with_its_reference(name):
    table = TABLES[name]
    done = reproduce(table, load_inputs(table), Executor())
    assert done.count("FAIL") == 0
    assert done.count("match") + done.count("differs") == len(printed_figures(table))
    report = table_report(done)
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(report.render("csv"))),
        pd.read_csv(REFERENCE / f"{name}.csv"),
        rtol=1e-6,
        atol=1e-8,
    )
    screen = report.render("table", width=80)
    assert max(map(len, screen.splitlines())) <= 80
    assert "…" not in screen
    assert ("[a]" in screen) == bool(done.count("differs"))
    for cell in done.frame.itertuples():
        decimals = table.quantities[cell.quantity].decimals
        assert f"{abs(cell.computed):.{decimals}f}" in screen


@pytest.mark.parametrize(
    ("name", "fewest"),
    [("risk-reward-i", 50_000), ("risk-reward-ii", 50_000)]
    + [(f"modified-leland-{option}", 25_000) for option in ("call", "put")],
)
def test_simulated_tables_use_five_times_the_papers_paths(name, fewest):
    assert tchedge.load(name).scenario.simulation.paths >= fewest


def test_the_check_fails_when_the_variance_uses_half_the_cost(cli, monkeypatch):
    assert cli("table", "leland-iii", "--check").code == 0
    right = leland.critical_volatility
    monkeypatch.setattr(leland, "critical_volatility", lambda cost, step: right(cost / 2, step))
    ran = cli("table", "leland-iii", "--check")
    assert ran.code == 1
    assert "FAIL" in ran.out
    assert cli("table", "leland-iii").code == 0


@pytest.mark.parametrize("name", ["leland-ii", "risk-reward-i"])
def test_the_check_fails_when_trades_are_charged_half(cli, monkeypatch, name):
    command = ("table", name, "--check", "--set", "simulation.paths=2000")
    assert cli(*command).code == 0
    right = Costs.charge
    monkeypatch.setattr(Costs, "charge", lambda *arguments: right(*arguments) / 2)
    assert cli(*command).code == 1


def test_a_listed_cell_must_still_agree_with_the_independent_value():
    table = TABLES["leland-iii"]
    printed = printed_figures(table)[0, 80, "turnover_pct"]
    verdicts = [
        judge(table, Cell((0, 80), "turnover_pct", value), printed)["verdict"]
        for value in (28.0, 27.4133, 27.42, None)
    ]
    assert verdicts == ["match", "differs", "FAIL", "FAIL"]


def test_changed_inputs_are_recomputed_and_show_no_published_values():
    changed = tchedge.table("leland-iii", {"market.volatility": 0.3})
    assert changed.published.isna().all()
    assert set(changed.verdict) == {"unpublished"}
    assert changed.computed[0] > 28.5
    assert tchedge.table("leland-iii", {"market.volatility": "2e-1"}).published.notna().all()


def test_a_table_is_an_ordinary_experiment():
    cells = tchedge.table("leland-iv").query("quantity == 'total_cost'")
    assert list(cells.computed) == list(tchedge.price("leland-iv").total_cost)


def test_a_change_that_breaks_a_tables_shape_is_refused(cli):
    cli("table", "leland-i", "--set", "side=long").assert_refused("leland-i", "fixed")
    cli("table", "leland-i", "--set", "book.0.expiry=6m").assert_refused("paper.months_left")
    uneven = ("--set", "sweep=null", "--set", "strategies.0.interval=1m")
    cli("table", "modified-leland-call", *uneven).assert_refused("strategies.*.interval")


def test_either_kind_of_numeral_names_a_table(cli):
    assert cli("table", "Leland-3") == cli("table", "leland-iii")
    assert cli("price", "leland-4").out == cli("price", "leland-iv").out
    assert cli("init", "obstacle-1") == cli("init", "obstacle-i")
    assert tchedge.table("leland-6").equals(tchedge.table("leland-vi"))
    cli("table", "leland-9").assert_refused("one of leland-i, ", "leland-vii")
    cli("table", "lelan-3").assert_refused("did you mean 'leland-iii'")


def test_the_readme_the_manual_and_the_summary_give_one_count():
    done = []
    for name, table in TABLES.items():
        frame = pd.read_csv(REFERENCE / f"{name}.csv")
        done.append(Reproduction(table, load_inputs(table), frame))
    summary = combined_report(done).render("table")
    match, differs = map(int, re.search(r"^all +(\d+) +(\d+)", summary, re.MULTILINE).groups())
    assert (match, differs) == (646, 52)
    for page in ("README.md", "docs/reproduction.md"):
        text = " ".join((ROOT / page).read_text("utf-8").split())
        assert f"{match + differs} printed figures, {match} match" in text


def test_the_quadrature_converges_and_agrees_with_the_ledger():
    blocks = {"costs": {"round_trip": 0.04, "entry": False, "exit": False}}
    hedge = strategy(rule("leland", interval="8w"), **blocks)
    coarse, default, fine = (hedging_error(hedge, 0.75, nodes) for nodes in (10, 60, 150))
    assert default == pytest.approx(fine, abs=2e-5)
    assert coarse != pytest.approx(fine, abs=2e-5)
    tree = config(rule("leland", interval="8w"), horizon="8w", paths=400_000, **blocks)
    row, (mean, sd) = tchedge.simulate(tree).iloc[0], hedging_error(hedge, 0.0)
    assert mean == pytest.approx(row["mean"], abs=4 * row.mean_se)
    assert sd == pytest.approx(row.sd, abs=4 * row.sd_se)
