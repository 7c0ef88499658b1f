"""Drift, all-in quotes and unequal costs. Outside values are from an independent lattice."""

import numpy as np
import pytest
from builders import FREE_ENDS, along, config, cost_rates, leg, quote, rule, simulated, strategy
from hypothesis import given

import tchedge_cli as tchedge

REFERENCE = {"market": {"rate": 0.05}, "risk_aversion": 0.1}
UNEQUAL = {"buy": {"one_way": 0.008}, "sell": {"one_way": 0.002}}


@pytest.mark.parametrize(
    ("drift", "costs", "ask", "all_in"),
    [
        (0.05, {"one_way": 0.005}, 10.8885, 11.4873),
        (0.10, {"one_way": 0.005}, 10.8533, 11.4676),
        (0.05, UNEQUAL, 10.8693, 11.4847),
    ],
)
def test_exact_utility_on_the_reference_call(drift, costs, ask, all_in):
    market = {"rate": 0.05, "drift": drift}
    row = quote(rule("utility", use_drift=True), market=market, costs=costs, risk_aversion=0.1)
    assert (row.ask, row.ask_all_in) == pytest.approx((ask, all_in), abs=0.0015)
    assert row.bid_all_in < row.bid < row.black_scholes


def test_with_drift_the_band_is_the_difference_of_those_with_and_without_the_option():
    posed = config(
        rule("utility", use_drift=True, interval="1/4d"),
        market={"rate": 0.05, "drift": 0.1},
        costs={"one_way": 0.005, "exit": False},
        risk_aversion=0.1,
    )
    row = tchedge.hedge(posed, holding=0).iloc[0]
    assert (row.lower, row.upper) == pytest.approx((0.629 - 0.096, 0.877 - 0.142), abs=0.01)


@pytest.mark.parametrize("kind", ["black-scholes", "leland"])
def test_a_timed_rules_ends_cost_what_the_ledger_charges_for_them(kind):
    weekly, costs = rule(kind, interval="1w"), {"one_way": 0.005}
    row = quote(weekly, costs=costs, **REFERENCE)
    charged, free = (simulated(weekly, costs=c, **REFERENCE) for c in (costs, costs | FREE_ENDS))
    assert row.ask_all_in - row.ask == pytest.approx(charged.costs - free.costs, rel=0.08)


@given(cost_rates)
def test_all_in_quotes_lie_outside_the_plain_ones_and_meet_them_with_free_ends(rate):
    row, free = (quote("leland", costs={"round_trip": rate / 4} | ends) for ends in ({}, FREE_ENDS))
    assert row.bid_all_in < row.bid < row.ask < row.ask_all_in
    assert (free.bid_all_in, free.ask_all_in) == (free.bid, free.ask)


def test_unequal_fees_skew_the_asymptotic_band_and_unequal_rates_do_not():
    def band(costs):
        rule = strategy("whalley-wilmott", costs=costs, **REFERENCE)
        return np.ravel(rule.band(rule.problem.now)) - rule.marks.delta(rule.problem.now)

    fees = {"one_way": 0.005, "buy": {"per_trade": 0.02}, "sell": {"per_trade": 0.005}}
    assert band(fees) == pytest.approx([-0.2132, -0.0720, 0.1020, 0.1902], abs=1e-4)
    assert band(UNEQUAL) == pytest.approx(band({"one_way": 0.005}))


def test_the_ledger_charges_a_stamp_duty_on_purchases_alone():
    duty = {"buy": {"one_way": 0.005}, "sell": {"per_trade": 0.25}}
    hedge = strategy(rule("black-scholes", revisions=3), book=[leg()], costs=duty)
    prices = np.array([100.0, 110, 95, 90])
    holdings, outcome = along(prices, hedge)
    trades = np.diff(holdings, prepend=0)
    assert outcome.costs[0] == pytest.approx(0.005 * trades.clip(0) @ prices + 0.25 * 2)


def test_other_rules_take_the_mean_of_the_two_sides():
    assert quote("leland", costs=UNEQUAL).ask == quote("leland", costs={"one_way": 0.005}).ask


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_utility_with_a_one_sided_rate_and_a_fee_does_as_well_as_with_their_mean(side):
    posed = {"book": [leg(expiry=0.25)], "paths": 4000} | REFERENCE
    ours, mean = (
        simulated("utility", costs=rates | {"per_trade": 0.01}, **posed)
        for rates in ({side: {"one_way": 0.005}}, {"one_way": 0.0025})
    )
    assert ours.indifference == pytest.approx(mean.indifference, abs=0.02)
