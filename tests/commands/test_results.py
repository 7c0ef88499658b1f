"""Results as people use them: by path, by column, for a paper and against a sweep."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from builders import config, leg, rule, textbook_call

import tchedge_cli as tchedge
from tchedge_cli.commands import ORDER
from tchedge_cli.report import canvas

FEW = ("--set", "simulation.paths=300", "--set", "book.0.expiry=1m")
SWEEP = ("--set", "sweep.costs.round_trip=[0.01%, 0.1%, 1%]")


@pytest.fixture
def figures(monkeypatch):
    drawn, save = [], canvas.picture
    monkeypatch.setattr(
        canvas,
        "picture",
        lambda draw, *more: save(lambda: drawn.append(draw()) or drawn[-1], *more),
    )
    return drawn


def test_paths_add_up_to_the_summary():
    posed = config(
        "leland", "unhedged", paths=500, costs={"one_way": 0.01}, sweep={"market.rate": [0, 0.1]}
    )
    paths, summary = tchedge.simulate(posed, by_path=True), tchedge.simulate(posed)
    assert list(paths) == [
        "market.rate",
        "path",
        "strategy",
        "pnl",
        "costs",
        "trades",
        "final_spot",
    ]
    means = paths.groupby(["market.rate", "strategy"])[["pnl", "costs", "trades"]].mean()
    assert means.to_numpy() == pytest.approx(summary[["mean", "costs", "trades"]].to_numpy())
    bare = paths[paths["market.rate"].eq(0) & paths.strategy.eq("unhedged")]
    assert bare.pnl.to_numpy() == pytest.approx(
        textbook_call()[0] - np.maximum(bare.final_spot - 100, 0)
    )


def test_columns_keep_their_errors_and_keys_in_any_format(cli):
    chosen = ("simulate", "call", *FEW, *SWEEP, "--columns", "sd,mean", "--format")
    assert list(cli(*chosen, "csv").frame) == [
        "costs.round_trip",
        "strategy",
        "sd",
        "sd_se",
        "mean",
        "mean_se",
    ]
    assert "| Round-trip cost | Strategy | Std. dev. | Mean |" in cli(*chosen, "markdown").out
    assert "skew" not in cli(*chosen, "json").out + cli(*chosen, "table").out
    cli("compare", "compare", "--columns", "scor").assert_refused("did you mean 'score'")
    cli("price", "call", "--columns", "bit").assert_refused("did you mean 'bid'")


def test_revisions_are_even_intervals_over_the_life():
    by_count, by_time = (
        tchedge.simulate(config(rule("leland", **keys), book=[leg(expiry=0.5)], paths=50))
        for keys in ({"revisions": 10}, {"interval": 0.05})
    )
    assert by_count.equals(by_time)
    assert tchedge.compare(
        config(rule("leland", revisions=4), paths=50), objective="sd"
    ).tuned.isna()[0]
    with pytest.raises(tchedge.InputError, match="revisions: interval is given too"):
        tchedge.load(config(rule("leland", revisions=4, interval=1)))


@pytest.mark.parametrize(
    "command",
    [
        ("price", "call", "--details"),
        ("simulate", "call", *FEW, *SWEEP),
        ("compare", "call", *FEW),
        ("backtest", "call", "sample"),
    ],
)
def test_any_result_is_one_table_for_a_paper(command, cli):
    latex, markdown = (cli(*command, "--format", form).out for form in ("latex", "markdown"))
    assert len(re.findall(r"\\begin{(?:tabular|longtable)}", latex)) == markdown.count("|:--") == 1
    assert not re.search(r"_se\b|\b[a-z]+_[a-z]+ \|", markdown)
    assert ("±" in markdown) == (command[0] != "price")


def test_price_shows_its_answer_in_one_table(cli):
    assert cli("price", "call").out.count("strategy") == 1
    assert "leland_number" in cli("price", "call", "--details").out


@pytest.mark.parametrize("command", ORDER)
def test_help_ends_with_an_example_that_runs(command, cli):
    last = cli(command, "--help").out.splitlines()[-1]
    words = shlex.split(last.partition("Example: tchedge ")[2])
    quick = FEW if words[0] in ("simulate", "compare", "backtest") else ()
    assert cli(*words, *quick).code == 0


def test_an_empty_text_column_stays_text():
    assert tchedge.price("call").note.str.contains("bid").sum() == 0


def test_a_sweep_is_drawn_with_error_bars_and_log_axes_where_they_suit(cli, figures):
    assert (
        cli("simulate", "call", *FEW, *SWEEP, "--plot", "s.svg", "--y", "costs", "--y", "skew").code
        == 0
    )
    costs, skew = figures[0].axes
    assert [costs.get_xscale(), costs.get_yscale(), skew.get_yscale()] == ["log", "log", "linear"]
    assert [bars.has_yerr for bars in costs.containers] == [True] * 4
    assert "volatility 20%" in Path("s.svg").read_text()
    tchedge.price("call", {"sweep.book.0.strike": [90, 100, 110]}, plot="p.png")
    assert figures[1].axes[0].get_xscale() == "linear"
    cli("simulate", "call", "--y", "sd").assert_refused("--y")
    cli("simulate", "call", *SWEEP, "--by-path", "--plot", "p.png").assert_refused("sweep")


@pytest.mark.parametrize("command", [("simulate", "call"), ("backtest", "call", "sample")])
def test_strategies_are_drawn_on_one_scale(command, cli, figures):
    assert cli(*command, *FEW, "--plot", "p.png").code == 0
    assert len({(panel.get_xlim(), panel.get_ylim()) for panel in figures[0].axes}) == 1


def test_the_delta_rows_of_cao_chen_hull_and_poulos():
    rows = tchedge.simulate("cao", {"simulation.paths": 25_000})
    values = np.array([textbook_call(years=years)[0] for years in rows["book.0.expiry"]])
    percent = 100 * np.transpose([rows.break_even / values - 1, rows.sd / values])
    assert percent[::2] == pytest.approx(np.array([[108, 38], [91, 29]]), abs=1.1)
    assert (percent[1::2] < [[74, 42], [53, 28]]).all()


@pytest.mark.slow
def test_lelands_error_stalls_and_the_modified_rules_keeps_falling():
    rows = tchedge.simulate("convergence", {"sweep.strategies.*.revisions": [4096, 16384, 65536]})
    slopes = {
        name: np.log(each.rmse.iloc[-1] / each.rmse.iloc[0]) / np.log(16)
        for name, each in rows.groupby("strategy")
    }
    assert slopes["leland"] > -0.02
    assert slopes["modified-leland"] == pytest.approx(-0.25, abs=0.05)
