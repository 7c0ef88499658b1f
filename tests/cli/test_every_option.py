"""Each option of each command, as the models declare them, is seen to change something.

A new option fails here until `VALUES` gives it a value.
"""

import io
import json
from contextlib import nullcontext
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from builders import config, leg

import tchedge
from tchedge_cli.commands import ORDER
from tchedge_cli.engine import cluster, connection
from tchedge_cli.engine.executor import Executor
from tchedge_cli.jobs.command import COMMANDS

# An option's value, as Python takes it. One command's may differ, under "command.option".
VALUES = {
    "config": "other.yaml",
    "changes": {"market.spot": 101},
    "positions": "account.csv",
    "ticker": "BBB",
    "sheet": "second",
    "plugin": "plugin.py",
    "workers": 7,
    "scheduler": "tcp://mock",
    "title": "Another title",
    "format": "markdown",
    "output": "out.csv",
    "plot": "plot.svg",
    "columns": ["strategy"],
    "fit.columns": ["value"],
    "obstacle.columns": ["value"],
    "y": ["premium"],
    "price.y": ["delta"],
    "hedge.y": ["target"],
    "obstacle.y": ["delta"],
    "objective": "sd",
    "finest": "1/2d",
    "prices": "other.csv",
    "column": "Open",
    "date_order": "dmy",
    "decimal": "comma",
    "periods_per_year": 504.0,
    "fit.periods_per_year": 200.0,
    "obstacle.changes": {"book.0.strike": 101},
    "implied": "other.csv",
    "implied_column": "Implied 2",
    "implied_unit": "percent",
    "start": "2020-03-02",
    "end": "2021-06-01",
    "trailing": "1m",
    "step": "3",
    "hedge_at": "opening",
    "holding": 0.9,
    "since": "2021-11-25",
    "ledger": "ledger.csv",
    "window": "2020-03-02",
    "chain": "chain.csv",
    "layout": "last.yaml",
    "model": "jumps",
    "weights": "equal",
    "spots": [97.0, 98.0],
    "table.name": "leland-iv",
    "table.changes": {"market.volatility": 0.25},
    "figure.name": "obstacle-6",
    "figure.changes": {"market.volatility": 0.25},
    "figure.output": "elsewhere",
    "figure.format": "pdf",
    "example": "butterfly",
    "init.output": "new.yaml",
}
ON_PRICES = {"prices": "prices.csv"}
ON_IMPLIED = ON_PRICES | {"implied": "prices.csv", "implied_column": "Implied"}
ON_SWEEP = {"plot": "plot.svg", "changes": {"sweep": {"market.volatility": [0.2, 0.3]}}}
# What each command needs to run at all.
NEEDS = {
    "hedge": {"config": "path.yaml", "format": "csv"},
    "history": ON_PRICES,
    "backtest": ON_PRICES,
    "fit": {"config": "marks.yaml", "model": "elasticity"},
    "obstacle": {"config": "obstacle.yaml"},
    "table": {"name": "leland-iii"},
    "figure": {"name": "obstacle-7", "format": "svg"},
}
# What an option needs beside it, in the run without it too.
BESIDE = {
    **dict.fromkeys(("column", "periods_per_year", "since", "step"), ON_PRICES),
    **dict.fromkeys(("start", "end", "trailing", "hedge_at"), ON_IMPLIED),
    **dict.fromkeys(("implied", "implied_column", "fit.prices"), ON_IMPLIED),
    **dict.fromkeys(("fit.column", "fit.periods_per_year"), ON_IMPLIED),
    "implied_unit": ON_IMPLIED | {"implied_column": "Low"},
    "date_order": {"prices": "slashed.csv", "date_order": "mdy"},
    "decimal": {"prices": "commas.csv"},
    "fit.date_order": ON_IMPLIED | {"prices": "slashed.csv", "date_order": "mdy"},
    "fit.decimal": ON_IMPLIED | {"prices": "commas.csv"},
    "ticker": {"positions": "two.csv"},
    "sheet": {"positions": "two.xlsx"},
    "history.ticker": {"prices": "tickers.csv"},
    "history.sheet": {"prices": "prices.xlsx"},
    "title": {"plot": "plot.svg"},
    "table.title": {"format": "latex"},
    "figure.title": {},
    "y": ON_SWEEP,
    "window": {"ledger": "ledger.csv"},
    "plugin": {"changes": {"strategies": ["leland", "only-in-the-plugin"]}},
    "layout": {"chain": "chain.csv"},
    "force": {"output": "path.yaml"},
}
# These are seen where there is something for them to do.
ELSEWHERE = {
    ("table", "check"): "tests/papers/test_tables.py makes a cell fail",
    ("fit", "y"): "fit takes no sweep, and refuses it",
}
PAIRS = [(name, option) for name in ORDER for option in COMMANDS[name].model.declared]
PAIRS = [pair for pair in PAIRS if pair not in ELSEWHERE]


