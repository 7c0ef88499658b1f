import math

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    config,
    cost_rates,
    expiries,
    leg,
    markets,
    quote,
    results,
    rule,
    spread,
    strategy,
    strikes,
    textbook_call,
)
from exact_costs import certain_costs
from hypothesis import given
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

import tchedge_cli as tchedge
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.utility.induction import optimal_policy
from tchedge_cli.pricing.utility.lattice import Lattice
from tchedge_cli.pricing.whalley_wilmott import Asymptotics

WEEKLY = rule("utility", interval="1w")
REFERENCE = {"costs": {"one_way": 0.005, "exit": False}, "risk_aversion": 1}


def problem(**blocks):
    return tchedge.load(config(**blocks)).scenario.problem()


def lattice_price(posed, steps):
    return posed.marks.today() + Lattice(posed).solved(steps).cost


def quick_price(**blocks):
    coarse, fine = (lattice_price(problem(**blocks), steps) for steps in (160, 640))
    return fine + (fine - coarse) / 3


@pytest.mark.parametrize(("aversion", "outside"), [(0.1, 8.428), (1, 8.98)])
def test_ask_agrees_with_an_independent_lattice(aversion, outside):
    exact = strategy(WEEKLY, **REFERENCE | {"risk_aversion": aversion}).quote()
    assert exact.value == pytest.approx(outside, abs=0.01)
    assert 0 < exact.error < 0.005


@pytest.mark.parametrize("costs", [{"one_way": 0.005}, {"per_trade": 0.05}])
def test_the_lattice_converges_at_first_order(costs):
    posed = problem(costs=costs, risk_aversion=1)
    moves = np.diff([lattice_price(posed, steps) for steps in (80, 320, 1280)])
    assert math.log(moves[0] / moves[1], 4) == pytest.approx(1, abs=0.25)


def test_the_asymptotic_price_approaches_the_exact_one_as_costs_shrink():
    shares = []
    for cost in (0.02, 0.005, 0.001):
        blocks = {"costs": {"one_way": cost}, "risk_aversion": 1}
        exact = quick_price(**blocks) - textbook_call()[0]
        shares.append(abs(Asymptotics(problem(**blocks)).correction() / exact - 1))
    assert shares == sorted(shares, reverse=True)
    assert shares[-1] < 0.02


def test_with_prohibitive_costs_the_price_is_that_of_the_best_static_hedge():
    scores = np.linspace(-6, 6, 4001)
    prices, weights = 100 * np.exp(0.2 * scores - 0.02), np.exp(-(scores**2) / 2)

    def certain_cost(shares):
        loss = -np.maximum(prices - 100, 0) - shares * (prices - 100)
        return logsumexp(0.02 * loss, b=weights / weights.sum()) / 0.02

    static = minimize_scalar(certain_cost, bounds=(-1, 0), method="bounded").fun
    price = quick_price(side="long", costs={"per_trade": 1000}, risk_aversion=0.02)
    assert price == pytest.approx(static, abs=0.003)


@given(markets, strikes, expiries, cost_rates)
def test_parity_order_and_scaling(market, strike, expiry, cost):
    def priced(kind="call", size=1, rate=cost, side="short"):
        book, costs = [leg(kind, strike, expiry, size)], {"round_trip": rate}
        posed = problem(book=book, market=market, costs=costs, risk_aversion=0.3 / size, side=side)
        return lattice_price(posed, 80)

    call, spot = priced(), market["spot"]
    forward = spot * math.exp(-market["dividend_yield"] * expiry)
    assert call - priced("put") == pytest.approx(
        forward - strike * math.exp(-market["rate"] * expiry)
    )
    assert -priced(side="long") - 1e-12 <= call <= priced(rate=2 * cost) + 1e-12
    assert priced(size=1000) == pytest.approx(1000 * call)


def test_vanishing_costs_give_black_scholes():
    market = {"rate": 0.05, "dividend_yield": 0.02}
    fair = textbook_call(rate=0.05, dividend=0.02)[0]
    tiny = quick_price(market=market, costs={"one_way": 1e-9}, risk_aversion=0.1)
    assert tiny == pytest.approx(fair, abs=0.002)
    assert quote(WEEKLY, market=market, risk_aversion=0.1).ask == pytest.approx(fair)


