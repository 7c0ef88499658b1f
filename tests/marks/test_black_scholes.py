import math
from dataclasses import replace

import numpy as np
import pytest
from builders import config, expiries, leg, markets, strikes
from hypothesis import given
from scipy import integrate, stats
from scipy.special import ndtr

import tchedge_cli as tchedge
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.book import LEG_SHAPES, Book, Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.numerics.black_scholes import expected_payoff
from tchedge_cli.numerics.normal import normal_cdf

MARKET = Market(100, Curve((0.3, 0.2), (0.2,)), rate=0.05, dividend_yield=0.02)
PAYS = {
    "call": lambda s: max(s - 100, 0),
    "put": lambda s: max(100 - s, 0),
    "cash-call": lambda s: 7 * (s >= 100),
    "cash-put": lambda s: 7 * (s < 100),
    "asset-call": lambda s: s * (s >= 100),
    "asset-put": lambda s: s * (s < 100),
    "forward": lambda s: s - 100,
}


def book_value(book, market):
    return tchedge.greeks(config(book=book, market=market)).value.iloc[-1]


@pytest.mark.parametrize(
    ("option", "market", "haug"),
    [
        (leg("call", 65, 0.25), (60, 0.3, 0.08, 0), 2.1334),
        (leg("put", 95, 0.5), (100, 0.2, 0.1, 0.05), 2.4648),
        (leg("cash-put", 80, 0.75, amount=10), (100, 0.35, 0.06, 0.06), 2.6710),
    ],
)
def test_haugs_values(option, market, haug):
    market = dict(zip(("spot", "volatility", "rate", "dividend_yield"), market, strict=True))
    assert book_value([option], market) == pytest.approx(haug, abs=5e-5)


@pytest.mark.parametrize("kind", LEG_SHAPES)
def test_value_is_the_discounted_expected_payoff(kind):
    variance = 0.3**2 * 0.2 + 0.2**2 * 0.5
    law = stats.lognorm(math.sqrt(variance), scale=100 * math.exp(0.03 * 0.7 - variance / 2))
    expected = integrate.quad(lambda s: PAYS[kind](s) * law.pdf(s), 1, 900, points=[100])[0]
    model = QuotedMarks(Book((Leg(kind, 100, 0.7, amount=7),)), MARKET)
    assert model.value(Tick.at(0, 100))[0] == pytest.approx(math.exp(-0.035) * expected, abs=1e-6)


@pytest.mark.parametrize("kind", LEG_SHAPES)
@pytest.mark.parametrize("expiry", [0.05, 0.4, 1, 3])
def test_every_greek_agrees_with_finite_differences(kind, expiry):
    book, spots = Book((Leg(kind, 100, expiry, -2, amount=7),)), np.array([85.0, 100, 104])

    def value(spot=0.0, time=0.0, rate=0.0, sigma=0.0):
        volatility = MARKET.volatility.map(lambda level: level + sigma)
        market = replace(MARKET, rate=MARKET.rate + rate, volatility=volatility)
        return QuotedMarks(book, market).value(Tick.at(time, spots + spot))

    model, now = QuotedMarks(book, MARKET), Tick.at(0, spots)
    for greek, bumped in (("delta", "spot"), ("theta", "time"), ("rho", "rate"), ("vega", "sigma")):
        slope = (value(**{bumped: 1e-6}) - value(**{bumped: -1e-6})) / 2e-6
        assert model.greek(greek, now) == pytest.approx(slope, rel=1e-5, abs=1e-6), greek
    curvature = (value(spot=0.01) - 2 * value() + value(spot=-0.01)) / 1e-4
    assert model.gamma(now) == pytest.approx(curvature, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("kind", LEG_SHAPES)
def test_at_expiry_the_value_is_the_payoff_even_at_the_money(kind):
    spots = np.array([99.0, 100.0, 101.0])
    values = expected_payoff(Leg(kind, 100, 1, amount=7).payoff, spots, sd=0.0)
    assert list(values) == [PAYS[kind](spot) for spot in spots]


@pytest.mark.parametrize("kind", LEG_SHAPES)
def test_zero_volatility_at_the_money_has_finite_greeks(kind):
    option = leg(kind, amount=7 if "cash" in kind else None)
    row = tchedge.greeks(config(book=[option], market={"volatility": 0})).iloc[0]
    assert np.isfinite(row.drop(["leg", "volatility"]).astype(float)).all()
    assert row.value == PAYS[kind](100)


def test_zero_volatility_is_the_limit_of_small_volatility():
    def greeks(sigma):
        frame = tchedge.greeks(config(market={"volatility": sigma}))
        return frame.loc[0, ["value", "delta", "vega", "rho"]].tolist()

    assert greeks(0) == pytest.approx(greeks(1e-9), abs=1e-5)


@given(markets, strikes, expiries)
def test_parities(market, strike, expiry):
    def value(kind, **more):
        return book_value([leg(kind, strike, expiry, **more)], market)

    bond = math.exp(-market["rate"] * expiry)
    stock = market["spot"] * math.exp(-market["dividend_yield"] * expiry)
    assert value("call") - value("put") == pytest.approx(stock - strike * bond, abs=1e-10)
    assert value("cash-call", amount=1) + value("cash-put", amount=1) == pytest.approx(bond)
    assert value("asset-call") + value("asset-put") == pytest.approx(stock)


def test_a_far_put_keeps_its_relative_precision():
    assert 0 < book_value([leg("put", 15)], {}) < 1e-19


def test_legs_that_offset_leave_a_convex_book():
    call = Book((Leg("asset-call", 30, 1, 0.1), Leg("cash-call", 30, 1, -0.3, amount=10)))
    assert call.is_convex
    assert not Book((Leg("call", 100, 1), Leg("call", 100, 0.5, -1))).is_convex


def test_the_fast_normal_distribution_is_scipys_to_rounding():
    scores = np.append(np.random.default_rng(0).uniform(-9, 9, 200_000), [-1e13, 0, 1e13])
    fast = normal_cdf(scores.copy())
    assert np.abs(fast - ndtr(scores)).max() < 5e-16
    assert fast[-3:].tolist() == [0, 0.5, 1]
