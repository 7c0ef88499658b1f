import math

import numpy as np
import pytest
from builders import along, leg, quote, results, rule, spread, strategy, textbook_call
from scipy.stats import norm

import tchedge_cli as tchedge

COSTS = {"costs": {"one_way": 0.005}, "risk_aversion": 1}
PRICES = np.array([100, 101, 112, 111, 95])
YEARS_LEFT = (1, 0.75, 0.5, 0.25)


@pytest.mark.parametrize(("side", "sign"), [("short", 1), ("long", -1)])
def test_zakamoulines_band_follows_its_formula(side, sign):
    gamma = textbook_call(rate=0.05, years=0.5)[2]
    weight = (math.exp(-0.025) / 0.2) ** 0.25
    width = 0.005 / (100 * 0.04 * 0.5) + 1.12 * 0.005**0.31 * 0.5**0.05 * weight * gamma**0.5
    kappa = 4.76 * 0.005**0.78 * 0.5**-0.02 * weight * (100**2 * gamma) ** 0.15
    sd = math.sqrt(0.04 * (1 + sign * kappa) * 0.5)
    centre = sign * norm.cdf(0.025 / sd + sd / 2)
    blocks = {"book": [leg(expiry=0.5)], "market": {"rate": 0.05}, "side": side}
    hedge = strategy("zakamouline", **blocks, **COSTS)
    band = hedge.band(hedge.problem.now)
    assert (band.lower[0], band.upper[0]) == pytest.approx((centre - width, centre + width))


@pytest.mark.parametrize("blocks", [{"book": spread()}, {"book": [leg(), leg("put")]}])
def test_zakamouline_refuses_what_it_was_not_fitted_to(blocks):
    with pytest.raises(tchedge.NotCovered, match="whalley-wilmott"):
        quote("zakamouline", **COSTS | blocks)


def deltas():
    return [textbook_call(s, years=t)[1] for s, t in zip(PRICES, YEARS_LEFT, strict=False)]


def test_the_delta_band_waits_until_the_holding_is_off_by_its_width():
    holdings, _ = along(PRICES, strategy(rule("delta-band", interval="3m", width=0.1)))
    first, _, third, _ = deltas()
    assert holdings == pytest.approx([first, first, third, third, 0])


def test_the_value_band_waits_until_the_value_is_off_by_its_threshold():
    first, second, *_ = deltas()
    mismatch = textbook_call()[0] + first * 1 - textbook_call(101, years=0.75)[0]
    for threshold, expected in ((0.99 * mismatch, second), (1.01 * mismatch, first)):
        hedge = strategy(rule("value-band", interval="3m", threshold=threshold))
        assert along(PRICES, hedge)[0][1] == pytest.approx(expected)


def test_bands_of_no_width_are_delta_hedging():
    blocks = {"market": {"rate": 0.05, "dividend_yield": 0.02}, "paths": 200, **COSTS}
    rules = rule("delta-band", width=0), rule("value-band", threshold=0), "black-scholes"
    *bands, delta = results(*rules, book=[*spread(0.25), leg("put", expiry=0.1)], **blocks)
    for band in bands:
        assert band.pnl == pytest.approx(delta.pnl)


@pytest.mark.parametrize(("kind", "key"), [("delta-band", "width"), ("value-band", "threshold")])
def test_a_band_without_its_setting_points_to_compare(kind, key):
    with pytest.raises(tchedge.InputError, match=f"needs a {key}.*tchedge compare"):
        quote(kind)
