import math
from pathlib import Path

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
    simulated,
    spread,
    strategy,
    strikes,
    textbook_call,
)
from hypothesis import given
from scipy.integrate import quad
from scipy.optimize import minimize

import tchedge_cli as tchedge
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.band_shape import optimal_band

BAND = rule("whalley-wilmott")
REFERENCE = {"costs": {"one_way": 0.005, "exit": False}, "risk_aversion": 1}
SPOT, GAMMA, TOLERANCE = 100.0, 0.02, 0.8


def shape(gamma=GAMMA, **costs):
    band = optimal_band(Costs(**costs), np.array([SPOT]), np.array([gamma]), TOLERANCE)
    return band.edge[0], band.rebalance[0]


def cost_rate(edge, rebalance, gamma, costs):
    """The rate that the band minimises, over σ² S², written out from its definition."""
    trade = edge - rebalance
    charge = (costs.one_way * SPOT + costs.per_share) * trade + costs.impact * SPOT * trade**2
    charge = max(charge + costs.per_trade, costs.minimum)
    risk = (edge**2 + rebalance**2) / (12 * TOLERANCE)
    return risk + gamma**2 * charge / (edge**2 - rebalance**2)


@pytest.mark.parametrize(("aversion", "ask"), [(0.1, 8.4218), (1, 8.9484)])
def test_ask_agrees_with_an_independent_quadrature(aversion, ask):
    assert quote(BAND, **REFERENCE | {"risk_aversion": aversion}).ask == pytest.approx(
        ask, abs=1e-4
    )


def test_pnl_agrees_with_pfhedge():
    row = simulated(rule("whalley-wilmott", interval=1 / 250), paths=100_000, **REFERENCE)
    at_black_scholes = row["mean"] - row.premium + textbook_call()[0]
    assert at_black_scholes == pytest.approx(-0.815, abs=3 * math.hypot(row.mean_se, 0.004))
    assert row.sd == pytest.approx(1.125, abs=3 * math.hypot(row.sd_se, 0.004))


def test_closed_forms():
    edge = (3 * 0.5 * TOLERANCE * GAMMA**2 / 2) ** (1 / 3)
    assert shape(round_trip=0.01) == pytest.approx((edge, edge))
    assert shape(per_share=0.5) == pytest.approx((edge, edge))
    assert shape(per_trade=0.1) == pytest.approx(((12 * 0.1 * TOLERANCE * GAMMA**2) ** 0.25, 0))
    assert shape(minimum=0.1) == pytest.approx(shape(per_trade=0.1))


@pytest.mark.parametrize("fee", [1e-6, 1e-3, 0.1, 10])
def test_fee_and_proportional_cost_solve_equations_61_and_62(fee):
    edge, back = shape(round_trip=0.01, per_trade=fee)
    scale = TOLERANCE * GAMMA**2
    assert edge * back * (edge + back) == pytest.approx(3 * 0.5 * scale, rel=1e-5)
    assert (edge + back) * (edge - back) ** 3 == pytest.approx(12 * fee * scale, rel=1e-5)


@pytest.mark.parametrize("gamma", [0.001, 0.02, 0.5])
@pytest.mark.parametrize(
    "costs",
    [
        {"per_trade": 0.02, "impact": 0.01},
        {"round_trip": 0.01, "minimum": 0.03},
        {"round_trip": 0.002, "minimum": 0.05, "impact": 0.02},
        {"round_trip": 0.01, "per_share": 0.1, "per_trade": 0.01, "minimum": 0.04, "impact": 0.1},
    ],
)
def test_a_general_minimiser_finds_no_better_band(costs, gamma):
    edge, back = shape(gamma, **costs)
    tariff = Costs(**costs)

    def objective(logs):
        trade, inner = np.exp(logs)
        return math.log(cost_rate(inner + trade, inner, gamma, tariff))

    options = {"xatol": 1e-9, "fatol": 1e-13}
    searches = (minimize(objective, [s, s], method="Nelder-Mead", options=options) for s in (-5, 0))
    best = math.exp(min(search.fun for search in searches))
    assert cost_rate(edge, back, gamma, tariff) == pytest.approx(best, rel=1e-6)
    source = optimal_band(tariff, np.array([SPOT]), np.array([gamma]), TOLERANCE)
    assert source.cost_rate(TOLERANCE)[0] == pytest.approx(best, rel=1e-5)


