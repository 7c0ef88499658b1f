import logging
import re
from pathlib import Path

import numpy as np
import pytest
from builders import config, leg, rule, spread

import tchedge_cli as tchedge
from tchedge_cli import limits
from tchedge_cli.engine.monte_carlo import MonteCarlo

BLOCKS = {"book": [leg(expiry="3m")], "costs": {"one_way": 0.005}, "risk_aversion": 0.5}


def compared(*strategies, objective="indifference", paths=4000, **blocks):
    posed = config(*strategies, paths=paths, **BLOCKS | blocks)
    return tchedge.compare(posed, objective=objective, workers=1).set_index("strategy")


@pytest.mark.parametrize(
    ("kind", "key", "values"),
    [
        ("black-scholes", "interval", [f"{days}d" for days in (1, 2, 3, 5, 8, 13, 21, 32)]),
        ("delta-band", "width", [0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.5]),
        ("value-band", "threshold", [0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1, 3]),
    ],
)
def test_no_setting_chosen_by_hand_beats_the_tuned_one(kind, key, values):
    by_hand = [rule(kind, name=f"at {value}", **{key: value}) for value in values]
    rows = compared(kind, *by_hand, paths=20_000)
    assert rows.tuned[kind].startswith(f"{key}=")
    assert rows.tuned.drop(kind).isna().all()
    assert rows.gap[kind] <= 3 * rows.gap_se[kind]


def test_tuning_and_reporting_use_different_paths(monkeypatch):
    streams, run = [], MonteCarlo.run
    monkeypatch.setattr(MonteCarlo, "run", lambda s, e: streams.append(s.stream) or run(s, e))
    row = compared("delta-band").iloc[0]
    assert streams[-1] not in streams[:-1]
    again = tchedge.simulate(
        config(rule("delta-band", width=row.tuned_value), paths=4000, **BLOCKS),
        {"simulation.control_variate": True},
    )
    assert again.indifference[0] == row.indifference


@pytest.mark.parametrize("objective", ["indifference", "sd", "es"])
@pytest.mark.parametrize("side", ["short", "long"])
def test_a_higher_premium_wins_nothing(objective, side):
    """With a fee alone these two trade alike, and only leland charges for it."""
    rules = rule("black-scholes", interval="1w"), rule("leland", interval="1w")
    rows = compared(*rules, objective=objective, side=side, costs={"per_trade": 0.1})
    assert rows.premium.max() - rows.premium.min() > 1
    assert rows.gap.tolist() == [0, 0]
    assert rows.verdict.tolist() == ["tie", "tie"]


@pytest.mark.parametrize(("side", "sign"), [("short", 1), ("long", -1)])
def test_the_best_asks_least_or_bids_most(side, sign):
    rows = compared(rule("black-scholes", interval="1d"), "whalley-wilmott", side=side)
    assert rows.verdict.to_dict() == {"whalley-wilmott": "best", "black-scholes": "worse"}
    assert rows.gap.iloc[1] == pytest.approx(sign * rows.indifference.diff().iloc[1])


def test_the_objectives_are_those_of_the_cost_of_hedging():
    rules = rule("leland", interval="1w"), "whalley-wilmott"
    by_sd, by_es = (compared(*rules, objective=objective) for objective in ("sd", "es"))
    assert by_sd.score.tolist() == pytest.approx(sorted(by_sd.sd))
    assert by_es.score.tolist() == pytest.approx(sorted(by_es.es_95 + by_es.premium))


def test_the_error_of_a_gap_is_paired():
    rules = [rule("delta-band", interval="1w", width=w, name=str(w)) for w in (0.02, 0.1)]
    runs = [
        compared(*rules, simulation={"paths": 2000, "seed": seed}, risk_aversion=0.1)
        for seed in range(60)
    ]
    scatter = np.std([rows.score["0.02"] - rows.score["0.1"] for rows in runs], ddof=1)
    assert np.mean([rows.gap_se.max() for rows in runs]) == pytest.approx(scatter, rel=0.25)
    assert scatter < runs[0].score_se.min() / 2


