"""What the papers say beside their tables. Outside values are from independent simulations."""

import csv

import numpy as np
import pytest
from builders import FREE_ENDS, config, cost_for, leg, quote, rule, strategy

import tchedge_cli as tchedge
from tchedge_cli.engine.ledger import Plan, run_ledger
from tchedge_cli.papers.figures import figure_caption
from tchedge_cli.resources import PUBLISHED

BY_MOVES = rule("risk-reward", horizon="1m", ratio=1, trigger="move")


def test_lelands_errors_are_nearly_uncorrelated_with_the_market():
    frame = tchedge.simulate("uncorrelated", {"sweep": {"book.0.strike": [80, 120]}})
    assert frame.market_correlation.tolist() == pytest.approx([0.36, -0.05, -0.2, -0.07], abs=0.015)


def test_the_correlations_error_is_its_scatter_over_seeds():
    changes = {"sweep": {"simulation.seed": list(range(60))}, "simulation.paths": 1000}
    frame = tchedge.simulate(config(rule("black-scholes", revisions=4)), changes)
    assert frame.market_correlation.std() == pytest.approx(frame.market_correlation_se.mean(), 0.25)


def test_lelands_error_halves_as_revisions_quadruple_if_the_cost_falls_with_them(cli):
    frame = tchedge.simulate("falling-costs")
    assert frame["strategies.0.revisions"].tolist() == [100, 400, 1600]
    assert (abs(frame.rmse - [0.808, 0.408, 0.202]) < 4 * frame.rmse_se).all()


def test_a_list_of_points_is_stored_pinned_and_extended(cli):
    asks = tchedge.price("falling-costs").ask.tolist()
    cli("price", "falling-costs", "-o", "r.json")
    assert tchedge.price("r.json").ask.tolist() == asks
    assert list(tchedge.price("r.json", {"costs.one_way": 0.01}))[:2] == [
        *("strategies.0.revisions", "strategy")
    ]
    wider = tchedge.price("r.json", {"sweep.book.0.strike": [90, 100]})
    assert wider.ask[1::2].tolist() == asks
    cli("price", "call", "--set", "sweep=[1, 2]").assert_refused("sweep", "list points")


def test_the_width_and_the_quote_of_trading_on_moves_in_the_base_case():
    by_time, by_moves = (row for _, row in tchedge.price("moves").iterrows())
    assert (by_time.ask, by_moves.ask) == pytest.approx((7.3514, 7.2486), abs=1e-4)
    assert by_moves.move == pytest.approx(0.00841, abs=1e-5)


def test_it_trades_about_47_times_in_the_month_and_earns_its_ratio_as_well_as_by_time():
    changes = {"strategies.1.interval": 1 / 12 / 12_000, "simulation.paths": 3000}
    by_time, by_moves = (row for _, row in tchedge.simulate("moves", changes).iterrows())
    assert by_moves.trades == pytest.approx(47, rel=0.07)
    assert by_moves["mean"] / by_moves.sd == pytest.approx(by_time["mean"] / by_time.sd, abs=0.08)


def test_the_best_width_found_by_simulation_grows_as_the_root_of_the_cost():
    """For each width, the premium that earns the ratio is the mean cost plus the risk."""
    walk = np.cumsum(np.random.default_rng(1).normal(size=(8000, 1500)), axis=0)
    walk *= 0.2 * (1 / 12 / len(walk)) ** 0.5
    widths = 0.002 * 1.25 ** np.arange(13)
    last, squares, turnover = np.zeros((3, len(widths), walk.shape[1]))
    for price in walk:
        move = np.where(np.abs(price - last) >= widths[:, None], price - last, 0.0)
        last, squares, turnover = last + move, squares + move**2, turnover + np.abs(move)
    squares += (walk[-1] - last) ** 2
    for cost in (0.00025, 0.001, 0.004):
        loss = squares + cost * turnover  # for half a unit of gamma in money
        needed = loss.mean(axis=1) + loss.std(axis=1)
        near = np.argsort(needed)[:5]
        bend, slope, _ = np.polyfit(np.log(widths[near]), needed[near], 2)
        ours = quote(BY_MOVES, costs={"round_trip": cost}).move
        assert ours == pytest.approx(0.00841 * (cost / 0.001) ** 0.5, rel=1e-3)
        assert np.exp(-slope / (2 * bend)) == pytest.approx(ours, rel=0.25)


