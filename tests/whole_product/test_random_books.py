"""On any book a number is right, or its strategy warns. `BOOKS=0:500` picks other seeds."""

import os
from functools import cache

import numpy as np
import pytest
from builders import warnings_of_tchedge
from random_books import option_at, random_experiment, time_value

import tchedge_cli as tchedge
from tchedge_cli.engine import statistics
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import MonteCarlo
from tchedge_cli.experiments.lineup import entries
from tchedge_cli.experiments.summary import FEWEST_EFFECTIVE_PATHS

SEEDS = range(*map(int, os.environ.get("BOOKS", "0:4").split(":")))
SOLVERS = ("leland", "whalley-wilmott", "utility")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize(
        "seed",
        [pytest.param(seed, marks=pytest.mark.xdist_group(f"book {seed}")) for seed in SEEDS],
    ),
]


def priced(experiment, kind):
    """Its row, or None if the method refuses the book or warns."""
    with warnings_of_tchedge() as warnings:
        try:
            row = tchedge.price(experiment | {"strategies": [kind]}, workers=1).iloc[0]
        except tchedge.NotCovered:
            return None
    return None if warnings else row.fillna({"error_estimate": 0.0})


@cache
def plain_quote(seed, kind):
    return priced(random_experiment(seed), kind)


def unwarned(*rows):
    if any(row is None for row in rows):
        pytest.skip("refused or warned")
    return rows


def last_days(experiment):
    return max(int(option["expiry"][:-1]) for option in experiment["book"])


@pytest.mark.parametrize("kind", SOLVERS)
def test_the_bid_and_the_ask_surround_black_scholes(seed, kind):
    (row,) = unwarned(plain_quote(seed, kind))
    slack = row.error_estimate + 1e-9 * abs(row.black_scholes)
    assert not row.bid > row.black_scholes + slack
    assert not row.ask < row.black_scholes - slack
    assert not row.bid > row.ask


@pytest.mark.parametrize("kind", SOLVERS)
def test_a_worthless_leg_changes_nothing(seed, kind):
    experiment, side = random_experiment(seed), (-1) ** seed
    (row,) = unwarned(plain_quote(seed, kind))
    size = 10_000 * min(abs(option["quantity"]) for option in experiment["book"])
    days = 1 + seed % last_days(experiment)
    wing = option_at(experiment["market"], days, 12 * side, size * (-1) ** (seed // 2))
    (other,) = unwarned(priced(experiment | {"book": [*experiment["book"], wing]}, kind))
    slack = 2 * (row.error_estimate + other.error_estimate) + 1e-3 * row.total_cost
    assert other.total_cost == pytest.approx(row.total_cost, abs=slack)
    for column in ("delta", "first_trade"):
        assert other[column] == pytest.approx(row[column], rel=2e-3, abs=2e-6 * size)


@pytest.mark.parametrize("kind", SOLVERS)
def test_a_small_trade_is_quoted_in_proportion_to_its_size(seed, kind):
    experiment = random_experiment(seed)
    market = experiment["market"]
    main = max(experiment["book"], key=lambda option: time_value(market, option))
    shares = time_value(market, main) / market["spot"]
    per_option = []
    for size in (shares / 10, shares / 1000):
        added = option_at(market, int(main["expiry"][:-1]), 0.3, size)
        trade = experiment | {"existing_book": experiment["book"], "book": [added]}
        (row,) = unwarned(priced(trade, kind))
        assert not row.bid > row.ask
        figures = ((row.bid + row.ask) / 2 - row.black_scholes, row.delta, row.error_estimate)
        per_option.append(np.array([*figures, row.ask - row.bid]) / size)
    (cost, delta, error, spread), (same_cost, same_delta, same_error, _) = per_option
    slack = 2 * (error + same_error) + spread / 2 + 0.01 * abs(cost) + 1e-6 * market["spot"]
    assert same_cost == pytest.approx(cost, abs=slack, nan_ok=True)
    assert same_delta == pytest.approx(delta, abs=0.02)


def test_the_asymptotic_cost_is_near_the_exact_one(seed):
    asymptotic, exact = unwarned(*(plain_quote(seed, kind) for kind in SOLVERS[1:]))
    assert asymptotic.total_cost == pytest.approx(exact.total_cost, rel=0.25)


def test_the_grid_agrees_with_the_closed_form_once_every_leg_is_sold(seed):
    experiment = random_experiment(seed)
    sold = [option | {"quantity": abs(option["quantity"])} for option in experiment["book"]]
    changes = {"book": sold, "costs": {"one_way": 2e-4}, "strategies": ["leland"]}
    scenario = tchedge.load(experiment | changes).scenario
    hedge = entries(scenario)[0].on(scenario.problem())
    now = hedge.problem.now
    cost = abs(hedge.closed_form.value(now) - hedge.marks.value(now))[0]
    assert hedge.surface.value(now) == pytest.approx(hedge.closed_form.value(now), abs=0.03 * cost)


def test_no_rule_beats_utility(seed):
    experiment = random_experiment(seed)
    rivals = [{"type": "black-scholes", "interval": f"{days}d"} for days in (1, 3)]
    rules = ["utility", "whalley-wilmott", "unhedged", *rivals]
    scenario = tchedge.load(experiment | {"strategies": rules}).scenario
    problem = scenario.problem()
    try:
        hedges = [entry.on(problem) for entry in entries(scenario)]
    except tchedge.NotCovered:
        pytest.skip("refused")
    if list(hedges[0].doubts()):
        pytest.skip("warned")
    aversion = problem.risk_aversion / problem.market.discount(problem.end)
    outcomes = MonteCarlo(Plan.of(scenario.problem(), hedges), scenario.simulation.paths, seed).run(
        Executor(1)
    )
    best, *others = (
        statistics.certainty_equivalent(-outcome.gain, aversion)
        for outcome in outcomes
        if outcome is outcomes[0]
        or statistics.effective_paths(-outcome.gain, aversion) > FEWEST_EFFECTIVE_PATHS
    )
    for other in others:
        gap = other.minus(best)
        assert gap.value > -3.5 * gap.standard_error()
