import math
import tracemalloc

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    along,
    config,
    leg,
    results,
    rule,
    simulated,
    strategy,
    textbook_call,
)

import tchedge_cli as tchedge
from tchedge_cli.model.book import LEG_SHAPES
from tchedge_cli.model.dates import count_dates

DELTA = rule("black-scholes", interval="1w")


def test_two_periods_by_hand_with_the_whole_cost_block():
    costs = {"one_way": 0.01, "per_share": 0.02, "per_trade": 0.03, "impact": 0.004, "minimum": 0.4}
    market = {"rate": 0.05, "dividend_yield": 0.03}
    hedge = strategy(rule("black-scholes", interval=0.5), costs=costs, market=market)
    _, outcome = along([100, 104, 111], hedge)

    def charge(shares, spot):
        return max(0.4, 0.03 + abs(shares) * (0.01 * spot + 0.02) + 0.004 * spot * shares**2)

    first = textbook_call(100, years=1, rate=0.05, dividend=0.03)[1]
    second = textbook_call(104, years=0.5, rate=0.05, dividend=0.03)[1]
    grown = math.exp(0.015)
    trades = [(first, 100, 0), (second - first * grown, 104, 0.5), (-second * grown, 111, 1)]
    assert charge(*trades[1][:2]) == 0.4
    paid = sum(charge(n, spot) * math.exp(-0.05 * t) for n, spot, t in trades)
    bought = sum(n * spot * math.exp(-0.05 * t) for n, spot, t in trades)
    assert outcome.costs[0] == pytest.approx(paid)
    assert outcome.gain[0] == pytest.approx(-bought - paid - 11 * math.exp(-0.05))
    assert outcome.trades[0] == 2


def test_no_extra_date_from_floating_point_division():
    for count in range(1, 2000):
        assert count_dates(1 / count, 1.0) == count
    assert len(strategy(rule("black-scholes", interval="1/49")).dates) == 49
    assert len(strategy(rule("black-scholes", interval=0.3)).dates) == 4


@pytest.mark.parametrize("kind", ["black-scholes", "leland", "modified-leland"])
@pytest.mark.parametrize("dividend", [0, 0.04])
def test_a_call_and_a_put_have_the_same_pnl_on_every_path(kind, dividend):
    market = {"rate": 0.05, "drift": 0.1, "dividend_yield": dividend}
    costs = {"round_trip": 0.01} | FREE_ENDS
    call, put = (
        results(rule(kind, interval="1w"), book=[leg(x)], market=market, costs=costs, paths=500)[0]
        for x in ("call", "put")
    )
    assert call.pnl == pytest.approx(put.pnl, abs=1e-10)
    assert call.pnl.std() > 0.1


def test_a_forward_is_hedged_exactly_by_one_trade():
    market = {"rate": 0.05, "dividend_yield": 0.03, "drift": 0.2}
    costs = {"per_trade": 1} | FREE_ENDS
    row = simulated(DELTA, book=[leg("forward")], market=market, costs=costs, paths=100)
    assert (row.trades, row.costs, row.loss_probability) == (1, 0, 0)
    assert abs(row["mean"]) + row.sd < 1e-10


@pytest.mark.parametrize("side", ["short", "long"])
@pytest.mark.parametrize("horizon", [None, 0.4])
def test_without_costs_every_fair_position_breaks_even(side, horizon):
    book = [
        leg(kind, 90 + 4 * i, 0.13 * (i + 1), (-1) ** i, amount=5 if "cash" in kind else None)
        for i, kind in enumerate(LEG_SHAPES)
    ]
    curve = [{"until": 0.3, "value": 0.35}, {"until": 1, "value": 0.15}]
    market = {"rate": 0.06, "dividend_yield": 0.03, "volatility": curve}
    tree = config(rule("unhedged"), DELTA, book=book, market=market, side=side, horizon=horizon)
    frame = tchedge.simulate(tree)
    assert (frame["mean"].abs() < 4 * frame.mean_se).all()
    assert frame.sd[1] < frame.sd[0] / 1.5


