import math
from pathlib import Path

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    along,
    butterfly,
    config,
    cost_for,
    leg,
    leland_number,
    quote,
    results,
    rule,
    spread,
    strategy,
)
from scipy.optimize import brentq
from scipy.stats import norm

import tchedge_cli as tchedge
from tchedge_cli.engine.executor import Executor
from tchedge_cli.experiments.simulation.runs import simulate
from tchedge_cli.model.market import Tick
from tchedge_cli.papers.figures import FIGURES
from tchedge_cli.pricing.envelope import Envelope
from tchedge_cli.pricing.obstacle import binary_value

LELAND = rule("leland")
BINARY = [leg("cash-call", 100, 0.1, amount=50)]
REBATE = [leg(expiry=0.5), leg("cash-call", 100, 0.5, amount=20)]
STAIRS = [
    leg("cash-call", 90, 0.5, amount=2),
    leg("call", 100, 0.5),
    leg("call", 110, 0.5, -2),
    leg("call", 116, 0.5),
    leg("cash-put", 125, 0.5, amount=1),
]
SPOTS = np.linspace(70, 130, 61)


def large(book, number=1.5, **blocks):
    return strategy(LELAND, book=book, costs=cost_for(number), **blocks)


@pytest.mark.parametrize("expiry", [0.01, 0.5, 10])
def test_the_binarys_closed_form(expiry):
    market = {"rate": 0.02, "dividend_yield": 0.035}
    hedge = large([leg("cash-call", 100, expiry, amount=50)], market=market)
    exact = binary_value(SPOTS * math.exp(-0.015 * expiry), 100, 50, 0.04 * 2.5 * expiry)
    assert hedge.mark(Tick.at(0, SPOTS)) == pytest.approx(exact / math.exp(0.02 * expiry), abs=2e-4)


def test_a_term_structure_is_a_change_of_clock():
    curve = [{"until": 0.04, "value": 0.25}, {"until": 0.1, "value": 0.1}]
    variance = sum(years * sigma * (sigma + 0.3) for years, sigma in ((0.04, 0.25), (0.06, 0.1)))
    hedge = large(BINARY, market={"volatility": curve})
    exact = binary_value(SPOTS, 100, 50, variance)
    assert hedge.mark(Tick.at(0, SPOTS)) == pytest.approx(exact, abs=2e-4)


def test_second_order_convergence():
    surface, spot = large(BINARY).surface, np.array([95.0])
    exact = binary_value(spot, 100, 50, 0.01)[0]
    errors = np.array([surface.profile(0, level).value(spot)[0] - exact for level in range(3)])
    assert errors[:-1] / errors[1:] == pytest.approx([4, 4], rel=0.1)


@pytest.mark.parametrize("book", [REBATE, STAIRS, butterfly(0.5)])
@pytest.mark.parametrize("side", ["short", "long"])
def test_an_explicit_scheme_agrees_and_the_value_lies_above_the_obstacle(book, side):
    hedge = large(book, side=side)
    (payoff,) = hedge.problem.liability.payoffs
    prices = np.arange(1.0, 301)
    values, steps = payoff.upper_value(prices), 5000
    for _ in range(steps):
        values[1:-1] += 0.05 / steps / 2 * prices[1:-1] ** 2 * np.maximum(np.diff(values, 2), 0)
    ours = hedge.mark(Tick.at(0, SPOTS))
    assert ours == pytest.approx(values[69:130], abs=0.004)
    assert (ours >= payoff.upper_value(SPOTS)).all()


def test_the_solver_agrees_with_leland_on_convex_and_concave_books():
    for side in ("short", "long"):
        hedge, now = large([leg("put"), leg(strike=110)], side=side), Tick.at(0, SPOTS)
        assert hedge.surface.value(now) == pytest.approx(hedge.closed_form.value(now), abs=1e-4)


def test_the_value_tends_to_the_concave_envelope():
    gaps = []
    for expiry in (1, 10, 100):
        hedge = large(butterfly(expiry), number=20)
        envelope = Envelope(hedge.problem.liability.payoffs[0]).value(SPOTS)
        assert envelope == pytest.approx(np.minimum(SPOTS / 10, 10))
        gaps.append(np.abs(envelope - hedge.mark(Tick.at(0, SPOTS))).max())
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 0.002


@pytest.mark.parametrize(("rebate", "expiry"), [(20, 0.05), (20, 2), (0.5, 1), (80, 0.5)])
def test_the_critical_time_of_a_call_plus_rebate(rebate, expiry):
    def left_slope_less_one(sd):
        return rebate / 100 * (norm.cdf(sd / 2) + 2 * norm.pdf(sd / 2) / sd) - 1

    exact = brentq(left_slope_less_one, 1e-6, 20) ** 2 / (0.04 * (1 + leland_number(0.01, 0.001)))
    found = tchedge.kinks("call-rebate", {"book.1.amount": rebate, "book.*.expiry": expiry})
    assert found.until_time_to_expiry[0] == pytest.approx(exact, rel=1e-4)
    assert rebate != 20 or round(found.until_time_to_expiry[0], 4) == 0.3503


def test_kinks_on_the_envelope_never_smooth_out(cli):
    frame = tchedge.kinks(config(LELAND, book=STAIRS, costs=cost_for(1.5)))
    assert list(frame.strike) == [90, 110, 125]
    assert list(np.isinf(frame.until_time_to_expiry)) == [False, True, False]
    assert cli("obstacle", "binary", "--kinks", "--format=csv").out.endswith("100.0,inf\n")
    assert '"inf"' in cli("obstacle", "binary", "--kinks", "--format=json").out