@pytest.mark.parametrize(("aversion", "size"), [(1e4, 1), (1, 1e7)])
def test_nothing_overflows_at_large_risk_aversion_or_size(aversion, size):
    blocks = {"book": [leg(quantity=size)], "costs": {"one_way": 0.005}, "risk_aversion": aversion}
    assert textbook_call()[0] < lattice_price(problem(**blocks), 160) / size < 100
    assert np.isfinite(strategy(rule("utility", interval="1m"), **blocks).policy.bands).all()


@pytest.mark.parametrize("exit_is_charged", [False, True])
def test_one_trading_date_agrees_with_direct_minimisation(exit_is_charged):
    scores = np.linspace(-5.5, 5.5, 4001)
    prices, weights = 100 * np.exp(0.1 * scores - 0.005), np.exp(-(scores**2) / 2)

    def certain_cost(shares):
        loss = np.maximum(prices - 100, 0) - shares * (prices - 100)
        loss += 0.01 * shares * (100 + exit_is_charged * prices)
        return logsumexp(0.1 * loss, b=weights)

    best = minimize_scalar(certain_cost, bounds=(0, 1), method="bounded").x
    costs = {"one_way": 0.01, "exit": exit_is_charged}
    once = rule("utility", interval="1y")
    hedge = strategy(once, book=[leg(expiry=0.25)], costs=costs, risk_aversion=0.1)
    assert hedge.hedger().rebalance(hedge.problem.now, np.zeros(1))[0] == pytest.approx(
        best, abs=0.002
    )


def test_the_rule_converges_as_its_grids_are_refined():
    hedge = strategy(rule("utility", interval="1m"), **REFERENCE)

    def band_today(fineness):
        bands = optimal_policy(hedge.problem, hedge.dates, fineness).bands[0]
        return bands[:, bands.shape[1] // 2]

    rough, used, fine = map(band_today, (0.25, 1, 2))
    assert abs(used - fine).max() < min(abs(rough - fine).max(), 0.001)


def test_far_beyond_its_grid_the_band_still_surrounds_delta():
    hedge = strategy(WEEKLY, **REFERENCE)
    band = hedge.hedger().advise(Tick.at(0.5, [1, 10_000]), np.zeros(2))
    assert (band.lower <= np.array([0, 1]) + 1e-6).all()
    assert (band.upper >= np.array([0, 1]) - 1e-6).all()


@pytest.mark.parametrize("costs", [{"one_way": 0.005}, {"per_trade": 0.05}], ids=str)
@pytest.mark.parametrize("side", ["short", "long"])
@pytest.mark.parametrize("name", ["call", "put", "spread"])
def test_no_other_strategy_has_a_better_indifference_price(name, side, costs):
    rivals = [
        *(rule(kind, interval="1w") for kind in ("black-scholes", "leland", "whalley-wilmott")),
        rule("leland", interval="3w"),
        *(rule("delta-band", interval="1w", width=width) for width in (0.05, 0.15)),
        rule("value-band", interval="1w", threshold=0.3),
    ]
    if name != "spread" and "one_way" in costs:
        rivals.append(rule("zakamouline", interval="1w"))
    book = spread(0.5) if name == "spread" else [leg(name, expiry=0.5)]
    blocks = {"book": book, "side": side, "costs": costs, "market": {"rate": 0.03}}
    scenario = tchedge.load(config(WEEKLY, *rivals, risk_aversion=0.4, **blocks)).scenario
    best, *others = certain_costs(scenario, 25_000)
    for other in others:
        gap = other.minus(best)
        assert gap.value > -2 * gap.standard_error()


@pytest.mark.slow
def test_on_the_reference_call_it_beats_the_published_fit():
    costs = certain_costs(tchedge.load("reference-call").scenario, 200_000)
    utility, zakamouline, *_ = costs
    gap = zakamouline.minus(utility)
    assert utility.value < 9.32
    assert gap.value > 2 * gap.standard_error()
    # The outside figures are rounded, and come from as many paths as ours.
    for cost, outside in zip(costs[1:], (9.32, 9.53, 9.91, 11.39), strict=True):
        assert cost.value == pytest.approx(
            outside, abs=0.005 + 3 * math.sqrt(2) * cost.standard_error()
        )


def test_a_call_and_a_put_hedge_alike_when_the_ends_are_free():
    blocks = {"costs": {"one_way": 0.005, **FREE_ENDS}, "risk_aversion": 0.5, "paths": 500}
    call, put = (results(WEEKLY, book=[leg(k, expiry=0.25)], **blocks)[0] for k in ("call", "put"))
    assert call.pnl == pytest.approx(put.pnl, abs=0.01)


def test_a_few_paths_carrying_the_indifference_price_get_a_warning(caplog):
    tchedge.simulate(config("unhedged", paths=5000, risk_aversion=0.001))
    assert "rests on" not in caplog.text
    row = tchedge.simulate(config("unhedged", paths=5000, risk_aversion=1000)).iloc[0]
    assert "indifference rests on about 1 of 5,000 paths" in caplog.text
    assert math.isfinite(row.indifference)


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        ({"book": [leg("cash-call", amount=1)]}, "only continuous payoffs"),
        ({"market": {"volatility": 0}}, "positive market.volatility"),
        ({"book": [leg(expiry=20)]}, "use a longer interval"),
    ],
)
def test_what_it_does_not_cover_is_refused(blocks, reason):
    with pytest.raises(tchedge.NotCovered, match=reason):
        quote("utility", **REFERENCE | blocks)


