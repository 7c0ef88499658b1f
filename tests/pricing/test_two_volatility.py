import math

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    butterfly,
    config,
    cost_for,
    leg,
    markets,
    quote,
    rule,
    simulated,
    spread,
    strategy,
    strikes,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import tchedge_cli as tchedge
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing import two_volatility
from tchedge_cli.pricing.surface import Surface

LELAND = rule("leland")
CURVE = [{"until": 0.3, "value": 0.3}, {"until": 1, "value": 0.18}]


def test_pooley_forsyth_and_vetzals_butterfly():
    sigma = math.sqrt(0.0425)
    market, costs = {"volatility": sigma, "rate": 0.1}, cost_for(8 / 17, sigma=sigma)
    row = quote(LELAND, book=butterfly(), market=market, costs=costs)
    assert row.method == "two-volatility equation"
    assert row.bid == pytest.approx(2.29769, abs=5e-5)
    assert 0 < row.error_estimate < 0.002


@pytest.mark.parametrize("number", [0.4, 0.89, 0.999])
def test_a_digital_near_expiry_has_the_short_time_solution(number):
    high, low = (0.2 * math.sqrt(1 + sign * number) for sign in (1, -1))
    spots = np.array([99.9, 99.97, 100])
    hedge = strategy(LELAND, book=[leg("cash-call", 100, 1e-5, amount=50)], costs=cost_for(number))
    similar = 100 * high / (high + low) * norm.cdf(np.log(spots / 100) / (high * math.sqrt(1e-5)))
    assert hedge.mark(Tick.at(0, spots)) == pytest.approx(similar, abs=0.015)


@pytest.mark.parametrize("book", [butterfly(), [leg("cash-call", 100, 0.25, amount=50)]])
def test_second_order_convergence_and_an_honest_error_estimate(book):
    hedge = strategy(LELAND, book=book, costs=cost_for(0.8), market={"spot": 97})
    problem, now = hedge.problem, hedge.problem.now
    payoffs = problem.liability.in_forward_terms(problem.market, problem.end)
    solutions = [two_volatility.solve(payoffs, hedge.variances, level) for level in range(4)]
    finer = Surface(solutions, problem.market, hedge.variances.high, problem.end)
    moves = np.diff([finer.profile(0, level).value(now.spot)[0] for level in range(4)])
    assert moves[:-1] / moves[1:] == pytest.approx([4, 4], rel=0.1)
    assert abs(hedge.quote().value - finer.value(now)[0]) < hedge.quote().error < 0.002


@pytest.mark.parametrize("side", ["short", "long"])
def test_the_solver_agrees_with_leland_on_a_convex_book(side):
    market = {"volatility": CURVE, "rate": 0.05, "dividend_yield": 0.02}
    book = [leg("put", 95, 0.4), leg("call", 105, 1, 2), leg("forward", 100, 0.7)]
    hedge = strategy(LELAND, book=book, market=market, costs=cost_for(0.5), side=side)
    for time in (0, 0.35, 0.4, 0.9):
        tick = Tick.at(time, [1, 80, 100, 103.3, 130, 5000])
        assert hedge.surface.value(tick) == pytest.approx(hedge.closed_form.value(tick), abs=0.002)
        assert hedge.surface.delta(tick) == pytest.approx(hedge.closed_form.delta(tick), abs=0.002)


@settings(max_examples=6)
@given(markets, strikes, st.sampled_from([0.3, 0.9, 1.4]), st.sampled_from(["call", "asset-put"]))
def test_a_book_never_costs_more_than_its_legs_apart(market, strike, number, kind):
    legs = [leg("put", 100, 0.5), leg(kind, strike + 0.5, 0.5, -1)]
    costs = cost_for(number, sigma=market["volatility"])
    whole, *apart = (
        quote(LELAND, book=book, market=market, costs=costs) for book in (legs, legs[:1], legs[1:])
    )
    assert whole.ask <= sum(each.ask for each in apart) + 1e-3
    assert whole.bid >= sum(each.bid for each in apart) - 1e-3
    assert whole.bid < whole.black_scholes < whole.ask


def test_quotes_widen_from_black_scholes_and_are_continuous_at_one():
    numbers = [0, 1e-5, 0.5, 1 - 1e-7, 1 + 1e-7, 2]
    rows = [quote(LELAND, book=spread(), costs=cost_for(number)) for number in numbers]
    asks, bids = np.array([[row.ask, row.bid] for row in rows]).T
    assert asks[0] == bids[0] == pytest.approx(asks[1], abs=1e-3)
    assert (np.diff(asks) > 0).all()
    assert (np.diff(bids) < 0).all()
    assert (asks[3], bids[3]) == pytest.approx((asks[4], bids[4]), abs=0.004)
    assert [rows[3].method, rows[4].method] == ["two-volatility equation", "obstacle problem"]


@pytest.mark.parametrize("horizon", [None, 0.3])
@pytest.mark.parametrize("book", [spread(), [leg(expiry=1), leg(expiry=0.5, quantity=-1)]])
def test_the_hedge_pays_its_costs_from_the_quote(book, horizon):
    market = {"rate": 0.04, "dividend_yield": 0.02, "volatility": CURVE}
    blocks = {"book": book, "market": market, "costs": cost_for(0.3) | FREE_ENDS, "paths": 5000}
    frame = tchedge.simulate(config(LELAND, rule("unhedged"), horizon=horizon, **blocks))
    unwind = 0.0
    if book[1]["expiry"] == 0.5 and horizon is None:
        # No quote holds the trade that drops an expired leg's shares.
        shares = tchedge.greeks(config(book=[leg("asset-call", expiry=0.5)], market=market)).value[
            0
        ]
        unwind = shares * blocks["costs"]["round_trip"] / 2
    assert abs(frame["mean"][0] + unwind) < 0.08 * frame.costs[0]
    assert frame.sd[0] < 0.2 * frame.sd[1]


def test_risk_reward_prices_a_spread_with_two_volatilities():
    settings = rule("risk-reward", ratio=1, horizon="1m")
    blocks = {"book": spread(0.5), "costs": {"round_trip": 0.001} | FREE_ENDS}
    row = simulated(settings, horizon="1m", market={"spot": 90}, paths=5000, **blocks)
    assert 0.8 < row["mean"] / row.sd < 1