def test_by_moves_hedge_trades_only_if_the_holding_is_a_move_away():
    posed = config(BY_MOVES, costs={"round_trip": 0.001})
    delta = tchedge.hedge(posed, holding=0).target[0]
    row = tchedge.hedge(posed, holding=delta).iloc[0]
    assert row.trade == 0
    move = quote(BY_MOVES, costs={"round_trip": 0.001}).move
    assert (row.next_below, row.next_above) == pytest.approx((100 - 100 * move, 100 + 100 * move))


REBATE = [leg(expiry=0.5), leg("cash-call", expiry=0.5, amount=20)]
STAIRS = [leg("cash-call", strike, 0.5, amount=10) for strike in (98, 104)]


def worst_shortfall(book, at_kink, interval):
    """The mean over paths of the most by which the hedge ever falls below the value function."""
    settings = rule("leland", interval=interval, at_kink=at_kink)
    costs = cost_for(1.26, interval) | FREE_ENDS
    hedge = strategy(settings, book=book, market={"spot": 97}, costs=costs)
    plan, premium = Plan.of(hedge.problem, [hedge], horizon=0.5), hedge.quote().value
    worst = np.zeros(600)

    def watch(tick, accounts):
        (account,) = accounts
        worth = premium + account.cash - account.costs + account.holding * tick.spot
        np.maximum(worst, (hedge.mark(tick) if tick.time < 0.5 else 0) - worth, out=worst)

    generator = np.random.default_rng(1)
    ticks = hedge.problem.dynamics.ticks(hedge.problem.market, plan.times, len(worst), generator)
    run_ledger(plan, ticks, watch)
    return worst.mean()


@pytest.mark.parametrize("book", [REBATE, STAIRS])
def test_the_hedge_at_any_kink_falls_below_the_value_only_by_the_error_of_discrete_trading(book):
    coarse, fine = (worst_shortfall(book, "slope", 0.5 / dates) for dates in (250, 4000))
    assert fine < coarse / 2.5
    assert fine < 0.02 * 20


def test_at_a_kink_it_holds_the_slope_that_the_value_had_when_the_kink_formed():
    posed = {"market": {"spot": 97}, "costs": cost_for(1.26, 0.001)}
    settings = rule("leland", interval=0.001, at_kink="slope")
    (born,) = tchedge.kinks(config(settings, book=REBATE, **posed)).iloc[:, -1]
    then = [each | {"expiry": 1.001 * born} for each in REBATE]
    slope = quote(settings, book=then, **posed | {"market": {"spot": 100}}).delta
    limits = strategy(settings, book=REBATE, **posed).kink_rule.slope_limits
    assert limits.ravel() == pytest.approx([slope] * 2, abs=0.005)


def test_every_printed_turnover_at_zero_cost_is_a_multiple_of_one_unit_of_single_precision():
    misses = []
    for numeral in ("iii", "iv", "v", "vi"):
        years = tchedge.load(f"leland-{numeral}").scenario.end
        unit = 100 * 2**-25 / (1e-5 * years)
        for row in csv.DictReader((PUBLISHED / f"leland-{numeral}.csv").read_text().splitlines()):
            if float(row["round_trip"]) == 0 and row["quantity"] == "turnover_pct":
                printed = float(row["published"])
                misses.append(abs(printed - unit * round(printed / unit)))
    assert len(misses) == 20
    assert max(misses) <= 0.01


def test_details_show_each_tolerance_and_a_footer_lists_only_what_is_drawn(cli):
    assert "tolerance" not in cli("table", "leland-iii").out
    assert "± 0.06" in cli("table", "leland-iii", "--details").out
    assert figure_caption("obstacle-10", ()).count("black-scholes") == 2
    assert "leland" not in figure_caption("obstacle-10", ())