def test_the_obstacle_command(cli):
    ran = cli("obstacle", "binary", "--spot", 97, "--spot", 105, "--format=csv", "--plot", "v.png")
    assert ran.frame.value.tolist() == pytest.approx([37.6142, 50 * math.exp(-0.002)], abs=1e-4)
    assert ran.frame.obstacle.tolist() == pytest.approx([0, 50 * math.exp(-0.002)])
    assert Path("v.png").stat().st_size > 10_000
    cli("obstacle", "call").assert_refused("below 1", "tchedge price")
    cli("obstacle", "binary", "--spot", "nan").assert_refused("--spot")
    convex = cli("obstacle", "call", "--set", "costs.round_trip=4%", "--kinks", "--format=csv")
    assert convex.out == "strike,until_time_to_expiry\n"


def test_the_four_rules_against_an_independent_run():
    changes = {"simulation.paths": 50_000}
    scenario = tchedge.load("binary", changes).scenario
    scenario = scenario.model_copy(update={"strategies": scenario.strategies[:4]})
    independent = {
        "cash": (13.7, 22.4, 0.033),
        "dominate": (13.9, 21.2, 0.030),
        "on-off": (14.5, 18.2, 0.029),
        "combined": (14.2, 20.9, 0.024),
    }
    for result in simulate(scenario, Executor()):
        (mean, sd, share), pnl = independent[result.name], result.pnl * math.exp(0.002)
        # Half a printed digit, and four standard errors of the two runs together.
        assert pnl.mean() == pytest.approx(mean, abs=0.05 + 4 * 0.12)
        assert pnl.std() == pytest.approx(sd, abs=0.05 + 4 * 0.08)
        assert (pnl < -5).mean() == pytest.approx(share, abs=0.0005 + 4 * 0.001)


def binary_holdings(prices, at_kink, **settings):
    hedge = strategy(
        rule("leland", interval=0.02, at_kink=at_kink, **settings),
        book=BINARY,
        costs=cost_for(1.5, 0.02),
    )
    deltas = [hedge.surface.delta(Tick.at(0.02 * i, spot))[0] for i, spot in enumerate(prices[:-1])]
    return list(along(prices, hedge)[0][:-1]), deltas


def test_each_rule_on_a_path_that_jumps_over_the_kink_and_falls_back():
    prices = [95, 108, 99, 85, 90, 90]
    held, delta = binary_holdings(prices, "on-off")
    assert held == [delta[0]] * 3 + delta[3:]
    assert binary_holdings(prices, "cash")[0] == [delta[0], 0, 0, 0, 0]
    assert binary_holdings(prices, "dominate")[0] == [delta[0], 0.5, 0.5, 0.5, 0.5]
    assert binary_holdings(prices, "combined")[0] == [delta[0], 0.5, 0.5, 0.5, 0.5]
    assert binary_holdings(prices, "combined", switch_at=0.09)[0] == held


@pytest.mark.parametrize("start", [100, 110])
def test_a_path_that_starts_on_or_beyond_the_kink_needs_no_shares(start):
    held, _ = binary_holdings([start, 104, 96, 99, 101, 98], "on-off")
    assert held == pytest.approx([0] * 5, abs=1e-9)


@pytest.mark.parametrize(
    ("book", "side", "at_kink"),
    [
        (STAIRS, "short", "on-off"),
        (STAIRS, "long", "on-off"),
        (REBATE, "short", "on-off"),
        (spread(0.5), "short", "cash"),
        (butterfly(0.5), "short", "dominate"),
        ([leg("put", 100, 0.5)], "long", "cash"),
    ],
)
def test_losses_vanish_as_trading_gets_finer_at_a_fixed_leland_number(book, side, at_kink):
    def mean_shortfall(dates):
        hedge = rule("leland", interval=0.5 / dates, at_kink=at_kink)
        costs = cost_for(1.5, 0.5 / dates) | FREE_ENDS
        market = {"rate": 0.03, "dividend_yield": 0.05, "spot": 103}
        (result,) = results(hedge, book=book, side=side, costs=costs, market=market, paths=1500)
        return np.maximum(-result.pnl, 0).mean()

    assert mean_shortfall(800) <= min(0.4 * mean_shortfall(50), 0.12) + 1e-9


@pytest.mark.parametrize(
    ("settings", "blocks", "reason"),
    [
        ({"at_kink": "cash"}, {"book": REBATE}, "cannot dominate"),
        ({"at_kink": "dominate"}, {"book": REBATE}, "cannot dominate"),
        ({"at_kink": "combined"}, {"book": REBATE}, "cannot dominate"),
        ({"at_kink": "cash"}, {"book": [leg("asset-call")]}, "cannot dominate"),
        ({"switch_at": 0.1}, {"book": BINARY}, "combined"),
        ({}, {"book": [leg(), leg(expiry=0.5, quantity=-1)]}, "several expiries"),
        (
            {},
            {
                "book": spread(),
                "market": {
                    "volatility": [{"until": 0.5, "value": 0.5}, {"until": 1, "value": 0.2}]
                },
            },
            "crosses 1",
        ),
    ],
)
def test_refusals(settings, blocks, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        quote(LELAND | settings, costs=cost_for(1.5), **blocks)


def test_every_figure_is_drawn_with_labelled_axes(cli):
    assert cli("figure", "all", "--set", "simulation.paths=300", "--format", "svg").code == 0
    for name in FIGURES:
        drawing = Path("figures", f"{name}.svg").read_text("utf-8")
        assert "spot price" in drawing or "(present value)" in drawing
        assert 'id="legend_1"' in drawing
    cli("figure", "obstacle-99").assert_refused("did you mean")
