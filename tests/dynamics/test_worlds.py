"""Worlds that the hedger does not assume, and the hedges that know them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    config,
    leg,
    quote,
    rule,
    simulated,
    spread,
    strategy,
    textbook_call,
    warnings_of_tchedge,
)
from histories import random_walk
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

import tchedge_cli as tchedge
from tchedge_cli.pricing.utility.induction import optimal_policy


def heston(long_run=0.2, reversion=1, vol_of_vol=0.5, correlation=-0.7):
    return {"heston": dict(locals())}


def jumps(intensity=2, mean=-0.08, sd=0.1):
    return {"jumps": dict(locals())}


MONTH = {
    "book": [leg(expiry="30d")],
    "costs": {"one_way": 0.005, "exit": False},
    "risk_aversion": 1,
}
KNOWING = rule("utility", model="world")
UNEVEN = [leg("put", 90, 0.5, 3), leg("call", 115, 1, -2), leg("cash-call", 100, 0.75, amount=5)]
CARRY = {"rate": 0.04, "dividend_yield": 0.02}


def value(world, book, **market):
    return quote("unhedged", world=world, book=book, market=market).world_value


@pytest.mark.parametrize(
    ("world", "years", "market", "outside"),
    [
        (heston(0.5, 4, 1, -0.5), 1, {"rate": 0.01, "dividend_yield": 0.02}, 16.070155),  # Lewis
        (heston(0.2, 0.5, 1, -0.9), 10, {}, 13.084670),  # Andersen's case I
        (jumps(1, -0.1, 0.15), 1, {"rate": 0.05}, 12.761289),  # QuantLib 1.44
    ],
)
def test_outside_values(world, years, market, outside):
    assert value(world, [leg(expiry=years)], **market) == pytest.approx(outside, abs=2e-6)


def test_mertons_series_gives_the_value_and_the_minimum_variance_hedge():
    def series(spot):
        counts, growth = np.arange(40), math.exp(-0.08 + 0.005)
        forwards = (spot * growth**n * math.exp(-0.5 * (growth - 1)) for n in counts)
        calls = [
            textbook_call(forward, 95, math.sqrt(0.04 + 0.04 * n), 0.25)[0]
            for n, forward in enumerate(forwards)
        ]
        return poisson.pmf(counts, 0.5) @ calls

    scores, weights = np.polynomial.hermite_e.hermegauss(40)
    moves, weights = np.expm1(-0.08 + 0.1 * scores), 2 * weights / weights.sum()
    gains = np.array([series(100 * (1 + move)) - series(100) for move in moves]) / 100
    slope = (series(100.01) - series(99.99)) / 0.02
    hedge = (0.04 * slope + weights @ (moves * gains)) / (0.04 + weights @ moves**2)
    row = quote("minimum-variance", world=jumps(), book=[leg(strike=95, expiry=0.25)])
    assert (row.world_value, row.delta) == pytest.approx((series(100), hedge), abs=1e-4)


def test_under_heston_the_minimum_variance_hedge_adds_vega_to_delta():
    def at(spot=100, variance=0.04):
        return value(heston() | {"volatility": variance**0.5}, spread(0.5), spot=spot)

    delta, vega = (at(100.01) - at(99.99)) / 0.02, (at(100, 0.0401) - at(100, 0.0399)) / 0.0002
    hedge = quote("minimum-variance", world=heston(), book=spread(0.5)).delta
    assert hedge == pytest.approx(delta - 0.7 * 0.5 * vega / 100, abs=1e-3)


@settings(max_examples=10)
@given(st.integers(60, 150), st.integers(0, 20), st.integers(-95, 50), st.integers(0, 5))
def test_parity_and_scaling(strike, vol_of_vol, correlation, intensity):
    world = heston(0.3, 2, vol_of_vol / 10, correlation / 100) | jumps(intensity)
    call, put = (value(world, [leg(kind, strike)], **CARRY) for kind in ("call", "put"))
    assert call - put == pytest.approx(100 * math.exp(-0.02) - strike * math.exp(-0.04), abs=1e-7)
    assert value(world, [leg(strike=7 * strike)], spot=700, **CARRY) == pytest.approx(
        7 * call, abs=1e-6
    )


@pytest.mark.parametrize(
    "world",
    [
        {"volatility": 0.35},
        heston(0.2, 0.5, 1, -0.9),  # far from Feller's condition
        heston(0.3, 6, 2, 0.3) | jumps(),
        jumps(30, 0.01, 0.04),
    ],
)
def test_an_unhedged_book_breaks_even_at_the_worlds_value(world):
    posed = {"world": world, "book": UNEVEN, "market": CARRY}
    row = simulated(rule("unhedged", interval="1m"), paths=200_000, **posed)
    assert abs(row.break_even - quote("unhedged", **posed).world_value) < 3 * row.break_even_se


def test_resampled_blocks_have_the_historys_volatility_and_a_fair_price():
    world = {"resample": {"prices": "sample", "block": "1w"}}
    paths = tchedge.simulate(config("unhedged", world=world, market=CARRY), by_path=True)
    spots = paths.final_spot
    assert abs(spots.mean() - 100 * math.exp(0.02)) < 3 * spots.sem()
    returns = tchedge.read_prices("sample").returns
    assert np.log(spots).std() == pytest.approx(returns.std() * 252**0.5, rel=0.05)


def test_a_world_that_agrees_with_the_market_keeps_the_paths():
    assert simulated("black-scholes", world={"volatility": 0.2}).equals(simulated("black-scholes"))


def test_hedging_at_the_actual_volatility_locks_in_the_difference_of_values():
    posed = config(rule("black-scholes", volatility=0.15), world={"volatility": 0.15})
    row = tchedge.simulate(posed, {"simulation.premium": "market"}).iloc[0]
    assert abs(row["mean"] - textbook_call()[0] + textbook_call(sigma=0.15)[0]) < 3 * row.mean_se
    assert row.sd < 0.4


@pytest.mark.parametrize("kind", ["leland", "whalley-wilmott", "zakamouline", "utility"])
def test_a_strategys_own_volatility_is_a_market_of_its_own(kind):
    own = simulated(rule(kind, volatility=0.3), paths=500, **MONTH)
    believed = simulated(
        kind, market={"volatility": 0.3}, world={"volatility": 0.2}, paths=500, **MONTH
    )
    assert (own["mean"], own.sd) == pytest.approx((believed["mean"], believed.sd))


def test_one_premium_serves_every_rule():
    posed = config("leland", "whalley-wilmott", paths=500, **MONTH)
    own, fixed = (tchedge.simulate(posed, {"simulation.premium": each}) for each in ("own", 3))
    assert fixed.premium.tolist() == [3, 3]
    assert fixed.break_even.tolist() == pytest.approx(own.break_even.tolist())


def test_the_heston_case_ranks_as_independent_ledgers_found():
    lineup = ("minimum-variance", rule("whalley-wilmott", model="world"), KNOWING)
    frame = tchedge.simulate(config(*lineup, world=heston(), paths=100_000, **MONTH))
    errors = np.hypot(frame.indifference_se, 0.002)
    assert (abs(frame.indifference - [4.117, 3.690, 3.571]) < 3 * errors).all()


def test_the_optimum_under_jumps_is_what_an_independent_programme_found():
    posed = MONTH | {"risk_aversion": 0.1, "world": jumps(), "paths": 200_000}
    row = simulated(KNOWING, **posed)
    assert abs(row.indifference - 4.001) < 3 * math.hypot(row.indifference_se, 0.003)


@pytest.mark.parametrize(
    ("world", "costs"),
    [(heston(), {"per_trade": 0.02, "per_share": 0.05}), (heston() | jumps(1, -0.03, 0.03), {})],
)
def test_the_programme_converges_to_what_its_rule_earns_in_the_ledger(world, costs):
    book = [leg("put", 97, "5d", 2), leg("call", 102, "10d", -1)]
    posed = {"world": world, "book": book, "costs": costs | FREE_ENDS, "risk_aversion": 0.2}
    solver = strategy(KNOWING, **posed)
    rough, fine = (optimal_policy(solver.problem, solver.dates, each).cost for each in (0.5, 1))
    row = simulated(KNOWING, paths=200_000, **posed)
    assert rough == pytest.approx(fine, rel=0.1)
    assert (
        abs(row.indifference - solver.marks.today() - fine) < 3 * row.indifference_se + 0.02 * fine
    )


@pytest.mark.parametrize("world", [jumps(1e-6, 0, 0.01), heston(vol_of_vol=0)])
def test_in_the_limit_the_programme_is_the_lognormal_one(world):
    solver = strategy(KNOWING, world=world, **MONTH)
    free = replace(solver.problem, costs=replace(solver.problem.costs, entry=False))
    row = simulated("utility", paths=100_000, **MONTH | {"costs": {"one_way": 0.005} | FREE_ENDS})
    cost = optimal_policy(free, solver.dates).cost
    assert abs(solver.marks.today() + cost - row.indifference) < 3 * row.indifference_se


def test_a_rule_that_rests_on_the_cut_of_a_tail_says_so():
    def said(aversion):
        with warnings_of_tchedge() as warnings:
            quote(KNOWING, **MONTH | {"world": jumps(), "risk_aversion": aversion})
        return [each for each in warnings if "sd or expected shortfall" in each]

    assert said(1)
    assert not said(0.02)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"world.resample.prices": "sample"}, "remove the other keys"),
        ({"world.heston.correlation": -70}, "world.heston.correlation"),
        ({"world.heston.reversion": None}, "world.heston.reversion"),
        ({"book.0.type": "asset-call"}, "continuous payoffs"),
        ({"book.0.expiry": 9}, "longer interval"),
        ({"simulation.premium": "fair"}, "simulation.premium"),
    ],
)
def test_refusals(changes, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        tchedge.simulate(config(KNOWING, world=heston(), **MONTH), changes)


def test_a_resampled_book_lives_as_many_rows_as_its_dates_span(tmp_path):
    random_walk(2000, frequency="D").to_csv(daily := tmp_path / "daily.csv")
    world = {"resample": {"prices": str(daily), "block": "1d"}}
    dated = value(world, [leg(expiry="2027-01-17")], date="2026-12-18", calendar="always")
    assert dated == pytest.approx(value(world, [leg(expiry=30 / 365)]))
    with pytest.raises(tchedge.InputError, match="use finer prices"):
        value(world, [leg(expiry=0.001)])


def test_without_a_world_the_minimum_variance_hedge_knows_the_markets_volatility():
    posed = {"book": [leg(expiry="1m", volatility=0.4)], "paths": 500}
    known = simulated("minimum-variance", world={"volatility": 0.2}, **posed)
    assert simulated("minimum-variance", **posed).sd == known.sd


def test_an_own_rule_can_see_the_true_volatility():
    @tchedge.strategy("seer")
    def seer(state, held):
        return state.at_volatility(state.world_volatility).delta

    posed = config("seer", rule("black-scholes", volatility=0.3), paths=500, **MONTH)
    steady, stormy = (
        tchedge.simulate(posed, {"world": {"volatility": 0.3} | more}) for more in ({}, heston())
    )
    assert steady.sd[0] == pytest.approx(steady.sd[1])
    assert stormy.sd[0] != pytest.approx(stormy.sd[1])
