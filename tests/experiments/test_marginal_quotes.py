"""Against an existing book, a quote is accurate relative to the new legs."""

import math

import numpy as np
import pytest
from builders import config, cost_for, leg, quote, rule, spread, textbook_call

import tchedge_cli as tchedge

NEW = [leg(strike=105, expiry="3m")]


def call_spreads(size):
    return [leg(expiry="6m", quantity=size), leg(strike=110, expiry="6m", quantity=-size)]


@pytest.mark.parametrize("size", [1e3, 1e5, 1e8])
def test_leland_agrees_with_finite_differences_on_one_grid(size, caplog):
    row = quote("leland", book=NEW, existing_book=call_spreads(size), costs={"one_way": 0.001})
    assert row.bid <= row.ask
    assert (row.bid, row.ask) == pytest.approx((2.122, 2.122), abs=0.002)
    assert (row.delta, row.first_trade) == pytest.approx((0.318, 0.318), abs=0.002)
    assert row.error_estimate < 0.001
    assert not caplog.text


@pytest.mark.parametrize("size", [1e3, 1e5, 1e8])
def test_the_asymptotic_quote_does_not_depend_on_the_size_of_the_book(size):
    blocks = {"costs": {"one_way": 0.001}, "risk_aversion": 1 / size}
    row = quote("whalley-wilmott", book=NEW, existing_book=call_spreads(size), **blocks)
    assert row.bid <= row.ask
    assert (row.bid, row.ask) == pytest.approx((2.1, 2.1), abs=0.001)


@pytest.mark.parametrize("size", [1e3, 1e7])
def test_one_more_of_the_same_option_costs_the_derivative_of_the_whole(size):
    blocks = {"costs": {"one_way": 0.005}, "risk_aversion": 1 / size}
    weekly, call = rule("utility", interval="1w"), leg(expiry="3m")
    more, fewer = (
        quote(weekly, book=[call | {"quantity": size * share}], **blocks).total_cost
        for share in (1.2, 0.8)
    )
    row = quote(weekly, book=[call], existing_book=[call | {"quantity": size}], **blocks)
    assert row.bid <= row.ask
    assert row.total_cost == pytest.approx((more - fewer) / (0.4 * size), rel=0.02)
    assert row.delta == pytest.approx(textbook_call(years=0.25)[1], abs=0.01)


def test_utility_is_near_the_asymptotic_quote_of_an_option_that_outlives_the_book():
    posed = config(
        *("utility", "whalley-wilmott"),
        book=[leg(strike=105, expiry="6m")],
        existing_book=[leg(expiry="1m", quantity=1000)],
        costs={"one_way": 0.001},
        risk_aversion=0.001,
    )
    exact, asymptotic = tchedge.price(posed).itertuples()
    assert exact.black_scholes < exact.bid < exact.ask
    assert (exact.bid, exact.ask) == pytest.approx((asymptotic.bid, asymptotic.ask), abs=0.025)


@pytest.mark.parametrize("number", [0.5, 1.5])
def test_a_bought_call_is_worth_the_high_variance_to_a_large_seller_of_calls(number):
    """On either solver's grid, since the new strike is a concave kink."""
    existing = [leg(expiry="3m", quantity=1e6)]
    row = quote("leland", book=NEW, existing_book=existing, costs=cost_for(number))
    value, delta, _ = textbook_call(strike=105, years=0.25, sigma=0.2 * math.sqrt(1 + number))
    assert row.method != "closed form"
    assert (row.ask, row.delta) == pytest.approx((value, delta), abs=0.001)
    # In the last days, the calls at 100 have no gamma left at 105.
    assert value - 0.02 < row.bid < row.ask


def test_an_offsetting_option_costs_less_than_black_scholes():
    costs, bought = cost_for(0.3), [leg(quantity=-10)]
    alone, marginal = (quote("leland", costs=costs, existing_book=held) for held in ([], bought))
    assert marginal.black_scholes == alone.black_scholes
    assert marginal.ask == pytest.approx(alone.bid)
    assert marginal.ask < marginal.black_scholes


@pytest.mark.parametrize("kind", ["leland", "whalley-wilmott", "utility"])
def test_for_books_of_one_size_it_is_the_difference_of_whole_quotes(kind):
    blocks, rules = {"costs": {"one_way": 0.002}, "risk_aversion": 0.5}, rule(kind, interval="1w")
    first, second = spread()[0], leg(strike=110, expiry=0.5, quantity=-1)
    rows = [
        quote(rules, book=book, existing_book=held, **blocks)
        for book, held in (([second], [first]), ([first, second], []), ([first], []))
    ]
    marginal, whole, before = rows
    errors = np.nansum([row.error_estimate for row in rows])
    assert marginal.ask == pytest.approx(whole.ask - before.ask, abs=errors)
    assert marginal.delta == pytest.approx(whole.delta - before.delta, abs=0.001)


def test_a_book_too_large_for_floating_point_is_owned_up_to(caplog):
    row = quote("black-scholes", book=NEW, existing_book=[leg(quantity=1e12)])
    assert abs(row.ask - row.black_scholes) < row.error_estimate
    assert "may be off by" in caplog.text


def test_a_bid_that_saves_fees_may_lie_above_the_ask_and_says_so(caplog):
    row = quote("leland", existing_book=[leg()], costs={"per_trade": 0.01})
    assert row.bid == pytest.approx(row.ask + 2.51)
    assert "its bid is above its ask" in caplog.text