def test_fixed_cost_correction_has_a_closed_form():
    """The source is σ² S² |Γ| √(fee γ / 3), and S² Γ is a martingale."""
    row = quote(BAND, costs={"per_trade": 0.05}, risk_aversion=0.3)
    value, _, gamma = textbook_call()
    assert row.ask - value == pytest.approx(
        0.04 * 100**2 * gamma * math.sqrt(0.05 * 0.3 / 3), rel=1e-6
    )


def test_correction_with_rates_agrees_with_adaptive_quadrature():
    def mean_source(time):
        def weighted(score):
            spot = 100 * math.exp((0.05 - 0.02 - 0.02) * time + 0.2 * math.sqrt(time) * score)
            gamma = textbook_call(spot, years=1 - time, rate=0.05, dividend=0.02)[2]
            tolerance = math.exp(-0.05 * (1 - time)) / 0.5
            edge = (1.5 * 0.005 * spot * tolerance * gamma**2) ** (1 / 3)
            return 0.04 * spot**2 * edge**2 / (2 * tolerance) * math.exp(-score * score / 2)

        inner = quad(weighted, -7, 7, points=[-0.3, 0, 0.3], epsrel=1e-4)[0]
        return math.exp(-0.05 * time) * inner / math.sqrt(2 * math.pi)

    nodes, weights = np.polynomial.legendre.leggauss(8)
    roots = (nodes + 1) / 2
    expected = sum(w * u * mean_source(1 - u * u) for u, w in zip(roots, weights, strict=True))
    market = {"rate": 0.05, "dividend_yield": 0.02}
    row = quote(BAND, market=market, costs={"one_way": 0.005}, risk_aversion=0.5)
    assert row.total_cost == pytest.approx(expected, rel=1e-3)


def test_quadrature_converges_for_several_expiries():
    book = [*spread(), leg("put", 90, 0.25)]
    costs = {"round_trip": 0.01, "per_trade": 0.01}
    asymptotics = strategy(BAND, book=book, costs=costs, risk_aversion=0.2).asymptotics
    rough, used, fine = (asymptotics.correction(fineness) for fineness in (1, 2, 8))
    assert abs(used - fine) < min(abs(rough - fine), 5e-4)


def test_the_fast_band_is_the_general_one():
    market = {"rate": 0.05, "dividend_yield": 0.03}
    hedge = strategy(BAND, book=[leg("put", quantity=-3)], market=market, **REFERENCE)
    tick = Tick.at(0.4, np.linspace(60, 160, 21))
    edge = hedge.asymptotics.band(tick)[0].edge
    assert hedge.band(tick).upper == pytest.approx(hedge.marks.delta(tick) + edge, abs=1e-12)


@pytest.mark.parametrize("fee", [1e-5, 0.01, 1])
@pytest.mark.parametrize("others", [{}, {"one_way": 0.005}, {"impact": 0.5, "minimum": 0.03}])
def test_screening_out_paths_changes_no_trade(fee, others):
    hedge = strategy(BAND, book=spread(), costs={"per_trade": fee} | others, risk_aversion=1)
    generator = np.random.default_rng(0)
    tick, held = Tick.at(0.5, generator.uniform(60, 160, 20_000)), generator.uniform(0, 1, 20_000)
    np.testing.assert_allclose(
        hedge.hedger().rebalance(tick, held), hedge.band(tick).apply(held), atol=1e-6
    )


def test_drift_subtracts_the_band_of_the_investor_without_options():
    drifting = rule("whalley-wilmott", use_drift=True)
    investment = 0.08 / (100**2 * 0.04)
    gamma = textbook_call()[2]
    for side, own_gamma in (("short", -gamma), ("long", gamma)):
        row = quote(drifting, market={"drift": 0.08}, side=side, **REFERENCE)
        widths = [(0.75 * g * g) ** (1 / 3) for g in (own_gamma + investment, investment)]
        assert row.half_width == pytest.approx(widths[0] - widths[1])
    far = quote(drifting, market={"drift": 0.08}, book=[leg(strike=210)], **REFERENCE)
    assert far.half_width == 0
    assert quote(drifting, **REFERENCE).ask == quote(BAND, **REFERENCE).ask


