"""Work that is shared or tabulated gives what it would give alone."""

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, rule, strategy

import tchedge_cli as tchedge
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.expectation import log_mean_exp, term_by_term

RULES = ("black-scholes", rule("black-scholes", volatility=0.3), "leland", "whalley-wilmott")
POSED = config(
    *RULES, book=[leg(expiry="1m")], costs={"one_way": 0.001}, risk_aversion=1, paths=900
)


@pytest.mark.parametrize(
    "sweep",
    [
        {"market.volatility": [0.2, 0.25], "costs.one_way": [0.001, 0.002, 0.004]},
        {"book.0.strike": [95, 100], "side": ["long", "short"]},
        {"strategies.*.interval": ["1d", "2d"], "simulation.seed": [1, 1, 2]},
        {"world.volatility": [0.1, 0.3], "costs.exit": [True, False]},
    ],
)
def test_each_point_of_a_sweep_is_what_it_is_alone(sweep):
    whole = tchedge.simulate(POSED | {"sweep": sweep}).drop(columns=list(sweep))
    points = pd.MultiIndex.from_product(sweep.values())
    alone = [tchedge.simulate(POSED, dict(zip(sweep, each, strict=True))) for each in points]
    pd.testing.assert_frame_equal(whole, pd.concat(alone, ignore_index=True), check_exact=True)


@pytest.mark.parametrize("time", [0, 0.246, 0.7])
def test_a_large_books_table_is_within_its_stated_error(time):
    book = [
        leg(
            ("call", "put")[n % 2],
            70 + 3 * n,
            (0.25, 1, 0.8)[n % 3],
            n - 9.5,
            volatility=0.15 + n / 200,
        )
        for n in range(20)
    ]
    solver = strategy(
        "black-scholes", book=[*book, leg("asset-call", quantity=0.1)], market={"rate": 0.05}
    )
    exact = QuotedMarks(solver.problem.liability, solver.problem.market)
    tick = Tick.at(time, np.geomspace(5, 2000, 20_000))
    error = np.abs(solver.marks.delta(tick) - exact.delta(tick)).max()
    assert 0 < error < 4e-7 * sum(abs(each["quantity"]) for each in book)
    gamma = exact.gamma(tick)
    assert np.abs(solver.marks.gamma(tick) - gamma).max() < 1e-4 * np.abs(gamma).max()


@pytest.mark.parametrize("steepness", [1e-6, 1, 300])
def test_expectations_by_matrix_products_are_the_plain_sums(steepness):
    values = steepness * np.random.default_rng(1).normal(size=(90, 7)).cumsum(axis=0) * np.arange(7)
    weights = np.array([1e-7, 0.2, 0.6 - 2e-7, 0.2, 1e-7])
    assert log_mean_exp(values, weights) == pytest.approx(term_by_term(values, weights), abs=1e-11)