@pytest.mark.parametrize("size", [-1000, 1000, 1e7])
def test_a_worthless_leg_of_any_size_changes_neither_quote_nor_rule(size):
    blocks = {"costs": {"one_way": 0.001}, "risk_aversion": 1}
    call = leg(expiry="3m")
    alone, both = (
        strategy(WEEKLY, book=book, **blocks)
        for book in ([call], [call, leg("put", 45, "3m", size)])
    )
    assert (both.quote().value, both.quote().delta) == pytest.approx((4.205, 0.521), abs=0.001)
    assert both.policy.bands == pytest.approx(alone.policy.bands, abs=1e-4)


@pytest.mark.parametrize("strike", [50, 58, 65])
def test_it_stays_best_beside_a_large_bought_wing(strike):
    book = [leg(expiry="3m"), leg("put", strike, "3m", -1000)]
    blocks = {"book": book, "costs": {"one_way": 0.001}, "risk_aversion": 1}
    posed = config("utility", "whalley-wilmott", "black-scholes", **blocks)
    best, *others = certain_costs(tchedge.load(posed).scenario, 10_000)
    for other in others:
        assert other.value - best.value > 2 * other.minus(best).standard_error()


def test_a_wing_out_of_reach_is_hedged_once_the_price_gets_there():
    book = [leg(expiry="3m"), leg("put", 50, "3m", 1000)]
    hedge = strategy(WEEKLY, book=book, **REFERENCE)
    crashed = Tick.at(hedge.dates[5], 50)
    held = hedge.hedger().rebalance(crashed, np.zeros(1))
    assert held == pytest.approx(hedge.marks.delta(crashed), abs=1)


@pytest.mark.parametrize(("size", "aversion"), [(1, 1), (1e4, 0.001), (1e4, 1), (1e6, 1)])
def test_forwards_with_a_fee_trade_only_at_expiries(size, aversion):
    book = [leg("forward", 100, "10d", size), leg("forward", 100, "20d", -size / 3)]
    blocks = {"book": book, "costs": {"per_trade": 0.1}, "risk_aversion": aversion, "paths": 200}
    exact, delta = results("utility", "black-scholes", market={"dividend_yield": 0.02}, **blocks)
    assert exact.outcome.trades.tolist() == delta.outcome.trades.tolist() == [2] * 200
    assert exact.certain_cost().value == pytest.approx(delta.certain_cost().value, abs=0.005)


@pytest.mark.parametrize(
    ("main", "tiny", "ask"), [("1w", "1m", 1.199), ("3m", "1m", 4.205), ("3m", "1d", 4.205)]
)
def test_a_tiny_leg_at_another_expiry_changes_no_quote(main, tiny, ask):
    """So the shares of a leg that expires early go at no cost, and no others do."""
    book = [leg(expiry=main), leg(expiry=tiny, quantity=1e-9)]
    hedge = strategy(WEEKLY, book=book, costs={"one_way": 0.001}, risk_aversion=1)
    assert hedge.quote().value == pytest.approx(ask, abs=0.001)


def test_with_several_expiries_it_meets_the_asymptotic_cost_as_costs_shrink():
    book = [leg(expiry="1w"), leg(expiry="6m", quantity=-1), leg("put", 95, "3m", 2)]
    gaps = []
    for cost in (0.003, 0.0003):
        hedge = strategy(WEEKLY, book=book, costs={"one_way": cost}, risk_aversion=0.5)
        exact = hedge.quote().value - hedge.problem.marks.today()
        gaps.append(abs(exact / Asymptotics(hedge.problem).correction() - 1))
    assert gaps[1] < min(gaps[0], 0.02)