def test_economies_of_scale_have_the_papers_exponents():
    rows = tchedge.price("economies-of-scale").tail(2)
    size, trade = rows["book.0.quantity"], rows.half_width - rows.rebalance_to

    def exponent(values):
        return np.diff(np.log(values))[0] / np.diff(np.log(size))[0]

    assert exponent(rows.half_width / size) == pytest.approx(-1 / 3, abs=0.005)
    assert exponent(trade / size) == pytest.approx(-5 / 9, abs=0.005)
    assert exponent(trade / rows.half_width) == pytest.approx(-2 / 9, abs=0.005)


def test_a_small_option_added_to_a_book_has_the_marginal_value_and_band():
    """The correction grows as size^(4/3) and the band as size^(2/3): section 5.2."""
    blocks = {"costs": {"one_way": 0.005}, "risk_aversion": 0.001}
    whole = quote(BAND, book=[leg(quantity=1000)], **blocks)
    added = quote(BAND, existing_book=[leg(quantity=1000)], **blocks)
    assert added.total_cost == pytest.approx(4 / 3 * whole.total_cost / 1000, rel=1e-3)
    assert added.half_width == pytest.approx(2 / 3 * whole.half_width / 1000, rel=1e-3)
    assert added.bid > added.black_scholes  # buying one back saves costs


@given(markets, strikes, expiries, cost_rates)
def test_parity_order_and_scaling(market, strike, expiry, cost):
    def priced(kind="call", size=1, rate=cost):
        book = [leg(kind, strike, expiry, size)]
        costs = {"round_trip": rate, "per_trade": size * rate}
        return quote(BAND, book=book, market=market, costs=costs, risk_aversion=0.2 / size)

    call = priced()
    assert call.bid <= call.black_scholes <= call.ask <= priced(rate=2 * cost).ask
    assert priced("put").total_cost == pytest.approx(call.total_cost, abs=1e-9)
    assert priced(size=50).ask == pytest.approx(50 * call.ask)
    assert priced(rate=0).ask == pytest.approx(call.black_scholes)


def test_a_call_and_a_put_hedge_alike_when_the_ends_are_free():
    blocks = {"costs": {"one_way": 0.005, "per_trade": 0.01, **FREE_ENDS}, "risk_aversion": 1}
    weekly = rule("whalley-wilmott", interval="1w")
    call, put = (results(weekly, book=[leg(k)], paths=500, **blocks)[0] for k in ("call", "put"))
    assert call.pnl == pytest.approx(put.pnl, abs=1e-9)


def test_the_mark_at_a_horizon_is_the_quote_on_that_day():
    later = quote(BAND, book=[leg(expiry=0.75)], market={"spot": 108}, **REFERENCE)
    assert strategy(BAND, **REFERENCE).mark(Tick.at(0.25, 108))[0] == pytest.approx(
        later.ask, abs=2e-3
    )


def test_what_it_cannot_quote_is_explained(caplog):
    digital = {"book": [leg("cash-call", amount=10)], **REFERENCE}
    with pytest.raises(tchedge.NotCovered, match="diverges at a digital"):
        quote(BAND, **digital)
    assert math.isfinite(simulated(BAND, paths=200, **digital).sd)
    assert "Its premium and mark here are Black-Scholes" in caplog.text
    with pytest.raises(tchedge.NotCovered, match="impact alone no band is optimal"):
        quote(BAND, costs={"impact": 0.01}, risk_aversion=1)
    with pytest.raises(tchedge.InputError, match="needs risk_aversion"):
        tchedge.price(config(BAND))
    quote(BAND, costs={"one_way": 0.05}, risk_aversion=10)
    assert "its expansion has failed" in caplog.text


def test_the_plot_shows_both_bands_and_the_three_regions(cli):
    short = ("--set", "book.0.expiry=1m")
    assert cli("price", "bands", *short, "--set", "strategies=[]", "--plot", "b.svg").code == 0
    drawing = Path("b.svg").read_text()
    for label in ("(asymptotic): edge", "(exact): rebalance to", "no trade", "buy", "sell"):
        assert label in drawing