def test_a_buyer_mirrors_a_seller_but_pays_the_same_costs():
    short, long = (
        simulated(DELTA, side=side, costs={"round_trip": 0.01}, paths=500, risk_aversion=0.2)
        for side in ("short", "long")
    )
    assert short["mean"] + long["mean"] == pytest.approx(-2 * short.costs)
    assert short.break_even == pytest.approx(short.premium - short["mean"])
    assert long.break_even == pytest.approx(long.premium + long["mean"])
    assert long.indifference < long.break_even < short.break_even < short.indifference


def test_quantlibs_discrete_hedging():
    hedge = rule("black-scholes", interval="1/252")
    row = simulated(hedge, book=[leg(expiry="1m")], market={"rate": 0.05}, paths=50_000)
    assert row.sd == pytest.approx(0.43, abs=0.005 + 4 * row.sd_se)


def test_pfhedges_delta_hedge():
    costs = {"one_way": "0.5%", "exit": False}
    row = simulated(rule("black-scholes", interval="1/250"), costs=costs, paths=50_000)
    assert row["mean"] == pytest.approx(-2.774, abs=4 * math.hypot(0.004, row.mean_se))
    assert row.sd == pytest.approx(1.065, abs=4 * math.hypot(0.004, row.sd_se))


def test_hedging_error_falls_as_the_root_of_the_interval():
    coarse, fine = (simulated(rule("black-scholes", interval=1 / n)).sd for n in (25, 100))
    assert coarse / fine == pytest.approx(2, rel=0.05)


def test_output_is_the_same_on_any_number_of_workers():
    tree = config(DELTA, rule("modified-leland", interval="1m"), paths=30_001)
    frames = [tchedge.simulate(tree, workers=workers) for workers in (1, 2, 5)]
    assert frames[0].equals(frames[1])
    assert frames[0].equals(frames[2])


def test_seed_zero_is_an_ordinary_seed():
    means = [
        tchedge.simulate(config(DELTA, paths=50), {"simulation.seed": seed})["mean"][0]
        for seed in (0, 0, 1)
    ]
    assert means[0] == means[1] != means[2]


def test_blocks_and_strategies_share_paths_but_blocks_differ():
    one, other = results(DELTA, DELTA, paths=25_000)
    assert (one.name, other.name) == ("black-scholes", "black-scholes-2")
    assert np.array_equal(one.pnl, other.pnl)
    assert len(np.unique(one.pnl)) == 25_000


def test_memory_does_not_grow_with_dates():
    def peak(dates):
        tracemalloc.start()
        results(rule("modified-leland", interval=1 / dates), paths=5000)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    assert peak(1000) < 1.2 * peak(10)


@pytest.mark.parametrize("kind", ["unhedged", "black-scholes", "leland", "modified-leland"])
def test_zero_volatility_is_riskless(kind):
    costs = {"round_trip": 0.01} | FREE_ENDS
    row = simulated(rule(kind), market={"volatility": 0}, costs=costs, paths=10, risk_aversion=1)
    assert [row["mean"], row.sd, row.es_95, row.indifference] == pytest.approx([0] * 4, abs=1e-12)


def test_a_digital_pays_at_its_strike_with_zero_volatility():
    book = [leg("cash-call", 95, amount=5)]
    row = simulated(DELTA, book=book, market={"spot": 95, "volatility": 0}, paths=10)
    assert (row.premium, row["mean"]) == (5, 0)


def test_a_horizon_unwinds_once():
    hedge, costs = rule("black-scholes", interval=0.25), {"per_trade": 1}
    assert simulated(hedge, costs=costs, horizon=0.5, paths=50).costs == 3
    assert simulated(hedge, costs=costs | {"exit": False}, horizon=0.5, paths=50).trades == 3


def test_hundreds_of_trades_are_all_counted():
    row = simulated(
        rule("black-scholes", revisions=600), book=[leg(strike=100)], paths=2, horizon=0.9
    )
    assert row.trades == 540
