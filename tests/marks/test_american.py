"""American legs: their own value, implied volatility and greeks."""

import numpy as np
import pytest
from builders import config, expiries, leg, markets, rule, strikes, warnings_of_tchedge
from hypothesis import given

import tchedge_cli as tchedge
from tchedge_cli.numerics import early_exercise

MARKET = {"date": "2026-12-18", "calendar": "NYSE", "rate": 0.04}
DIVIDEND = {"dividends": [{"date": "2027-02-12", "amount": 1.5}]}
EARLY_DIVIDEND = {"dividends": [{"date": "2027-01-12", "amount": 1.5}]}
DEEP = leg("put", 115, "2027-06-17", american=True, volatility=0.25)


def greeks(option, **market):
    return tchedge.greeks(config(book=[option], market=MARKET | market)).iloc[0]


@pytest.mark.parametrize(
    ("option", "market", "volatility", "value", "delta"),
    [
        (leg("put", 115, "2027-06-17"), {}, 0.25, 16.1716, -0.7757),
        (leg("put", 100, "2027-03-19"), {}, 0.25, 4.5503, -0.4542),
        (leg("put", 120, "2027-12-17"), {}, 0.30, 23.1062, -0.6857),
        (leg("call", 95, "2027-02-19"), DIVIDEND, 0.25, 7.2063, 0.7369),
        (leg("put", 105, "2027-02-19"), EARLY_DIVIDEND, 0.25, 7.8333, -0.7065),
    ],
)
def test_agreement_with_the_finite_differences_of_quantlib_1_44(
    option, market, volatility, value, delta
):
    """QuantLib lets a call be exercised on the ex-date itself, so it was given the day before."""
    row = greeks(option | {"american": True, "price": value}, **market)
    assert row.value == pytest.approx(value, abs=1e-7)
    assert row.volatility == pytest.approx(volatility, abs=2e-4)
    assert row.delta == pytest.approx(delta, abs=3e-4)


def test_the_premium_converges_as_the_steps_shrink(monkeypatch):
    def premium(steps):
        monkeypatch.setattr(early_exercise, "_STEPS", steps)
        put = early_exercise.AmericanOption(-1, 115, 0.5, 0.18, 100, 0.04, 0, ())
        return early_exercise.premiums([put])[0]

    used, finer, finest = map(premium, (48, 192, 1000))
    assert 3 * abs(finer - finest) < abs(used - finest) < 0.002


def test_the_greeks_are_the_derivatives_of_the_american_value():
    def value(**changes):
        return greeks(DEEP | {"volatility": changes.pop("sigma", 0.25)}, **changes).value

    row = greeks(DEEP)
    assert row.gamma == pytest.approx(value(spot=101) - 2 * value() + value(spot=99), rel=0.03)
    assert row.vega == pytest.approx((value(sigma=0.255) - value(sigma=0.245)) / 0.01, rel=0.01)
    assert row.rho == pytest.approx((value(rate=0.042) - value(rate=0.038)) / 0.004, rel=0.01)
    days = value(date="2026-12-21") - value(date="2026-12-15")
    assert row.theta == pytest.approx(days * 365 / 6, rel=0.03)


@given(markets, strikes, expiries)
def test_it_is_worth_at_least_its_twin_and_its_payoff_and_scales(market, strike, expiry):
    book = [
        leg(kind, strike, expiry, american=style)
        for kind in ("call", "put")
        for style in (True, False)
    ]
    call, twin_call, put, twin_put, _ = tchedge.greeks(config(book=book, market=market)).value
    assert call >= max(twin_call, market["spot"] - strike) - 1e-9
    assert put >= max(twin_put, strike - market["spot"]) - 1e-9
    larger = config(
        book=[book[2] | {"strike": 7 * strike}], market=market | {"spot": 7 * market["spot"]}
    )
    assert tchedge.greeks(larger).value[0] == pytest.approx(7 * put)


def test_a_put_marked_at_its_payoff_is_as_good_as_exercised():
    row = greeks(leg("put", 130, "2027-06-17", american=True, mark=30), volatility=0.6)
    assert (row.value, row.delta, row.gamma, row.theta) == pytest.approx((30, -1, 0, 0), abs=1e-7)
    with pytest.raises(tchedge.InputError, match="between 30 and"):
        greeks(leg("put", 130, "2027-06-17", american=True, price=29.5))


