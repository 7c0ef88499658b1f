"""Backtests that sell at implied volatility, rankings on history, and the parts of P&L."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, rule, spread, textbook_call
from histories import random_walk

import tchedge_cli as tchedge

PRICES = random_walk(160)
IMPLIED = (22 * np.exp(3 * np.log(random_walk(160, seed=8) / 50))).rename("VIX")
POSED = {"book": [leg(expiry="10d")], "costs": {"one_way": 0.001}, "risk_aversion": 0.5}
PARTS = ["pnl_edge", "pnl_gamma_theta", "pnl_vega", "pnl_delta", "pnl_costs"]
RULES = ["black-scholes", "leland", "modified-leland", "whalley-wilmott", "zakamouline"]


def windows(*rules, prices=PRICES, implied=IMPLIED, posed=POSED, **options):
    experiment = config(*rules, **posed)
    return tchedge.backtest(experiment, prices, implied=implied, by_window=True, **options)


@pytest.mark.parametrize("hedge_at", ["daily", "opening"])
def test_a_plain_loop_gives_the_same_pnl(hedge_at):
    spots, sigmas = 100 * PRICES.values[40:51] / PRICES.values[40], IMPLIED.values[40:51] / 100
    pnl, held = textbook_call(sigma=sigmas[0], years=10 / 252)[0], 0
    for day, spot in enumerate(spots):
        sigma = sigmas[day if hedge_at == "daily" else 0]
        target = textbook_call(spot, 100, sigma, (10 - day) / 252)[1] if day < 10 else 0
        pnl -= (target - held) * spot + 0.001 * abs(target - held) * spot
        held = target
    row = windows("black-scholes", hedge_at=hedge_at).iloc[40]
    assert (row.pnl, row.implied) == pytest.approx((pnl - max(spot - 100, 0), sigmas[0]))


def test_nothing_looks_ahead():
    def trades(prices, implied):
        posed = config(*RULES, **POSED)
        frame = tchedge.ledger(posed, prices, implied=implied, window=str(PRICES.index[40].date()))
        return frame[frame.time < 4.5 / 252][["holding", "cash", "value"]]

    later = np.where(np.arange(160) > 44, 1.1, 1)
    assert np.allclose(trades(PRICES, IMPLIED), trades(PRICES * later, IMPLIED * later), rtol=1e-12)


@pytest.mark.parametrize("kind", ["leland", "utility"])
def test_interpolating_between_solutions_moves_pnl_far_less_than_its_error(kind):
    posed, start = POSED | {"book": spread(10 / 252)}, 70
    blended = windows(kind, posed=posed, hedge_at="opening")
    exact = config(kind, market={"volatility": IMPLIED.iloc[start] / 100}, **posed)
    alone = tchedge.backtest(exact, PRICES, {"simulation.premium": "market"}, by_window=True)
    assert abs(blended.pnl[start] - alone.pnl[start]) < 0.02 * blended.pnl.std()


def test_a_missing_day_takes_the_one_before_and_a_long_gap_is_refused():
    frame = windows("unhedged", implied=IMPLIED.drop(IMPLIED.index[30]))
    assert frame.implied[29:32].tolist() == pytest.approx(IMPLIED.values[[29, 29, 31]] / 100)
    with pytest.raises(tchedge.InputError, match="fill the gap"):
        windows("unhedged", implied=IMPLIED.drop(IMPLIED.index[30:45]))


def test_percent_and_fractions_agree_and_a_doubt_is_asked():
    assert np.allclose(windows("unhedged").pnl, windows("unhedged", implied=IMPLIED / 100).pnl)
    with pytest.raises(tchedge.InputError, match="implied_unit"):
        windows("unhedged", implied=IMPLIED / 10)
    said = windows("unhedged", implied=IMPLIED / 10, implied_unit="percent")
    assert said.implied[0] == pytest.approx(IMPLIED.iloc[0] / 1000)


def test_the_price_file_may_hold_the_implied_series(cli):
    pd.DataFrame({"Close": PRICES, "IV": IMPLIED}).rename_axis("Date").to_csv("p.csv")
    Path("e.yaml").write_text(str(config("black-scholes", **POSED)).replace("None", "null"))
    frame = cli("backtest", "e.yaml", "p.csv", "--implied=p.csv", "--by-window", "--format=csv")
    assert np.allclose(frame.frame.pnl, windows("black-scholes").pnl)


def test_from_and_to_keep_the_windows_that_lie_between():
    start, end = (str(PRICES.index[row].date()) for row in (20, 60))
    part = windows("black-scholes", start=start, end=end)
    assert np.allclose(part.pnl, windows("black-scholes").pnl[20:51])


def test_a_ranking_on_history_tunes_on_the_earlier_half_alone():
    def ranked(prices):
        posed = config("black-scholes", "delta-band", **POSED)
        return tchedge.compare(posed, prices=prices, objective="sd").set_index("strategy")

    prices = random_walk(600)
    changed = prices * (prices / prices.iloc[304]) ** (np.arange(600) > 304)
    first, second = ranked(prices), ranked(changed)
    assert first.tuned_value.to_dict() == second.tuned_value.to_dict()
    assert (second.sd > 1.5 * first.sd[second.index]).all()
    # Overlapping windows share their luck.
    assert (first.mean_se > 1.3 * first.sd / first.windows**0.5).all()


MESSY = {
    "book": [leg("put", 97, "4d", 3), leg("call", 103, "10d", -2)],
    "market": {"rate": 0.05, "dividend_yield": 0.03},
    "costs": {"one_way": 0.001, "per_trade": 0.01},
    "risk_aversion": 0.5,
}


@pytest.mark.parametrize("more", [{}, {"side": "long"}, {"horizon": "6d"}])
def test_the_parts_add_up_on_every_path_and_window(more):
    rules = (rule("leland", interval="3d"), "whalley-wilmott", "unhedged")
    posed = config(*rules, paths=200, **MESSY | more)
    for frame in (
        tchedge.simulate(posed, by_path=True, explain=True),
        windows(*rules, posed=MESSY | more, explain=True),
    ):
        assert np.allclose(frame[PARTS].sum(axis=1), frame.pnl, atol=1e-10)
        assert np.allclose(frame.pnl_costs, -frame.costs)


def test_each_part_vanishes_without_its_cause():
    hedged = windows("black-scholes", explain=True)
    steady = windows("unhedged", implied=0 * IMPLIED + 20, explain=True)
    assert np.allclose([hedged.pnl_delta, hedged.pnl_edge, steady.pnl_vega], 0, atol=1e-10)
    assert min(hedged.pnl_vega.std(), steady.pnl_delta.std()) > 0.01


def test_the_ledger_has_the_parts_and_greeks_day_by_day():
    day = str(PRICES.index[40].date())
    lines = tchedge.ledger(config("leland", **POSED), PRICES, implied=IMPLIED, window=day)
    window = windows("leland", explain=True).iloc[40]
    assert np.allclose(lines[PARTS].sum(axis=1).cumsum(), lines.present_value)
    assert lines[PARTS].sum().tolist() == pytest.approx(window[PARTS].tolist())
    third = lines.iloc[3]
    expected = textbook_call(third.price, 100, IMPLIED.iloc[43] / 100, 7 / 252)
    assert (third.delta, third.gamma) == pytest.approx(expected[1:])


def test_a_ranking_leaves_out_that_some_windows_are_sold_dearer():
    posed = config(rule("black-scholes", interval="1d"), **POSED)
    row = tchedge.compare(posed, prices=PRICES, implied=IMPLIED, objective="sd").iloc[0]
    assert row.score == pytest.approx(row.sd)


def test_a_rules_own_mark_at_a_horizon_is_edge_and_not_gamma():
    posed = config("black-scholes", rule("black-scholes", volatility=0.4), horizon="5d", **POSED)
    frame = tchedge.simulate(posed, explain=True)
    assert frame.pnl_gamma_theta[0] == pytest.approx(frame.pnl_gamma_theta[1])


def test_a_fixed_premium_bears_the_risk_of_dear_windows():
    posed, fixed = config("unhedged", **POSED), {"simulation.premium": 2}
    plain = tchedge.backtest(posed, PRICES, fixed)
    assert tchedge.backtest(posed, PRICES, fixed, implied=IMPLIED).indifference[0] == pytest.approx(
        plain.indifference[0]
    )


def test_percent_signs_are_read_and_nothing_is_carried_past_the_end(tmp_path):
    (IMPLIED[:100] / 10).map("{:.4f}%".format).rename("Close").to_csv(tmp_path / "v.csv")
    frame = windows("unhedged", implied=tmp_path / "v.csv", implied_unit="percent")
    assert frame.implied.tolist() == pytest.approx(IMPLIED.values[:90] / 1000, abs=1e-6)


def test_a_window_is_the_same_however_far_the_history_runs():
    posed = config("leland", book=spread(10 / 252), costs={"one_way": 0.003})
    short, long = (
        tchedge.backtest(posed, PRICES[:rows], trailing=40, step=10, by_window=True)
        for rows in (110, 160)
    )
    assert short.pnl.tolist() == pytest.approx(long.pnl[: len(short)].tolist(), abs=1e-12)


def test_a_trailing_estimate_is_not_called_implied():
    assert tchedge.ledger(config("leland", **POSED), PRICES, trailing=20).implied.isna().all()
