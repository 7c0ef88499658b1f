"""A method that has left its range says so, in whichever command gives the number."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, quote, rule, strategy, warnings_of_tchedge

import tchedge_cli as tchedge
from tchedge_cli.pricing.utility.induction import optimal_policy

PRICES = pd.Series(100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 300).cumsum()))
COMMANDS = {
    "price": tchedge.price,
    "hedge": partial(tchedge.hedge, holding=0),
    "simulate": tchedge.simulate,
    "compare": tchedge.compare,
    "backtest": partial(tchedge.backtest, prices=PRICES),
}
MONTH = [leg(expiry="1m")]
CASES = {
    "expansion has failed": (
        "whalley-wilmott",
        {"book": [leg("put", 80, "6m")], "costs": {"one_way": 0.01}, "risk_aversion": 3},
    ),
    "hardly hedging is cheaper": (
        "whalley-wilmott",
        {"book": MONTH, "costs": {"one_way": 0.005}, "risk_aversion": 0.01},
    ),
    "floored at zero": (
        rule("whalley-wilmott", use_drift=True),
        {"market": {"drift": 0.09}, "costs": {"one_way": 0.0025}, "risk_aversion": 0.001},
    ),
    "set by where it cuts": (
        "utility",
        {"book": [leg(expiry="5d", quantity=1000)], "risk_aversion": 0.1},
    ),
    "all but out of reach": (
        "utility",
        {"book": [leg("put", 70, "3m", 6)], "costs": {"one_way": 0.04}, "risk_aversion": 1},
    ),
}


def said_by(command, settings, **blocks):
    with warnings_of_tchedge() as said:
        COMMANDS[command](config(settings, paths=200, **blocks))
    return " ".join(said)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("words", CASES)
def test_every_command_warns(words, command):
    settings, blocks = CASES[words]
    assert words in said_by(command, settings, **blocks)


@pytest.mark.parametrize("side", ["short", "long"])
@pytest.mark.parametrize("kind", ["whalley-wilmott", "utility", "leland"])
def test_an_ordinary_book_gets_no_warning(kind, side):
    blocks = {"book": MONTH, "costs": {"one_way": 0.002}, "risk_aversion": 0.5, "side": side}
    assert said_by("price", kind, **blocks) == ""


def test_a_negative_bid_for_a_put_is_named_and_the_exact_one_is_positive():
    _, blocks = CASES["expansion has failed"]
    assert "outside the bounds" in said_by("price", "whalley-wilmott", **blocks)
    assert quote(rule("utility", interval="1w"), **blocks).bid == pytest.approx(0.088, abs=0.002)


def test_fees_that_take_lelands_bid_below_zero_are_named():
    assert "outside the bounds" in said_by("price", "leland", costs={"per_trade": 1})


@pytest.mark.parametrize(("size", "warns"), [(1, False), (30, False), (50, True), (1000, True)])
def test_the_warning_comes_where_the_cut_moves_the_band_on_some_date(size, warns):
    blocks = {"book": [leg(expiry="1m", quantity=size)], "costs": {"one_way": 0.0025}}
    hedge = strategy("utility", risk_aversion=0.1, **blocks)
    assert bool(list(hedge.doubts())) == warns
    wider = optimal_policy(hedge.problem, hedge.dates, cut=9.0)
    middle = len(wider.grid.axis) // 2
    moved = np.abs(wider.bands - hedge.policy.bands)[:, :, middle - 24 : middle + 25].max() / size
    assert (moved > 0.01) == warns


def test_an_error_is_judged_against_the_cost_and_not_the_largest_leg():
    """At so small a cost the lattice cannot resolve the band."""
    blocks = {"costs": {"one_way": 1e-6}, "risk_aversion": 5}
    book = [leg(expiry="1m"), leg("put", 40, "1m", 10_000)]
    assert "may be off by" in said_by("price", "utility", book=book, **blocks)


@pytest.mark.parametrize("strike", [72, 73, 74, 75, 76, 78])
def test_utility_warns_before_a_sold_wing_takes_it_far_from_delta(strike):
    book = [leg(expiry="1m", quantity=10), leg("put", strike, "1m", 10_000)]
    hedge = strategy("utility", book=book, costs={"one_way": 0.001}, risk_aversion=0.002)
    target = hedge.hedger().enter_free(hedge.problem.now)[0]
    assert list(hedge.doubts()) or target == pytest.approx(5.1, abs=1.5)


def test_a_worthless_later_leg_adds_no_fees():
    books = MONTH, [*MONTH, leg(strike=1000)]
    alone, both = (quote("leland", book=book, costs={"per_trade": 0.01}).ask for book in books)
    assert both == pytest.approx(alone)


@pytest.mark.parametrize(("expiry", "is_noted"), [("1w", True), ("5d", False)])
def test_shares_that_outlast_their_leg_are_noted(expiry, is_noted, caplog):
    caplog.set_level("INFO", "tchedge")
    tchedge.simulate(config("leland", book=[*MONTH, leg(expiry=expiry)], paths=10))
    assert ("is not one of its dates" in caplog.text) == is_noted


def test_a_strike_in_percent_is_doubted():
    assert "not a share of the spot" in said_by("price", "leland", book=[leg(strike="95%")])