@pytest.mark.parametrize("others", [[], [leg("call", 120, "2027-03-19", -0.5, volatility=0.2)]])
def test_every_rule_and_quote_centres_on_the_american_marks(others):
    rules = ["black-scholes", "leland", "whalley-wilmott", rule("delta-band", width=0), "utility"]
    rules += [] if others else ["modified-leland", "zakamouline"]
    blocks = {"costs": {"one_way": 1e-9}, "risk_aversion": 0.01, "market": MARKET}
    posed = config(*rules, book=[DEEP, *others], **blocks)
    book = tchedge.greeks(posed).iloc[-1]
    assert np.allclose(tchedge.hedge(posed, holding=0).target, book.delta, atol=0.005)
    assert np.allclose(tchedge.price(posed)[["bid", "ask"]].dropna(), book.value, atol=0.002)


def test_a_rules_own_volatility_moves_the_exercise_boundary_too():
    posed = config(rule("black-scholes", volatility=0.12), book=[DEEP], market=MARKET)
    assert tchedge.hedge(posed, holding=0).target[0] == pytest.approx(-1)


@pytest.mark.parametrize(("strike", "warns"), [(115, True), (85, False)])
def test_a_simulation_holds_the_european_twin_and_says_so_where_it_matters(strike, warns):
    def run(style):
        book = [DEEP | {"strike": strike, "american": style}]
        return tchedge.simulate(config("black-scholes", book=book, market=MARKET, paths=200))

    with warnings_of_tchedge() as said:
        assert run(True).equals(run(False))
    assert any("as European ones" in each for each in said) == warns


def binomial_put(strike, years, rate, variance_by, steps=2000):
    """A tree on a spot of 100, whose steps have equal variance and so unequal lengths."""
    fine = np.linspace(0, years, 10_001)
    times = np.interp(np.linspace(0, variance_by(years), steps + 1), variance_by(fine), fine)
    jump, values = (variance_by(years) / steps) ** 0.5, np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        forwards = 100 * np.exp(jump * np.arange(-step, step + 1, 2)) / np.cosh(jump) ** step
        exercised = strike * np.exp(-rate * times[step]) - forwards
        values = np.maximum((values[1:] + values[:-1]) / 2, exercised)
    return values[0]


@pytest.mark.parametrize(("first", "then"), [(0.6, 0.1), (0.1, 0.4)])
def test_early_exercise_follows_steps_of_volatility(first, then):
    steps = [{"until": 0.5, "value": first}, {"until": 1, "value": then}]
    posed = config(
        book=[leg("put", 110, american=True)], market={"volatility": steps, "rate": 0.05}
    )
    tree = binomial_put(
        110, 1, 0.05, lambda t: first**2 * np.minimum(t, 0.5) + then**2 * np.maximum(t - 0.5, 0)
    )
    assert tchedge.greeks(posed).value[0] == pytest.approx(tree, abs=0.04)


def test_a_put_that_is_due_costs_nothing_to_hedge_and_is_bid_at_its_payoff():
    rules = ["leland", "whalley-wilmott", "utility"]
    posed = config(*rules, book=[DEEP], market=MARKET | {"spot": 70}, costs={"one_way": 0.005})
    rows = tchedge.price(posed | {"risk_aversion": 1, "side": "long"})
    assert rows.bid.tolist() == pytest.approx([45] * 3)
    assert rows.delta.tolist() == pytest.approx([-1] * 3)


def test_on_the_eve_of_an_ex_date_a_call_is_exercised_now_or_never():
    eve = {"date": "2027-02-11", "volatility": 0.25} | DIVIDEND
    out, within = (leg("call", strike, "2027-02-12") for strike in (101, 99))
    assert greeks(out | {"american": True}, **eve).value == pytest.approx(greeks(out, **eve).value)
    row = greeks(within | {"american": True}, **eve)
    assert (row.value, row.delta) == pytest.approx((1, 1), abs=1e-3)


def test_a_plugin_that_changes_the_volatility_moves_the_exercise_boundary_too():
    tchedge.strategy("other")(lambda state, held: state.at_volatility(0.4).delta)
    posed = config("other", rule("black-scholes", volatility=0.4), book=[DEEP], market=MARKET)
    ours, built_in = tchedge.hedge(posed, holding=0).target
    assert ours == pytest.approx(built_in)


def test_every_greek_has_the_sign_and_the_size_of_the_quantity():
    columns = ["value", "delta", "gamma", "vega", "theta", "rho"]
    one, sold = (greeks(DEEP | {"quantity": quantity})[columns].tolist() for quantity in (1, -3))
    assert sold == pytest.approx([-3 * each for each in one])
