"""Volatility that depends on the price. Outside values are Schroder's and an independent PDE's."""

import numpy as np
import pytest
from builders import FREE_ENDS, config, leg, quote, rule, simulated, spread, textbook_call
from scipy.stats import ncx2

import tchedge_cli as tchedge
from tchedge_cli.dynamics import elasticity

MARKET = {"rate": 0.05}
COSTS = {"round_trip": 0.01} | FREE_ENDS
MAKER = {"horizon": "1m", "ratio": 0.5}


def world(beta, **more):
    return {"world": {"elasticity": beta, **more}, "market": MARKET}


def test_the_reference_call_and_lelands_quotes_for_it():
    row = quote(rule("leland", interval="1w", model="world"), costs=COSTS, **world(-0.5))
    assert row.world_value == pytest.approx(10.45389, abs=1e-5)
    assert (row.ask, row.delta, row.bid) == pytest.approx((11.4695, 0.6116, 9.2875), abs=2e-4)


@pytest.mark.parametrize(("beta", "sigma"), [(-0.5, 0.2), (-1, 0.8), (-3, 0.3), (0.7, 0.2)])
def test_paths_the_closed_form_and_the_equation_agree_even_where_prices_reach_zero(beta, sigma):
    book = [leg("put", 80), leg("call", 110, 0.5), leg("cash-call", 100, amount=5)]
    posed = config(rule("unhedged", interval=0.25), book=book, paths=200_000)
    posed |= {"world": {"elasticity": beta, "volatility": sigma}}
    posed["market"] |= MARKET
    value, paths = tchedge.price(posed).world_value[0], tchedge.simulate(posed).iloc[0]
    assert paths.break_even == pytest.approx(value, abs=4 * paths.break_even_se)
    leland = {"strategies": [rule("leland", model="world")], "costs": {"round_trip": 1e-9}}
    assert tchedge.price(posed | leland).ask[0] == pytest.approx(value, rel=2e-4)


def test_a_price_that_reaches_zero_stays_there():
    posed = config("black-scholes", book=[leg("put")], paths=2000, **world(-1, volatility=0.8))
    frame = tchedge.simulate(posed, by_path=True)
    # At β = −1 the price is a Brownian motion, which touches zero twice as often as it ends below.
    assert (frame.final_spot < 1e-6).mean() == pytest.approx(0.2, abs=0.03)
    assert not frame.final_spot.between(1e-9, 1e-3).any()


@pytest.mark.parametrize("beta", [-1e-4, 1e-4])
@pytest.mark.parametrize(
    "settings", [rule("leland"), rule("risk-reward", **MAKER), rule("whalley-wilmott")]
)
def test_as_the_elasticity_vanishes_rules_are_the_plain_ones(beta, settings):
    posed = {"book": spread(), "costs": {"round_trip": 0.002}, "risk_aversion": 1} | world(beta)
    knowing, plain = (quote(settings | {"model": model}, **posed) for model in ("world", "market"))
    assert knowing.world_value == pytest.approx(plain.black_scholes, abs=2e-4)
    assert knowing.first_trade == pytest.approx(plain.first_trade, abs=1e-3)
    if settings["type"] != "whalley-wilmott":
        assert (knowing.bid, knowing.ask) == pytest.approx((plain.bid, plain.ask), abs=1e-3)


def test_the_normal_form_of_the_chi_squared_law_where_it_takes_over():
    points = 1e5 + np.linspace(-3000, 3000, 13)
    assert elasticity._chi_squared(points, 7, 1e5) == pytest.approx(
        ncx2.cdf(points, 7, 1e5), abs=1e-8
    )


def test_the_worlds_delta_replicates_and_black_scholes_does_not():
    def errors(kind):
        return [simulated(rule(kind, revisions=n), paths=4000, **world(-2)).sd for n in (100, 1600)]

    (coarse, fine), (_, wrong) = errors("minimum-variance"), errors("black-scholes")
    assert coarse / fine == pytest.approx(4, rel=0.1)
    assert wrong > 3 * fine


def test_utility_earns_its_quote_and_beats_the_rule_that_ignores_the_world():
    rules = [rule("utility", interval="1w", model=model) for model in ("world", "market")]
    posed = config(*rules, costs=COSTS, risk_aversion=0.3, paths=50_000, **world(-1.5))
    (_, knowing), (_, plain) = tchedge.simulate(posed).iterrows()
    assert knowing.indifference == pytest.approx(knowing.premium, abs=4 * knowing.indifference_se)
    assert knowing.indifference < plain.indifference


def test_dividends_are_escrowed_in_this_world_too():
    posed = world(-1e-4) | {"market": {"dividends": [{"date": 0.5, "amount": 3}]}}
    row = quote("minimum-variance", **posed)
    assert (row.ask, row.delta) == pytest.approx(textbook_call(spot=97)[:2], abs=2e-4)


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        (world(-1, jumps={"intensity": 1}), "does not combine"),
        (world(1, volatility=0.7), "explode"),
        ({"world": {"jumps": {"intensity": 1, "sd": 0.1}}}, "only world.elasticity"),
        (world(-1) | {"costs": {"round_trip": 0.05}, "side": "long"}, "'model: world'"),
    ],
)
def test_what_it_does_not_cover_is_refused(blocks, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        quote(rule("leland", model="world"), **blocks)


@pytest.mark.parametrize(
    "moves",
    [{"elasticity": -0.5}, {"heston": {"long_run": 0.2, "reversion": 2, "vol_of_vol": 0.3}}],
)
def test_at_a_horizon_utility_keeps_the_premium_that_it_has_not_yet_earned(moves):
    posed = {"costs": COSTS, "risk_aversion": 0.5, "book": [leg(expiry=0.5)], "world": moves}
    row = simulated(rule("utility", interval="1w", model="world"), horizon="1w", **posed)
    assert abs(row["mean"]) < 0.1 * (row.premium - quote(**posed).world_value)


def test_an_american_put_is_worth_its_payoff_at_least():
    row = quote(
        "minimum-variance", book=[leg("put", 135, american=True)], **world(-1, volatility=0.3)
    )
    assert row.ask == pytest.approx(35, abs=0.01)