def history(seed):
    generator = np.random.default_rng(seed)
    days = pd.bdate_range("2020-01-01", "2021-12-01")
    close = 100 * np.exp(0.012 * generator.standard_normal(len(days)).cumsum())
    implied = 20 * np.exp(0.02 * generator.standard_normal(len(days)).cumsum())
    columns = {
        "Date": days,
        "Close": close,
        "Open": close * generator.uniform(0.99, 1.01, len(days)),
    }
    return pd.DataFrame(
        columns | {"Implied": implied, "Implied 2": implied + 3, "Low": implied / 8}
    )


def legs(ticker, contracts):
    marks = {"C00100000": 2.3, "C00105000": 0.6, "P00095000": 0.7, "P00090000": 0.15}
    rows = [(f"{ticker}270115{option}", contracts, mark) for option, mark in marks.items()]
    return pd.DataFrame([(ticker, 50, 100), *rows], columns=["symbol", "quantity", "mark"])


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    market = {"date": "2026-12-18"}
    blocks = {"costs": {"one_way": 0.001}, "risk_aversion": 1, "holding": 0.2, "market": market}
    week = [leg(expiry="5d")]
    by_path = "modified-leland"
    quoted = [leg(strike=95, expiry="1m", volatility=0.23), leg(expiry="1m", volatility=0.2)]
    quoted += [leg(strike=k, expiry="1m", volatility=v) for k, v in ((90, 0.26), (105, 0.18))]
    large = blocks | {"costs": {"round_trip": 0.03}}
    for name, posed in {
        "e": config("whalley-wilmott", "leland", book=week, paths=200, **blocks),
        "path": config("whalley-wilmott", by_path, book=week, **blocks),
        "marks": config(book=quoted, **blocks),
        "obstacle": config("leland", book=[leg("cash-call", 100, "5d", amount=5)], **large),
        "other": config(
            "leland", book=[*quoted[1:], leg("put", 110, "1m", volatility=0.17)], paths=200, **large
        ),
    }.items():
        (folder / f"{name}.yaml").write_text(json.dumps(posed))
    prices = history(1)
    prices.to_csv(folder / "prices.csv", index=False)
    history(2).to_csv(folder / "other.csv", index=False)
    prices.assign(Date=prices.Date.dt.strftime("%d/%m/%Y")).to_csv(
        folder / "slashed.csv", index=False
    )
    commas = prices[["Date", "Close"]]
    commas.to_csv(folder / "commas.csv", index=False, sep="|", decimal=",", float_format="%.3f")
    both = pd.concat([prices.assign(Ticker="AAA"), history(2).assign(Ticker="BBB")])
    both.to_csv(folder / "tickers.csv", index=False)
    legs("AAA", -1).to_csv(folder / "account.csv", index=False)
    pd.concat([legs("AAA", -1), legs("BBB", -2)]).to_csv(folder / "two.csv", index=False)
    legs("AAA", -1).iloc[1:].drop(columns="quantity").assign(
        right=["call"] * 2 + ["put"] * 2
    ).to_csv(folder / "chain.csv", index=False)
    for name, sheets in {
        "two": (legs("AAA", -1), legs("BBB", -2)),
        "prices": (prices, history(2)),
    }.items():
        with pd.ExcelWriter(folder / f"{name}.xlsx") as book:
            for title, sheet in zip(("first", "second"), sheets, strict=True):
                sheet.to_excel(book, sheet_name=title, index=False)
    (folder / "last.yaml").write_text("only: {right: call}\n")
    (folder / "plugin.py").write_text(
        "import tchedge\ntchedge.strategy('only-in-the-plugin')(lambda state, held: state.delta)\n"
    )
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def seen(cli, inputs, monkeypatch):
    """Run a command with options, and return all that a user could see of it."""
    machines = []

    def executor(workers):
        machines.append(workers)
        return Executor(1)

    def connect(address, _):
        return nullcontext(executor(address))

    monkeypatch.setattr(connection, "Executor", executor)
    monkeypatch.setattr(cluster, "connect", connect)
    monkeypatch.setitem(matplotlib.rcParams, "svg.hashsalt", "fixed")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")

    def run(command, options):
        machines.clear()
        for name, data in inputs.items():
            Path(name).write_bytes(data)
        ran = cli(command, *words(command, options))
        files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
        written = {path: data for path, data in files.items() if data != inputs.get(path.name)}
        return ran, written, [*machines]

    return run


