"""Books whose legs are marked at other volatilities than that at which prices move."""

import math

import numpy as np
import pytest
from builders import (
    config,
    leg,
    leland_number,
    quote,
    rule,
    strategy,
    textbook_call,
    warnings_of_tchedge,
)
from scipy.integrate import quad

import tchedge_cli as tchedge
from tchedge_cli.pricing.utility.lattice import Lattice

PUT = [leg("put", 88, "21d", 5000, volatility=0.32)]
CONDOR = [
    leg("put", 88, "21d", -5000, volatility=0.31),
    leg("put", 93, "21d", 5000, volatility=0.25),
    leg("call", 105, "21d", 5000, volatility=0.13),
    leg("call", 109, "21d", -5000, volatility=0.14),
]
DESK = {"market": {"volatility": 0.16}, "costs": {"per_share": 0.01}, "risk_aversion": 8e-5}


@pytest.mark.parametrize(
    ("book", "free", "band"), [(PUT, -366, (-406, -284)), (CONDOR, 48, (-40, 136))]
)
def test_utility_agrees_with_an_independent_programme(book, free, band):
    """That programme's edges are good to 4 shares."""
    posed = config("utility", book=book, **DESK)
    row = tchedge.hedge(posed, holding=0).iloc[0]
    assert (row.lower, row.upper) == pytest.approx(band, abs=4)
    assert tchedge.hedge(posed, {"costs": None}, holding=0).target[0] == pytest.approx(free, abs=4)


@pytest.mark.parametrize("book", [PUT, CONDOR])
def test_every_rule_goes_to_the_marked_delta_as_costs_vanish(book):
    timed = ("black-scholes", "leland", rule("risk-reward", horizon="1m", ratio=1e-4))
    rules = (*timed, "whalley-wilmott", rule("utility", interval="1/20d"))
    posed = config(*rules, book=book, **DESK | {"costs": {"per_share": 1e-7}})
    delta = tchedge.greeks(posed).delta.iloc[-1]
    assert tchedge.hedge(posed, holding=0).target.tolist() == pytest.approx([delta] * 5, abs=6)


def test_lelands_equation_agrees_with_its_solution_for_one_sold_option():
    """With gamma of one sign it is linear, and U is an integral of Black-Scholes gammas."""
    hedge = strategy("leland", book=[leg(expiry=0.25, volatility=0.3)], costs={"one_way": 0.002})
    number = leland_number(0.004, 1 / 252)

    def rate(time):
        variance = 0.04 * (1 + number) * time + 0.09 * (0.25 - time)
        return 0.04 * number * 100**2 * textbook_call(sigma=math.sqrt(variance))[2] / 2

    assert hedge.surface.value(hedge.problem.now)[0] == pytest.approx(
        quad(rate, 0, 0.25)[0], rel=2e-3
    )


@pytest.mark.parametrize("kind", ["leland", "utility"])
def test_a_tiny_skew_changes_a_quote_little(kind):
    def row(**own):
        book = [leg(strike=95, expiry="2w", **own), leg(strike=105, expiry="1m", quantity=-2)]
        return quote(kind, book=book, costs={"one_way": 0.001}, risk_aversion=0.5)

    plain, skewed = row(), row(volatility=0.20001)
    assert skewed.total_cost == pytest.approx(plain.total_cost, rel=0.005)
    assert skewed.delta == pytest.approx(plain.delta, abs=0.001)


def test_the_lattice_converges_to_the_asymptotic_cost_of_tracking_the_marks():
    posed = {"book": CONDOR, **DESK | {"costs": {"per_share": 0.002}}}
    moves = np.diff(
        [Lattice(strategy("utility", **posed).problem).solved(n).cost for n in (80, 320, 1280)]
    )
    assert abs(moves[1]) < abs(moves[0]) / 2.5
    exact, asymptotic = (quote(kind, **posed).total_cost for kind in ("utility", "whalley-wilmott"))
    assert exact == pytest.approx(asymptotic, rel=0.02)


def test_a_worthless_bought_leg_leaves_lelands_closed_form():
    alone, both = (
        quote("leland", book=book, **DESK) for book in (PUT, [*PUT, leg("call", 170, "5d", -5000)])
    )
    assert both.ask == pytest.approx(alone.ask)


def test_compare_says_when_a_rule_wins_by_betting_against_the_marks():
    def said(book):
        rules = (rule("utility", volatility=0.16, name="bet"), rule("black-scholes", interval="1d"))
        with warnings_of_tchedge() as warnings:
            tchedge.compare(config(*rules, book=book, paths=5000, **DESK))
        return [each for each in warnings if each.startswith("bet: it wins by assuming")]

    assert said(PUT)
    assert not said([leg("put", 98, "21d", 5000)])


HESTON = {"heston": {"long_run": 0.22, "reversion": 4, "vol_of_vol": 0.6, "correlation": -0.7}}
VEGA = {"market": {"spot": 2500, "volatility": 0.22}, "book": [leg("put", 2375, "3m", 5000)]}


@pytest.mark.parametrize("premium", ["market", "own"])
def test_under_heston_a_days_risk_includes_the_marks_vega(premium):
    """A day's P&L is the world's slopes times the moves, less the hedge's gain, plus gamma."""

    def value(spot=2500, variance=0.22**2):
        world = HESTON | {"volatility": variance**0.5}
        posed = config(world=world, **VEGA)
        return tchedge.price(posed, {"market.spot": spot}).iloc[0]

    heston = HESTON["heston"]
    by_price = 2500 * ((value(2501).world_value - value(2499).world_value) / 2 - value().delta)
    by_variance = (value(variance=0.0494).world_value - value(variance=0.0474).world_value) / 0.002
    by_noise = heston["vol_of_vol"] * by_variance
    rate = by_price**2 + 2 * heston["correlation"] * by_price * by_noise + by_noise**2
    posed = config("black-scholes", world=HESTON, horizon="1d", paths=50_000, **VEGA)
    row = tchedge.simulate(posed, {"simulation.premium": premium}, explain=True).iloc[0]
    day = 0.22**2 / 252
    by_gamma = 2500**2 * (value(2501).delta - value(2499).delta) / 2 * day
    assert row.sd == pytest.approx((rate * day + by_gamma**2 / 2) ** 0.5, rel=0.02)
    assert row.pnl_edge == pytest.approx(0, abs=1e-6)
    assert row.pnl_vega_se > 0.9 * row.mean_se


def test_marks_stay_put_where_the_variance_does_what_was_expected():
    calm = {"volatility": 0.4, "heston": HESTON["heston"] | {"vol_of_vol": 0}}
    posed = config("unhedged", world=calm, horizon="1m", paths=200, **VEGA)
    parts = tchedge.simulate(posed, by_path=True, explain=True)
    assert parts.pnl_vega.abs().max() < 1e-3 * parts.pnl.std()


@pytest.mark.parametrize(("own", "is_said"), [(0.22, False), (0.4, True)])
def test_a_closed_form_far_from_the_markets_volatility_says_what_it_assumes(own, is_said, caplog):
    caplog.set_level("INFO", "tchedge")
    tchedge.price(config("leland", book=[leg(volatility=own)], costs={"one_way": 0.001}))
    assert ("each leg's own volatility" in caplog.text) == is_said
