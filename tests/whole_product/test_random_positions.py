"""Where features meet, on seeded random positions. `POSITIONS=0:300` picks other seeds."""

import copy
import os

import numpy as np
import pandas as pd
import pytest
from builders import leg, rule, warnings_of_tchedge
from histories import random_walk
from random_books import random_position

import tchedge_cli as tchedge

SEEDS = range(*map(int, os.environ.get("POSITIONS", "0:8").split(":")))
RULES = ["black-scholes", "leland", "whalley-wilmott", "utility"]
PARTS = ["pnl_edge", "pnl_gamma_theta", "pnl_vega", "pnl_delta", "pnl_costs"]
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("seed", SEEDS)]


def shares_of(position):
    return 100 * sum(abs(option["quantity"]) for option in position["book"])


def assert_much_the_same(position, other):
    """The quotes within their errors, and the trades within a lot or a small part of the book."""
    (prices, trades), (other_prices, other_trades) = (
        (tchedge.price(posed, workers=1), tchedge.hedge(posed, holding=0, workers=1))
        for posed in (each | {"strategies": RULES} for each in (position, other))
    )
    errors = 2 * (prices.error_estimate.fillna(0) + other_prices.error_estimate.fillna(0))
    slack = (
        errors
        + 0.005 * prices.total_cost.abs()
        + 1e-7 * shares_of(position) * position["market"]["spot"]
    )
    assert ((prices.total_cost - other_prices.total_cost).abs() <= slack).all()
    slack = position["costs"].get("lot", 0) + 0.002 * shares_of(position)
    assert other_trades.target.tolist() == pytest.approx(trades.target.tolist(), abs=slack)


def test_a_worthless_leg_changes_nothing(seed):
    position = random_position(seed)
    market, last = position["market"], max(option["expiry"] for option in position["book"])
    expiry = pd.bdate_range(market["date"][:10], last)[seed % 3]
    wing = leg("call", 3 * market["spot"], f"{expiry:%Y-%m-%d}", 1000 * (-1) ** seed)
    assert_much_the_same(position, position | {"book": [*position["book"], wing]})


def test_a_tiny_cost_changes_little(seed):
    position = random_position(seed)
    tiny = [{"per_trade": 1e-7}, {"impact": 1e-14}, {"per_share": 1e-9}, {"minimum": 1e-7}][
        seed % 4
    ]
    assert_much_the_same(position, position | {"costs": tiny | position["costs"]})


def test_at_a_tiny_cost_every_rule_holds_the_marked_delta(seed):
    position = random_position(seed) | {"costs": {"one_way": 1e-10}}
    delta = -tchedge.greeks(position).position_delta.iloc[-1]
    rules = [*RULES[:3], rule("utility", interval="1/40d")]  # a day's look allows for a day's decay
    targets = tchedge.hedge(position | {"strategies": rules}, holding=0).target
    assert targets.tolist() == pytest.approx([delta] * 4, abs=0.003 * shares_of(position))


def test_a_shift_of_one_week_changes_no_backtest(seed):
    position = random_position(seed) | {"strategies": RULES}
    later = copy.deepcopy(position)
    dated = [(later["market"], "date"), *((option, "expiry") for option in later["book"])]
    for block, key in dated + [(each, "date") for each in later["market"].get("dividends", [])]:
        block[key] = (
            f"{pd.Timestamp(block[key][:10]) + pd.Timedelta(weeks=1):%Y-%m-%d}{block[key][10:]}"
        )
    ours, theirs = (
        tchedge.backtest(each, random_walk(60), by_window=True, explain=True)
        for each in (position, later)
    )
    assert np.allclose(ours.pnl, theirs.pnl)
    assert np.allclose(ours[PARTS].sum(axis=1), ours.pnl, atol=1e-6)


def test_the_parts_of_pnl_add_up(seed):
    position = random_position(seed) | {"strategies": ["unhedged", *RULES[:2], "minimum-variance"]}
    changes = {"simulation.paths": 200, "simulation.horizon": "1d" if seed % 2 else None}
    changes["simulation.premium"] = ["own", "market", 1000][seed % 3]
    frame = tchedge.simulate(position, changes, by_path=True, explain=True)
    assert np.allclose(frame[PARTS].sum(axis=1), frame.pnl, atol=1e-6)


def test_no_simple_rule_beats_utility(seed):
    """A simulation pays a bet against the marks, so the utility that knows the world is tested."""
    position = random_position(seed)
    rivals = [rule("black-scholes", interval=f"{days}d") for days in (1, 3)]
    rivals += [rule("leland", interval="1d"), "whalley-wilmott", "unhedged"]
    rules = [
        rule("utility", model="world", interval="1d"),
        *(each if isinstance(each, dict) else rule(each, interval="1d") for each in rivals),
    ]
    with warnings_of_tchedge() as said:
        rows = tchedge.compare(position | {"strategies": rules}, workers=1).set_index("strategy")
    if any(each.startswith(("utility: its rule", "no answer: strategies.0")) for each in said):
        pytest.skip("refused or warned")
    assert rows.gap["utility"] <= 3.5 * rows.gap_se["utility"]
