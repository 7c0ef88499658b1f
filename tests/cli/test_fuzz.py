"""Any input gives a result or a one-line refusal: never a crash, and never a NaN."""

import json
import os
from pathlib import Path

import numpy as np
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st
from price_files import LAYOUTS, LONG, WIDE, workbook

import tchedge_cli as tchedge
from tchedge_cli.model.book import LEG_SHAPES
from tchedge_cli.readers.prices.reader import Reading, parse_history
from tchedge_cli.resources import bundled_configs
from tchedge_cli.strategies import STRATEGIES

EFFORT = int(os.environ.get("FUZZ_EFFORT", "1"))
SCRAPS = st.sampled_from(
    [
        *"\n\t ,;:\"'.-/%$#[]{}&*!|0159e\0²٣é",
        *("null", "nan", ".inf", "1e999", "0", "-1", "Close", "Date", "Ticker", "2024-01-11"),
        *("99/99/99", "<<", "!!binary ", "&a ", "*a", "- ", "\n\n", "9" * 30, "12:00", "Jan"),
    ]
)


@st.composite
def damaged(draw, texts):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 0, 1, 2, 10, 40, 10_000]))
        text = text[:start] + "".join(draw(st.lists(SCRAPS, max_size=3))) + text[end:]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")


PRICE_FILES = [WIDE, LONG, "1.5\n2.5\n3\n", *(text for _, text in LAYOUTS.values())]
TABLES = st.lists(st.lists(SCRAPS, max_size=4), max_size=6)
CELLS = st.none() | st.floats() | st.integers() | st.dates() | st.booleans() | st.just("Close")


@settings(max_examples=500 * EFFORT)
@given(
    damaged(PRICE_FILES)
    | st.binary()
    | TABLES.map(lambda rows: "\n".join(map(",".join, rows)).encode())
    | st.lists(st.lists(CELLS, max_size=3), max_size=5).map(lambda rows: workbook(A=rows)),
    st.builds(Reading, column=st.none() | SCRAPS, ticker=st.sampled_from([None, None, "BBB"])),
)
def test_the_price_reader(data, reading):
    try:
        history = parse_history(data, "p.csv", reading)
    except tchedge.InputError as refusal:
        message = str(refusal)
    else:
        message = "p.csv: "
        assert np.isfinite([*history.returns, history.volatility or 0]).all()
        assert history.dates is None or list(history.dates) == sorted(set(history.dates))
    assert message.startswith("p.csv: ")


def assert_answered_or_refused(ran):
    if ran.code:
        ran.assert_refused()
        return
    for row in json.loads(ran.out)["rows"]:
        wanted = {"black_scholes", "value", "mean", "sd", "target", "cost", "score"} & set(row)
        assert all(isinstance(row[name], float) for name in wanted)


EXPERIMENTS = [
    yaml.safe_dump(yaml.safe_load(path.read_text("utf-8")), default_flow_style=None)
    for path in bundled_configs().values()
]


@settings(max_examples=250 * EFFORT)
@given(damaged(EXPERIMENTS) | st.binary())
@example(b"market: &a [*a]")
def test_the_experiment_reader(cli, data):
    Path("e.yaml").write_bytes(data)
    assert_answered_or_refused(cli("price", "e.yaml", "--greeks", "--format", "json"))


def some(*values):
    return st.sampled_from(values)


LEGS = st.fixed_dictionaries(
    {
        "type": some(*LEG_SHAPES),
        "strike": some(100, 100, 90, 1e-6, 1e6),
        "expiry": some("5d", "5d", "3d", 1e-6),
        "quantity": some(1, -1, 0, 1e9, -1e-9),
    }
).map(lambda leg: leg | ({"amount": 10} if leg["type"].startswith("cash") else {}))
OWN_KEYS = {
    "delta-band": {"width": 0.1},
    "value-band": {"threshold": 0.1},
    "risk-reward": {"horizon": "5d", "ratio": 0.5},
}
EXTREMES = st.fixed_dictionaries(
    {
        "market": st.fixed_dictionaries(
            {
                "spot": some(100, 100, 1e-6, 1e9),
                "volatility": some(0.2, 0.2, 0, 1e-9, 4),
                "rate": some(0, 0.05, -0.9),
                "dividend_yield": some(0, 0.9),
            }
        ),
        "book": st.lists(LEGS, min_size=1, max_size=2),
        "side": some("short", "long"),
        "costs": st.dictionaries(
            some("round_trip", "per_trade", "per_share", "impact", "minimum"),
            some(1e-12, 0.01, 0.9),
            max_size=2,
        ),
        "risk_aversion": some(1, 1e-12, 1e9),
        "strategies": some(*STRATEGIES).map(lambda kind: [{"type": kind} | OWN_KEYS.get(kind, {})]),
        "simulation": st.just({"paths": 20}),
    }
)
COMMANDS = some(
    ["price"], ["simulate"], ["compare"], ["hedge", "--holding", 1], ["backtest", "p.csv"]
)


@settings(max_examples=80 * EFFORT)
@given(EXTREMES, COMMANDS)
def test_every_command_at_the_extremes(cli, experiment, command):
    Path("e.yaml").write_text(yaml.safe_dump(experiment))
    Path("p.csv").write_text("100\n101\n99\n99\n104\n100\n98\n97\n")
    assert_answered_or_refused(cli(command[0], "e.yaml", *command[1:], "--format", "json"))
