"""What earlier releases documented still works, and their stored results give the same numbers."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import tchedge_cli as tchedge

STORED = sorted((Path(__file__).parents[1] / "stored").glob("*/*.json"))


def command_line(path, stored):
    options = dict(stored["options"])
    if "experiment" in stored:
        return [stored["command"], path]
    return [stored["command"], options["prices"]]


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_result_runs_again(path, cli):
    stored = json.loads(path.read_text("utf-8"))
    again = json.loads(cli(*command_line(path, stored), "--format=json").out)
    for old, new in zip(stored["rows"], again["rows"], strict=True):
        assert list(new)[: len(old)] == list(old)
        for column, value in old.items():
            assert is_same_or_corrected(stored["command"], old, column, new[column]), (
                column,
                value,
            )


def is_same_or_corrected(command, old, column, now):
    """The corrections are those of docs/upgrading.md."""
    before, is_utility = old[column], old.get("strategy") == "utility"
    if column == "note":  # its wording may change
        return bool(now) == bool(before)
    if not isinstance(before, float):
        return now == before
    if command == "backtest" and column.endswith("_se"):
        return now >= before * (1 - 1e-9)
    if is_utility and column == "delta":  # it was Black-Scholes's, and is the quote's own slope
        return now == pytest.approx(before, rel=0.03)
    if is_utility and column == "error_estimate":
        return 0 < now < 0.005 * old["total_cost"]
    if is_utility or column.startswith("gap"):
        error = old.get(f"{column}_se") or 0
        return now == pytest.approx(
            before, rel=0.04 if column.endswith("_se") else 0.005, abs=error
        )
    return now == pytest.approx(before, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    "line",
    [
        "init call-spread -o desk.yaml",
        "init --list",
        "price call --set market.volatility=30% --set book.0.strike=90 --details",
        "price call --set costs.round_trip=null --set costs.per_share=0.02 -o quotes.tex",
        "price economies-of-scale --format markdown",
        "simulate call --set 'strategies.*.interval=1w' --workers 2 --plot pnl.svg",
        "history sample --column Close --date-order ymd --decimal point --periods-per-year 252",
        "table leland-i --check",
        "figure --list",
    ],
)
def test_a_documented_command_runs(line, cli):
    assert cli(*shlex.split(line)).code == 0


def test_a_ledger_keeps_its_columns_in_their_places(cli):
    cli("backtest", "call", "sample", "--step=600", "--ledger=l.csv", "--window=2017-01-03")
    assert (
        Path("l.csv")
        .read_text("utf-8")
        .startswith(
            "strategy,date,price,holding,trade,cost,cash,value,present_value,premium,interest,payoff,"
            "reinvested,time,file_price"
        )
    )


def test_the_documented_python_calls_give_frames():
    changes = {"strategies": ["leland"], "simulation.paths": 500, "book.0.expiry": "1m"}
    prices = tchedge.read_prices("sample", column="Close", ticker=None, periods_per_year=252)
    experiment, local = tchedge.load("call", changes), {"workers": 1, "scheduler": None}
    frames = [
        tchedge.price(experiment, **local),
        tchedge.greeks("call", changes),
        tchedge.simulate("call", changes, **local),
        tchedge.compare("call", changes, objective="sd", **local),
        tchedge.hedge("call", changes, holding=0.5, prices=prices, since="2024-08-01"),
        tchedge.history(prices),
        tchedge.backtest(
            "call", prices, changes, trailing="3m", step="1m", by_window=True, **local
        ),
        tchedge.ledger("call", "sample", changes, trailing=63, window="2020-01-06"),
        tchedge.obstacle("binary", spots=[45, 50]),
        tchedge.kinks("binary"),
        tchedge.table("risk-reward-i", None, workers=1),
    ]
    assert all(isinstance(frame, pd.DataFrame) and len(frame) for frame in frames)
    assert issubclass(tchedge.NotCovered, tchedge.InputError)
