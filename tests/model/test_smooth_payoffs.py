"""Power, log and curve legs. Outside values are the closed forms of the smooth payoffs."""

import math

import pytest
from builders import FREE_ENDS, butterfly, config, leg, markets, quote, rule, simulated
from hypothesis import given
from hypothesis import strategies as st

import tchedge_cli as tchedge

COSTS = {"round_trip": 0.01} | FREE_ENDS
WEEKLY = rule("leland", interval="1w")


def curve(points, expiry=0.25):
    return {"type": "curve", "points": points, "expiry": expiry}


@pytest.mark.parametrize(
    ("option", "fair", "ask"),
    [(leg("power", exponent=2), 109.41743, 110.68379), (leg("log"), -2.85369, -2.30639)],
)
def test_black_scholes_and_lelands_ask(option, fair, ask):
    row = quote(WEEKLY, book=[option], market={"rate": 0.05}, costs=COSTS)
    assert (row.black_scholes, row.ask) == pytest.approx((fair, ask), abs=1e-4)


@given(markets, st.sampled_from([-1, 0.5, 2, 3]))
def test_a_power_has_its_closed_form_value_and_delta(market, power):
    row = quote("black-scholes", book=[leg("power", expiry=0.5, exponent=power)], market=market)
    drift = power * (market["rate"] - market["dividend_yield"]) - market["rate"]
    drift += power * (power - 1) * market["volatility"] ** 2 / 2
    value = 100 * (market["spot"] / 100) ** power * math.exp(drift / 2)
    assert (row.ask, row.delta) == pytest.approx((value, power * value / market["spot"]), rel=1e-5)


@pytest.mark.parametrize("revisions", [16, 400])
def test_the_strip_is_finer_than_a_step_so_a_log_contracts_error_is_that_of_its_variance(revisions):
    row = simulated(rule("black-scholes", revisions=revisions), book=[leg("log")], paths=4000)
    assert row.sd == pytest.approx(100 * 0.04 / math.sqrt(2 * revisions), abs=4 * row.sd_se)


@pytest.mark.parametrize("settings", [WEEKLY, "whalley-wilmott", "utility"])
def test_a_curve_is_the_options_that_it_is_made_of_even_with_a_dividend(settings):
    posed = {"costs": COSTS, "risk_aversion": 1}
    posed["market"] = {"dividends": [{"date": 0.1, "amount": 1}, {"date": 0.4, "amount": 2}]}
    tent, later = curve([[80, 0], [90, 0], [100, 10], [110, 0], [120, 0]]), leg("put", expiry=0.5)
    ours, legs = (quote(settings, book=[*book, later], **posed) for book in ([tent], butterfly()))
    assert (ours.bid, ours.ask, ours.delta) == pytest.approx((legs.bid, legs.ask, legs.delta), 1e-3)


def test_a_curve_goes_on_past_its_ends():
    line = curve([[99, 1], [101, 5]])
    assert quote(book=[line], market={"spot": 120}).ask == pytest.approx(43)


def test_the_strips_error_is_stated_and_a_stored_result_runs_again(cli):
    ran = cli("price", "smooth", "-o", "r.json")
    assert "is a strip of" in ran.err
    assert tchedge.price("r.json").ask.tolist() == tchedge.price("smooth").ask.tolist()


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        (leg("power"), "exponent: missing"),
        (leg(exponent=2), "exponent: remove it"),
        (leg("power", exponent=1), "use a forward"),
        (leg("power", expiry=30, exponent=9), "extreme prices"),
        (curve([[100, 0], [90, 1]]), "higher price"),
        (curve([[100, 0], [110]]), "as in"),
        (curve([[90, 0], [100, 1]]) | {"strike": 1}, "points instead"),
        ({"type": "log", "expiry": 1}, "strike: missing"),
    ],
)
def test_a_leg_that_is_not_whole_is_refused(option, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        tchedge.load(config(book=[option]))


def test_a_strip_holds_in_a_much_more_volatile_world_or_is_refused():
    posed = {"book": [leg("power", exponent=2)], "market": {"volatility": 0.1}}
    value = quote(world={"volatility": 0.5}, **posed).world_value
    assert value == pytest.approx(100 * math.exp(0.25), rel=1e-5)
    jumps = {"jumps": {"intensity": 1, "mean": -0.3, "sd": 0.3}}
    exact = 2 + 100 * (math.exp(-0.255) - 0.7)  # minus 100 times the mean log return
    assert quote(book=[leg("log")], world=jumps).world_value == pytest.approx(exact, abs=1e-3)
    with pytest.raises(tchedge.InputError, match="in this world"):
        quote(book=[leg("log")], world={"volatility": 0.4, "elasticity": -1})