def words(command, options):
    declared = COMMANDS[command].model.declared
    for name in (name for name in declared if name in options):
        flags, value = declared[name].flags_as(name)[:1], options[name]
        if isinstance(value, dict):
            value = [f"{key}={json.dumps(each)}" for key, each in value.items()]
        for each in value if isinstance(value, list) else [value]:
            yield from flags if each is True else (*flags, each)


def without_and_with(command, option):
    def look_up(table, default):
        return table.get(f"{command}.{option}", table.get(option, default))

    model = COMMANDS[command].model
    base = ({"config": "e.yaml"} if "config" in model.declared else {}) | NEEDS.get(command, {})
    base |= look_up(BESIDE, {})
    if command == "fit" and "prices" in base:
        base["model"] = "heston"
    is_switch = model.declared[option].default is False
    return base, base | {option: True if is_switch else look_up(VALUES, None)}


@pytest.mark.parametrize(("command", "option"), PAIRS)
def test_an_option_changes_something(command, option, seen):
    base, changed = without_and_with(command, option)
    assert changed[option] is not None, "give it a value in VALUES"
    if option == "list_names":
        changed = {option: True}
    before = seen(command, base)
    after = seen(command, changed)
    ran = after[0]
    assert ran.code == 0, ran.err
    flag = next(words(command, {option: changed[option]}))
    is_named_as_unused = f"{flag} is not used" in ran.err
    assert is_named_as_unused or (before[0].out, *before[1:]) != (ran.out, *after[1:])


STORED = [
    (command, option)
    for command, option in PAIRS
    if COMMANDS[command].model.declared[option].is_stored and command != "history"
]


@pytest.mark.parametrize(("command", "option"), STORED)
def test_the_shell_python_and_a_stored_result_agree(command, option, seen, cli):
    _, options = without_and_with(command, option)
    ran, _, _ = seen(command, options | {"output": "result.json", "format": "json"})
    assert ran.code == 0, ran.err
    rows = pd.DataFrame(json.loads(Path("result.json").read_text())["rows"])
    function = getattr(tchedge, command)
    options.pop("format", None)
    again = pd.read_csv(io.StringIO(cli(command, "result.json", "--format", "csv").out))
    if COMMANDS[command].model.declared[option].role == "shell":
        del options[option]
        frames = [again, getattr(tchedge, option)(**options)]
    else:
        frames = [again, function(**options), function("result.json")]
    for frame in frames:
        assert list(frame) == list(rows)
        numbers = rows.select_dtypes("number")
        np.testing.assert_allclose(frame[list(numbers)].astype(float), numbers, rtol=1e-9)
