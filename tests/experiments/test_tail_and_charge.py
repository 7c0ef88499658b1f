"""The tail of P&L, quotes in volatility points, and the paths behind a simulation."""

import numpy as np
import pytest
from builders import config, leg, quote, rule, spread, warnings_of_tchedge
from scipy.stats import norm

import tchedge


def test_the_tail_of_an_unhedged_forward_is_the_lognormals():
    posed = config("unhedged", book=[leg("forward")], paths=5000)
    frame = tchedge.simulate(posed | {"sweep": {"simulation.seed": list(range(60))}})
    score = norm.ppf(0.99)
    exact = {"var_99": 100 * np.exp(0.2 * score - 0.02) - 100}
    exact["es_99"] = 100 * norm.sf(score - 0.2) / 0.01 - 100
    for name in ("var_99", "es_99", "worst"):
        assert frame[name].std() == pytest.approx(frame[f"{name}_se"].mean(), rel=0.3)
    for name, value in exact.items():
        assert frame[name].mean() == pytest.approx(value, abs=0.5)


def test_the_worst_window_and_the_drawdown_are_those_of_the_ledgers(cli):
    posed, options = config(rule("leland", interval="3d"), book=[leg(expiry="10d")]), {"step": 400}
    posed["costs"] = {"one_way": 0.001}
    row = tchedge.backtest(posed, "sample", **options).iloc[0]
    windows = tchedge.backtest(posed, "sample", by_window=True, **options)
    assert (row.worst, row.worst_start) == (-windows.pnl.min(), windows.start[windows.pnl.argmin()])
    ledgers = (tchedge.ledger(posed, "sample", window=s, explain=True) for s in windows.start)
    assert row.drawdown == pytest.approx(-min(each.present_value.min() for each in ledgers))
    shown = cli("backtest", "implied", "sample", "--step=50").out
    assert "worst_start" in shown
    assert "kurtosis" not in shown


@pytest.mark.parametrize(
    "book",
    [
        [leg()],
        [leg("put", 70, 0.25, -3, volatility=0.3)],
        [leg("put", 105, "2027-06-17", american=True), leg(expiry="2027-03-19", volatility=0.25)],
    ],
)
def test_a_shift_of_every_volatility_gives_the_quote(book):
    posed = {"book": book, "market": {"rate": 0.04, "date": "2026-12-18"}}
    row = quote("leland", costs={"one_way": 0.002}, **posed)
    for side in ("bid", "ask"):
        shifted = tchedge.price(config(**posed), {"market.volatility_shift": row[f"{side}_shift"]})
        assert shifted.black_scholes[0] == pytest.approx(row[side], rel=1e-6)


def test_no_shift_is_given_where_none_gives_the_quote():
    book = [*spread(), leg("forward", quantity=5)]
    row = quote("leland", book=book, market={"spot": 95}, costs={"one_way": 0.005})
    assert np.isnan(row.ask_shift)


@pytest.mark.parametrize(
    ("side", "volatility", "warns"), [("short", 0.3, 1), ("short", 0.1, 0), ("long", 0.1, 1)]
)
def test_a_rule_that_ignores_the_world_is_told_when_that_costs_it(side, volatility, warns):
    posed = config("leland", "minimum-variance", side=side, world={"volatility": volatility})
    said = tchedge.price(posed).attrs["warnings"]
    assert [each.startswith("leland: it ignores the world") for each in said] == [True] * warns


def test_compare_offers_a_finer_interval_and_takes_it():
    posed = config("black-scholes", book=[leg(expiry="1m")], paths=2000, costs={"one_way": 1e-5})
    with warnings_of_tchedge() as said:
        daily = tchedge.compare(posed, objective="sd")
    assert "try finest=1/8d" in said[0]
    finer = tchedge.compare(posed, objective="sd", finest="1/8d")
    assert finer.tuned[0] == "interval=1/8d"
    assert finer.sd[0] < daily.sd[0] / 2


def test_paths_are_those_that_simulate_uses():
    posed = config(rule("black-scholes", revisions=4), paths=26_000)
    posed["world"] = {"jumps": {"intensity": 2, "sd": 0.1}}
    paths = tchedge.paths(posed)
    assert paths.columns.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert np.array_equal(paths[1.0], tchedge.simulate(posed, by_path=True).final_spot)
