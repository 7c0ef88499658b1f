import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import FREE_ENDS, config, leg, rule, spread, textbook_call
from histories import random_walk

import tchedge_cli as tchedge
from tchedge_cli.engine import statistics

HULL = [
    *(49.00, 48.12, 47.37, 50.25, 51.75, 53.12, 53.00, 51.87, 51.38, 53.00, 49.88),
    *(48.50, 49.88, 50.37, 52.13, 51.88, 52.87, 54.87, 54.62, 55.87, 57.25),
]
MONTH = [leg(expiry="1m")]


def test_hulls_weekly_hedge():
    weekly = rule("black-scholes", interval="1w")
    posed = config(weekly, book=[leg(strike=50, expiry="20w")], market={"spot": 49, "rate": 0.05})
    prices = pd.Series(HULL, pd.date_range("2020-01-03", periods=21, freq="W-FRI"))
    row = tchedge.backtest(posed, prices).iloc[0]
    assert row.break_even * math.exp(0.05 * 20 / 52) == pytest.approx(2.6324, abs=5e-5)
    assert row.windows == 1
    assert math.isnan(row.mean_se)
    assert tchedge.ledger(posed, prices).holding[:3].round(3).tolist() == [0.522, 0.458, 0.4]


def test_every_window_agrees_with_a_plain_loop():
    prices = random_walk(60)
    expected = []
    for start in range(0, 60 - 21, 5):
        path = 100 * prices.to_numpy()[start : start + 22] / prices.iloc[start]
        deltas = [textbook_call(path[day], years=(21 - day) / 252)[1] for day in range(21)]
        costs = 0.002 * np.abs(np.diff([0, *deltas, 0])) @ path
        premium = textbook_call(years=21 / 252)[0]
        expected.append(premium + deltas @ np.diff(path) - max(path[-1] - 100, 0) - costs)
    posed = config("black-scholes", book=MONTH, costs={"one_way": 0.002})
    windows = tchedge.backtest(posed, prices, step=5, by_window=True)
    assert windows.pnl.tolist() == pytest.approx(expected)
    row = tchedge.backtest(posed, prices, step=5).iloc[0]
    assert (row["mean"], row.windows) == (pytest.approx(np.mean(expected)), len(expected))


@pytest.mark.parametrize("horizon", [None, "15d"])
@pytest.mark.parametrize("side", ["short", "long"])
def test_the_ledger_adds_up_to_the_reported_pnl(side, horizon):
    posed = config(
        rule("black-scholes", interval="2d"),
        "whalley-wilmott",
        book=[*spread("1m"), leg("put", expiry="10d")],
        market={"rate": 0.05, "dividend_yield": 0.03},
        costs={"one_way": 0.002, "per_trade": 0.01},
        risk_aversion=1,
        side=side,
        horizon=horizon,
    )
    prices = random_walk(50)
    reported = tchedge.backtest(posed, prices, by_window=True).query("start == '2020-01-15'")
    ledger = tchedge.ledger(posed, prices, window="2020-01-15")
    for name, pnl in zip(reported.strategy, reported.pnl, strict=True):
        lines = ledger[ledger.strategy == name]
        flows = lines.premium + lines.interest - lines.trade * lines.price - lines.cost
        assert lines.cash.tolist() == pytest.approx((flows - lines.payoff).cumsum().tolist())
        assert lines.holding.tolist() == pytest.approx(
            (lines.trade + lines.reinvested).cumsum().tolist()
        )
        last = lines.iloc[-1]
        assert (last.holding, last.value) == (0, last.cash)
        assert last.present_value == pytest.approx(pnl)
        assert last.value * math.exp(-0.05 * last.time) == pytest.approx(pnl)


@pytest.mark.parametrize("trailing", [None, 20])
def test_changing_later_prices_changes_no_earlier_trade(trailing):
    rules = ["leland", "modified-leland", "whalley-wilmott", rule("value-band", threshold=0.1)]
    posed = config(*rules, book=MONTH, costs={"one_way": 0.002}, risk_aversion=1)
    prices = random_walk(80)
    for changed_from in (31, 40):
        other = prices.copy()
        other.iloc[changed_from:] *= np.linspace(1.05, 0.8, 80 - changed_from)
        one, two = (
            tchedge.ledger(posed, each, trailing=trailing, window=prices.index[30])
            for each in (prices, other)
        )
        earlier = pd.to_datetime(one.date) < prices.index[changed_from]
        pd.testing.assert_frame_equal(one[earlier], two[earlier], check_exact=True)
        assert not np.allclose(one.trade[~earlier], two.trade[~earlier])


def test_each_window_is_quoted_at_the_volatility_before_it():
    prices = random_walk(90)
    windows = tchedge.backtest(config(book=MONTH), prices, trailing="1m", by_window=True)
    estimates = np.log(prices).diff().rolling(21).std() * math.sqrt(252)
    assert windows.start[0] == str(prices.index[21].date())
    assert windows.volatility.tolist() == pytest.approx(estimates[windows.start].tolist(), rel=0.01)
    quotes = [textbook_call(sigma=sigma, years=1 / 12)[0] for sigma in windows.volatility]
    assert windows.premium.tolist() == pytest.approx(quotes)


