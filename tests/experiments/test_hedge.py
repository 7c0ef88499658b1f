import numpy as np
import pandas as pd
import pytest
from builders import config, cost_for, leg, rule, textbook_call

import tchedge_cli as tchedge

COSTS = {"costs": {"one_way": 0.005, "per_trade": 0.02}, "risk_aversion": 1}


def advice(strategy, holding, prices=None, **blocks):
    return tchedge.hedge(config(strategy, **blocks), holding=holding, prices=prices).iloc[0]


def daily(prices):
    return pd.Series(prices, pd.bdate_range("2024-01-01", periods=len(prices)))


def test_a_timed_rule_goes_to_delta_and_pays_for_it():
    row, delta = advice("black-scholes", 0.2, **COSTS), textbook_call()[1]
    assert [row.lower, row.upper, row.target] == pytest.approx([delta] * 3)
    assert (row.trade, row.cost) == pytest.approx((delta - 0.2, 0.5 * (delta - 0.2) + 0.02))
    assert advice("black-scholes", 0, side="long").target == pytest.approx(-delta)


@pytest.mark.parametrize("kind", ["whalley-wilmott", "utility"])
def test_a_band_trades_only_from_outside_and_lands_inside(kind):
    below, inside, above = (advice(rule(kind, interval="1w"), n, **COSTS) for n in (0, 0.54, 1))
    assert (inside.target, inside.trade, inside.cost) == (0.54, 0, 0)
    assert inside.lower < below.target < above.target < inside.upper
    assert below.trade > 0 > above.trade


def test_a_rule_that_depends_on_the_path_says_what_it_assumed():
    assert "assumes that the position opens today" in advice("modified-leland", 0).note
    assert pd.isna(advice("leland", 0).note)


@pytest.mark.parametrize(
    ("strategy", "kind"),
    [
        ("modified-leland", "call"),
        (rule("value-band", threshold=0.2), "call"),
        ("leland", "asset-put"),
    ],
)
def test_with_a_history_the_target_is_what_the_backtest_held_that_day(strategy, kind):
    path = 100 * np.exp(np.append(0, np.random.default_rng(5).normal(0, 0.012, 42)).cumsum())
    market = {"rate": 0.04, "dividend_yield": 0.02}
    opened = config(strategy, book=[leg(kind, expiry="42d")], market=market, costs=cost_for(1.5))
    holdings = tchedge.ledger(opened, daily(path)).holding
    for today in (7, 30):
        book, now = [leg(kind, expiry=f"{42 - today}d")], market | {"spot": path[today]}
        row = advice(
            strategy, 0, daily(path[: today + 1]), book=book, market=now, costs=cost_for(1.5)
        )
        assert row.target == pytest.approx(holdings[today], abs=1e-9)
        assert "since 2024-01-01" in row.note


def test_a_past_crossing_of_the_strike_leaves_the_cash_rule_with_no_shares():
    blocks = {"book": [leg("cash-call", 103, 0.25, amount=10)], "costs": cost_for(1.5)}
    cash = rule("leland", at_kink="cash")
    assert advice(cash, 0.3, daily([100, 101, 100]), **blocks).target > 0
    assert advice(cash, 0.3, daily([100, 104, 100]), **blocks).target == 0


def test_the_command(cli):
    frame = cli("hedge", "call", "--holding", "-0.5", "--format", "csv").frame
    assert list(frame)[:7] == ["strategy", "holding", "lower", "upper", "target", "trade", "cost"]
    replayed = ("--set", "strategies=[modified-leland]", "--prices", "sample", "--since")
    assert "rescaled" in cli("hedge", "call", "--holding", 0, *replayed, "2024-08-01").err
    cli("hedge", "call", "--holding", 0, *replayed, "1999-01-01").assert_refused("--since", "2015")
    cli("hedge", "call", "--holding", "nan").assert_refused("--holding")
    cli("hedge", "call").assert_refused("--holding")
    cli("hedge", "call", "--holding", 0, "--since", "2024-01-01").assert_refused("--prices")


def test_a_replayed_target_allows_for_the_other_hedges_and_the_delta_to_keep():
    def target(**blocks):
        return advice("modified-leland", 0, daily([100, 103, 100]), **COSTS, **blocks).target

    assert target(target_delta=0.3) == pytest.approx(target() + 0.3)
    assert target(underlying={"other_hedges": 0.2}) == pytest.approx(target() - 0.2)


def test_pnl_counts_the_other_hedges():
    market = {"spot": 104, "marked": {"spot": 100}}
    alone = advice("unhedged", 0.5, market=market)
    with_others = advice("unhedged", 0.5, market=market, underlying={"other_hedges": 2})
    assert with_others.pnl - alone.pnl == pytest.approx(2 * 4)