def test_with_none_listed_it_takes_all_that_apply_and_explains_the_rest(caplog):
    caplog.set_level(logging.INFO, "tchedge")
    rows = compared(book=spread("10d"), paths=500)
    assert set(rows.index) == {
        *("unhedged", "black-scholes", "leland", "delta-band", "value-band"),
        *("whalley-wilmott", "utility"),
    }
    for reason in (
        "modified-leland: covers only",
        "zakamouline: is fitted",
        "risk-reward: it needs",
    ):
        assert f"left out {reason}" in caplog.text


def test_the_command(cli):
    quick = ("--set", "simulation.paths=500", "--set", "book.0.expiry=10d")
    ran = cli("compare", "compare", *quick, "--plot", "f.svg")
    assert max(map(len, ran.out.splitlines())) <= 80
    for label in ("leland, by interval", "delta-band, by width", "utility, by risk_aversion"):
        assert label in Path("f.svg").read_text()
    no_aversion = ("--set", "risk_aversion=null")
    cli("compare", "compare", *no_aversion).assert_refused("risk_aversion", "--objective sd")
    assert cli("compare", "compare", *quick, *no_aversion, "--objective", "sd").code == 0
    cli("compare", "compare", "--objective", "best").assert_refused("--objective", "es")
    cli(
        "compare", "butterfly", "--objective", "sd", "--set", "strategies=[modified-leland]"
    ).assert_refused("convex")


ONE_DAY = {"book": [leg(expiry="1d")], "costs": {"one_way": "1bp"}, "risk_aversion": 2}


def test_a_book_with_a_day_to_live_is_tuned_within_the_day():
    rows = compared("black-scholes", "delta-band", "value-band", "utility", **ONE_DAY)
    assert rows.score.tolist() == pytest.approx([0.53] * 4, abs=0.012)  # daily scores 0.70
    assert rows.interval.drop("black-scholes").tolist() == pytest.approx([1 / 78 / 252] * 3)
    key, text = rows.tuned["black-scholes"].split("=")
    assert re.fullmatch(r"\d+/\d+d", text)
    again = compared(rule("black-scholes", **{key: text}), **ONE_DAY)
    assert again.interval.iloc[0] == pytest.approx(rows.tuned_value["black-scholes"], rel=1e-12)


@pytest.mark.parametrize(
    ("expiry", "timed", "days"),
    [
        ("2w", None, 1),
        ("1m", "1w", 1),
        ("1m", "1/4d", 1 / 4),
        ("2d", "1d", 1),
        ("9d", None, 1 / 26),
    ],
)
def test_a_band_looks_as_often_as_a_timed_rule_may_trade(expiry, timed, days):
    rules = rule("black-scholes", interval=timed), "whalley-wilmott"
    rows = compared(*rules, book=[leg(expiry=expiry)], paths=200)
    assert rows.interval["whalley-wilmott"] == pytest.approx(days / 252)


def test_a_note_names_the_bands_that_look_less_often(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "tchedge")
    monkeypatch.setattr(limits, "UTILITY_DATES", 30)
    slow = rule("whalley-wilmott", interval="1/2d")
    compared(rule("leland", interval="1/78d"), "utility", slow, paths=200, **ONE_DAY)
    for name, interval in (("utility", "1/26d"), ("whalley-wilmott", "1/2d")):
        note = (
            f"{name}: the band is checked every {interval}, while a timed rule trades every 1/78d"
        )
        assert note in caplog.text


@pytest.mark.parametrize(
    ("others", "paths", "reason"),
    [
        (["leland"] * 5, 20_000_000, "6 strategies"),
        ([rule("leland", interval=2e-6)], 20_000_000, "dates are past the limit"),
        ([rule("leland", interval=step) for step in (2e-6, 2.001e-6)], 100, "trading dates exceed"),
    ],
)
def test_what_is_too_large_is_refused_before_tuning(others, paths, reason, monkeypatch):
    monkeypatch.setattr(MonteCarlo, "run", lambda *_: pytest.fail("it began to tune"))
    with pytest.raises(tchedge.InputError, match=reason):
        compared("black-scholes", *others, paths=paths)