def test_standard_errors_match_the_scatter_over_independent_histories():
    run = partial(tchedge.backtest, config("unhedged", book=MONTH), workers=1)
    samples = (run(random_walk(700, seed), by_window=True).pnl.to_numpy() for seed in range(60))
    means = list(map(statistics.mean, samples))
    scatter = np.std([each.value for each in means], ddof=1)
    errors = [each.standard_error(overlap=21) for each in means]
    assert math.sqrt(np.square(errors).mean()) == pytest.approx(scatter, rel=0.25)
    assert np.mean([each.standard_error() for each in means]) < scatter / 3
    assert errors[0] < run(random_walk(700, 0)).mean_se[0] < 1.5 * errors[0]


@pytest.mark.parametrize("count", [60, 400])
def test_the_overlap_correction_is_unbiased_for_moving_sums(count):
    shocks = np.random.default_rng(0).standard_normal((3000, count + 19))
    means = [statistics.mean(np.convolve(row, np.ones(20), "valid")) for row in shocks]
    variances = [each.standard_error(overlap=20) ** 2 for each in means]
    assert np.mean(variances) == pytest.approx(np.var([each.value for each in means]), rel=0.08)


def test_dividends_are_not_counted_twice_in_adjusted_prices():
    traded = random_walk(40)
    adjusted = (traded * np.exp(0.05 * np.arange(40) / 252)).rename("Adj Close")
    posed = config(book=MONTH, market={"dividend_yield": 0.05}, costs=FREE_ENDS)
    one, two = (tchedge.backtest(posed, prices)["mean"][0] for prices in (traded, adjusted))
    assert one == pytest.approx(two)


def test_the_command_writes_its_ledger_and_plot(cli):
    ran = cli(
        "backtest", "call", "sample", "--format", "csv", "--ledger", "l.csv", "--plot", "p.svg"
    )
    assert ran.frame.windows.tolist() == [2521 - 126] * 4
    assert "start of the window" in Path("p.svg").read_text()
    ledger = pd.read_csv("l.csv")
    assert list(ledger)[1:8] == ["date", "price", "holding", "trade", "cost", "cash", "value"]
    assert f"whalley-wilmott {ledger.present_value.iloc[-1]:.4f}" in ran.err
    assert "errors of sd" not in ran.err


def test_what_the_history_cannot_support_is_refused_or_flagged(cli):
    random_walk(40, frequency="W").to_csv("weekly.csv")
    random_walk(100).to_csv("short.csv")
    cli("backtest", "call-spread", "weekly.csv").assert_refused(
        "strategies.0", "1d is finer", "every 1w"
    )
    cli("backtest", "call", "short.csv").assert_refused("short.csv has 100 prices", "needs 127")
    cli("backtest", "call", "sample", "--trailing", "0").assert_refused("--trailing")
    late = ("--ledger", "l.csv", "--window", "2024-08-01")
    cli("backtest", "call", "sample", *late).assert_refused("--window", "to 2024-03-06")
    assert not Path("l.csv").exists()
    ran = cli("backtest", "call", "short.csv", "--set", "book.0.expiry=0.2")
    assert "rounded to 50 rows" in ran.err
    assert "kurtosis is unreliable" in cli("backtest", "call", "sample", "--columns=kurtosis").out
    assert "about 2 independent window" in ran.err


@pytest.mark.parametrize(("windows", "is_flagged"), [(12, True), (20, False)])
def test_errors_that_cannot_be_trusted_are_named(windows, is_flagged, caplog):
    dear = rule("black-scholes", volatility=0.6, name="dear")
    tchedge.backtest(config("black-scholes", dear, book=MONTH), random_walk(21 * windows + 1))
    assert ("errors of sd and of the tail" in caplog.text) == is_flagged
    (lopsided,) = (line for line in caplog.messages if "loss_probability" in line)
    assert lopsided.startswith("dear: ")


@pytest.mark.slow
@pytest.mark.parametrize(("days", "windows"), [(126, 20), (10, 40), (10, 120)])
def test_two_errors_cover_the_truth_nine_times_in_ten(days, windows):
    rules = "unhedged", rule("leland", interval="5d"), "whalley-wilmott"
    blocks = {"costs": {"round_trip": 0.005}, "risk_aversion": 0.1, "market": {"drift": 0.02}}
    posed = config(*rules, book=[leg(expiry=f"{days}d")], paths=200_000, **blocks)
    truth, histories = tchedge.simulate(posed, workers=1), 200
    runs = [
        tchedge.backtest(posed, random_walk(days * windows + 1, seed), workers=1)
        for seed in range(histories)
    ]
    noise = math.sqrt(0.9 * 0.1 / histories)
    for name in ("mean", "sd", "skew", "var_95", "es_95", "costs", "indifference"):
        hits = [abs(run[name] - truth[name]) <= 2 * run[f"{name}_se"] for run in runs]
        assert np.mean(hits) >= 0.9, name
        assert np.mean(hits, axis=0).min() >= 0.9 - 2 * noise, name
