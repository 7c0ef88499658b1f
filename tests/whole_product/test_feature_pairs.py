"""Places where two features meet, each against a formula written apart from the product's."""

import math

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, quote, rule, textbook_call
from histories import random_walk

import tchedge_cli as tchedge

PARTS = ["pnl_edge", "pnl_gamma_theta", "pnl_vega", "pnl_delta", "pnl_costs"]
LATE_DIVIDEND = {"dividends": [{"date": "2m", "amount": 2}]}


def test_a_dividend_after_a_legs_expiry_leaves_its_hedge_at_delta():
    book = [leg(expiry="1m"), leg("forward", 0, "3m", 1e-9)]
    blocks = {"costs": {"one_way": 1e-7}, "risk_aversion": 0.1, "market": LATE_DIVIDEND}
    row = tchedge.hedge(config("utility", book=book, **blocks), holding=0).iloc[0]
    assert row.target == pytest.approx(textbook_call(years=1 / 12)[1], abs=0.004)


def test_within_the_day_a_window_is_sold_at_yesterdays_implied_volatility():
    days = pd.bdate_range("2024-03-04", periods=12)
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(10, 17)])
    prices = pd.Series(random_walk(len(hours)).to_numpy(), hours, name="Close")
    implied = pd.Series(20.0 + np.arange(12), days, name="IV")
    posed = config("unhedged", book=[leg(expiry="1d")])
    history = tchedge.read_prices(prices, periods_per_year=7 * 252)
    frame = tchedge.backtest(posed, history, implied=implied, by_window=True)
    started = pd.to_datetime(frame.start).dt.normalize()
    assert frame.implied.tolist() == pytest.approx((implied.shift()[started] / 100).tolist())


def test_the_parts_of_pnl_add_up_with_cash_dividends():
    posed = config("black-scholes", book=[leg(expiry="3m")], market=LATE_DIVIDEND, paths=200)
    frame = tchedge.simulate(posed, by_path=True, explain=True)
    assert np.allclose(frame[PARTS].sum(axis=1), frame.pnl, atol=1e-10)


def hedge_in(world, spot=100.0):
    posed = {"world": world, "book": [leg(strike=95, expiry="3m")], "market": {"spot": spot}}
    return quote("minimum-variance", **posed).delta


def band_implies_gamma(world):
    """The gamma that gives the band's half-width in Whalley and Wilmott's section 4.1."""
    blocks = {"book": [leg(strike=95, expiry="3m")], "costs": {"one_way": 1e-3}, "risk_aversion": 1}
    width = quote(rule("whalley-wilmott", model="world"), world=world, **blocks).half_width
    return math.sqrt(width**3 / (1.5 * 1e-3 * 100))


def test_under_heston_the_band_follows_the_hedges_covariance_with_the_variance():
    heston = {"heston": {"long_run": 0.2, "reversion": 1, "vol_of_vol": 0.8, "correlation": -0.7}}
    by_price = (hedge_in(heston, 100.5) - hedge_in(heston, 99.5)) / 0.01
    high, low = (hedge_in(heston | {"volatility": v**0.5}) for v in (0.042, 0.038))
    by_variance = 0.8 * (high - low) / 0.004
    rate = by_price**2 - 2 * 0.7 * by_price * by_variance + by_variance**2
    assert band_implies_gamma(heston) == pytest.approx(math.sqrt(rate) / 100, rel=0.03)


def test_with_jumps_the_band_counts_what_a_jump_does_to_the_hedge():
    jumps = {"jumps": {"intensity": 3, "mean": -0.3, "sd": 0}}
    by_price = (hedge_in(jumps, 100.5) - hedge_in(jumps, 99.5)) / 0.01
    by_jump = hedge_in(jumps, 100 * math.exp(-0.3)) - hedge_in(jumps)
    rate = (0.04 * by_price**2 + 3 * by_jump**2) / (0.04 + 3 * math.expm1(-0.3) ** 2)
    assert band_implies_gamma(jumps) == pytest.approx(math.sqrt(rate) / 100, rel=0.02)


def test_a_windows_realised_volatility_is_its_root_mean_squared_return():
    prices = random_walk(40)
    frame = tchedge.backtest(config("unhedged", book=[leg(expiry="5d")]), prices, by_window=True)
    squares = np.log(prices).diff().to_numpy()[1:] ** 2
    expected = [math.sqrt(252 * squares[start : start + 5].mean()) for start in range(35)]
    assert frame.realised.tolist() == pytest.approx(expected)
