"""The market's marks in a world follow that world's values."""

import numpy as np
import pytest
from builders import config, leg, quote, simulated

import tchedge

HESTON = {"long_run": 0.2, "reversion": 3, "vol_of_vol": 0.5, "correlation": -0.7}
WORLDS = [
    {"heston": HESTON},
    {"jumps": {"intensity": 2, "mean": -0.08, "sd": 0.05}},
    {"elasticity": -2},
]


@pytest.mark.parametrize(
    ("option", "volatility", "sd", "value_at_risk"),
    [
        (leg("call", 100, price=9.6425), 0.35, 8794, 14_924),
        (leg("put", 80, price=1.7359), 0.2, 3563, 6694),
    ],
)
def test_a_month_under_heston_agrees_with_an_independent_ledger(
    option, volatility, sd, value_at_risk
):
    world = {"volatility": volatility, "heston": HESTON}
    book = [option | {"quantity": 10_000}]
    row = simulated("black-scholes", book=book, world=world, horizon="1m", paths=50_000)
    assert abs(row["mean"]) < 3 * row.mean_se
    assert (row.sd, row.var_95) == pytest.approx((sd, value_at_risk), rel=0.025)


@pytest.mark.parametrize("world", WORLDS[1:])
def test_a_leg_at_its_world_value_is_marked_at_its_world_value(world):
    price = quote("unhedged", book=[leg("put", 90)], world=world).world_value
    posed = config(
        "unhedged", book=[leg("put", 90, price=price)], world=world, horizon=0.25, paths=3
    )
    for path in tchedge.simulate(posed, by_path=True).itertuples():
        local = 0.2 * (path.final_spot / 100) ** world.get("elasticity", 0)
        market = {"spot": path.final_spot, "volatility": local}
        later = quote("unhedged", book=[leg("put", 90, 0.75)], world=world, market=market)
        assert price - path.pnl == pytest.approx(later.world_value, abs=1e-3)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("option", [leg(volatility=0.3), leg("cash-put", 95, amount=10)])
def test_any_mark_starts_at_its_quote(world, option):
    posed = config("unhedged", book=[option], world=world, horizon=1e-6, paths=50)
    paths = tchedge.simulate(posed, {"simulation.premium": "market"}, by_path=True)
    assert abs(np.median(paths.pnl)) < 0.01


def test_a_world_that_is_all_but_lognormal_leaves_the_marks_alone():
    steps = [{"until": 0.5, "value": 0.3}, {"until": 1, "value": 0.15}]
    posed = config("unhedged", market={"volatility": steps}, horizon=0.25, paths=20)
    faint = {"world": {"jumps": {"intensity": 1e-6, "mean": -0.1}}}
    plain, moved = (tchedge.simulate(each, by_path=True).pnl for each in (posed, posed | faint))
    assert np.allclose(plain, moved, atol=1e-4)
