import math

import pytest
from builders import FREE_ENDS, leg, quote, rule, simulated
from scipy.optimize import minimize_scalar

from tchedge_cli import InputError

BASE = {"book": [leg(expiry="6m")], "costs": {"round_trip": 0.001} | FREE_ENDS}
MAKER = rule("risk-reward", horizon="1m", ratio=1)


def test_the_market_maker_minimises_equation_10():
    def adjustment(tau):
        return math.sqrt(12 * 2 * tau) + 0.001 / 0.2 * math.sqrt(2 / (math.pi * tau))

    best = minimize_scalar(adjustment, bounds=(1e-5, 0.1), options={"xatol": 1e-12})
    short, long = (quote(MAKER, side=side, **BASE) for side in ("short", "long"))
    assert short.interval == pytest.approx(best.x, rel=1e-6)
    assert short.volatility == pytest.approx(0.2 * math.sqrt(1 + best.fun))
    assert long.volatility == pytest.approx(0.2 * math.sqrt(1 - best.fun))


@pytest.mark.parametrize("side", ["short", "long"])
def test_a_price_taker_at_the_makers_price_recovers_the_makers_rule(side):
    maker = quote(MAKER, side=side, **BASE)
    settings = rule("risk-reward", horizon="1m", implied_volatility=maker.volatility)
    taker = quote(settings, side=side, **BASE)
    assert [taker.interval, taker.ratio] == pytest.approx([maker.interval, 1])


def test_the_realised_ratio_nears_the_intended_one_as_costs_shrink():
    def ratio(cost):
        row = simulated(MAKER, horizon="1m", **BASE | {"costs": {"round_trip": cost} | FREE_ENDS})
        return row["mean"] / row.sd

    assert ratio(0.005) < 0.92 < ratio(0.0002) < 1


def test_a_warning_when_the_horizon_holds_few_trades(caplog):
    quote(MAKER, **BASE)
    assert not caplog.text
    quote(MAKER, costs={"round_trip": 0.01})
    assert "only 10.2 trades" in caplog.text


@pytest.mark.parametrize(
    ("settings", "blocks", "reason"),
    [
        (MAKER, {"costs": {}}, "no cost"),
        (MAKER | {"ratio": None}, {}, "either ratio"),
        (MAKER | {"implied_volatility": 0.3}, {}, "not both"),
        (MAKER | {"ratio": None, "implied_volatility": 0.1}, {}, "must be above"),
        (MAKER | {"ratio": 30}, {"side": "long"}, "no variance"),
        (MAKER, {"market": {"volatility": 0}}, "constant, positive"),
    ],
)
def test_refusals(settings, blocks, reason):
    with pytest.raises(InputError, match=reason):
        quote(settings, **BASE | blocks)
