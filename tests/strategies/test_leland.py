import math

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    cost_for,
    cost_rates,
    expiries,
    leg,
    leland_number,
    markets,
    quote,
    rule,
    simulated,
    strikes,
    textbook_call,
)
from hypothesis import given
from hypothesis import strategies as st

WEEKLY = rule("leland", interval="1w")


def test_bounds_total_cost_and_turnover():
    row = quote(WEEKLY, book=[leg(expiry=2)], costs={"round_trip": 0.01}, market={"rate": 0.05})
    number = leland_number(0.01, 1 / 52)
    ask, bid, fair = (
        textbook_call(sigma=0.2 * math.sqrt(1 + shift), years=2, rate=0.05)
        for shift in (number, -number, 0)
    )
    assert [row.ask, row.bid, row.delta] == pytest.approx([ask[0], bid[0], ask[1]])
    assert row.leland_number == pytest.approx(number)
    assert row.turnover == pytest.approx((ask[0] - fair[0]) / (0.01 * 100 * 2))
    assert row.entry_cost == pytest.approx(0.005 * 100 * ask[1])


@given(markets, strikes, expiries, cost_rates, st.sampled_from([1, -1]))
def test_the_spread_holds_black_scholes_and_widens_with_cost(market, strike, expiry, cost, size):
    book = [leg("put", strike, expiry, size)]
    free, cheap, dear = (
        quote(WEEKLY, book=book, market=market, costs={"round_trip": factor * cost})
        for factor in (0, 1, 2)
    )
    assert free.bid == free.ask == free.black_scholes
    assert (np.diff([dear.bid, cheap.bid, free.ask, cheap.ask, dear.ask]) >= -1e-12).all()


@given(markets, strikes, cost_rates, st.integers(2, 50))
def test_quotes_scale_with_size_and_currency_and_obey_parity(market, strike, cost, factor):
    def row(option, spot=market["spot"]):
        return quote(WEEKLY, book=[option], market=market | {"spot": spot}, costs={"one_way": cost})

    one = row(leg(strike=strike))
    assert row(leg(strike=strike, quantity=factor)).ask == pytest.approx(factor * one.ask)
    assert row(leg(strike=strike * factor), market["spot"] * factor).bid == pytest.approx(
        factor * one.bid
    )
    assert row(leg(strike=strike, quantity=-1)).ask == pytest.approx(-one.bid)
    assert row(leg("put", strike)).total_cost == pytest.approx(one.total_cost, abs=1e-10)


def small_cost(market, strike, expiry=1, interval=1 / 52, cost=1e-7):
    hedge = rule("leland", interval=interval)
    return quote(hedge, book=[leg("call", strike, expiry)], market=market, costs={"one_way": cost})


@given(markets)
def test_proposition_1_cost_is_proportional_to_k_over_the_root_of_the_interval(market):
    base = small_cost(market, 100).total_cost
    assert small_cost(market, 100, cost=3e-7).total_cost == pytest.approx(3 * base, rel=1e-3)
    assert small_cost(market, 100, interval=4 / 52).total_cost == pytest.approx(base / 2, rel=1e-3)


@given(markets, expiries)
def test_proposition_2_cost_peaks_where_d1_is_zero(market, expiry):
    growth = market["rate"] - market["dividend_yield"] + market["volatility"] ** 2 / 2
    peak = market["spot"] * math.exp(growth * expiry)
    costs = [small_cost(market, peak * x, expiry).total_cost for x in (0.9, 0.98, 1, 1.02, 1.1)]
    assert list(np.sign(np.diff(costs))) == [1, 1, -1, -1]


@given(expiries, st.sampled_from([-1.3, -0.7, 0, 0.7, 1.3]))
def test_proposition_3_annual_cost_falls_with_the_horizon_only_near_the_money(expiry, place):
    strike = 100 * math.exp(place * math.sqrt(0.04 * expiry + (0.07 * expiry) ** 2))
    now, later = (small_cost({"rate": 0.05}, strike, expiry * x).turnover for x in (1, 1.01))
    assert (later < now) == (abs(place) < 1)


@given(markets, strikes)
def test_proposition_4_is_the_limit_of_turnover(market, strike):
    limit = small_cost(market, strike, cost=0).turnover
    assert small_cost(market, strike).turnover == pytest.approx(limit, rel=1e-3, abs=1e-7)


def test_a_fixed_cost_adds_one_discounted_charge_a_revision():
    row = quote(rule("leland", interval="3m"), costs={"per_trade": 0.1}, market={"rate": 0.08})
    fees = 0.1 * sum(math.exp(-0.08 * time) for time in (0.25, 0.5, 0.75))
    assert [row.ask, row.bid] == pytest.approx([row.black_scholes + x for x in (fees, -fees)])


@pytest.mark.parametrize("side", ["short", "long"])
@pytest.mark.parametrize("horizon", [None, 0.37])
def test_the_quote_pays_for_the_costs(side, horizon):
    curve = [{"until": 0.5, "value": 0.3}, {"until": 1, "value": 0.15}]
    market = {"volatility": curve, "rate": 0.03, "dividend_yield": 0.02}
    costs = {"round_trip": 0.002, "per_trade": 0.001} | FREE_ENDS
    row = simulated(rule("leland"), market=market, costs=costs, side=side, horizon=horizon)
    assert abs(row["mean"]) < 0.04 * row.costs


def test_at_large_costs_a_buyer_pays_intrinsic_value_and_never_rehedges():
    blocks = {"costs": cost_for(1.5) | FREE_ENDS, "market": {"rate": 0.05}, "side": "long"}
    row = simulated(rule("leland"), paths=500, **blocks)
    assert row.premium == pytest.approx(100 - 100 * math.exp(-0.05))
    assert (row.trades, row.loss_probability) == (1, 0)
