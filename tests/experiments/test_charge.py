"""The control variate, the tuned file, the skew of a backtest, and the answer of `compare`."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, rule, textbook_call

import tchedge

HESTON = {"long_run": 0.22, "reversion": 3, "vol_of_vol": 0.5, "correlation": -0.7}
JUMPS = {"intensity": 0.5, "mean": -0.09, "sd": 0.09}
WORLDS = [None, {"volatility": 0.26}, {"heston": HESTON}, {"jumps": JUMPS}, {"elasticity": -2}]
STATISTICS = ("mean", "sd", "es_95", "costs", "indifference")


def random_book(seed):
    draw = np.random.default_rng(seed)
    days = ("2027-01-15", "2027-02-19")
    book = [
        leg(
            str(draw.choice(["call", "put"])),
            int(draw.integers(92, 109)),
            str(draw.choice(days)),
            int(draw.choice([-1, 1, 2])),
        )
        for _ in range(draw.integers(1, 4))
    ]
    market = {"date": "2026-12-18", "calendar": "NYSE", "rate": 0.04}
    market |= [{}, {"dividend_yield": 0.03}, {"dividends": [{"date": "2027-02-01", "amount": 2}]}][
        seed % 3
    ]
    blocks = {"costs": {"one_way": 0.001}, "risk_aversion": 0.05, "world": WORLDS[seed % 5]}
    return config(rule("black-scholes", interval="3d"), book=book, market=market, **blocks)


def estimates(posed, is_controlled, seed, paths):
    settings = {"control_variate": is_controlled, "seed": seed, "paths": paths, "premium": 0}
    return tchedge.simulate(posed, {"simulation": settings}).iloc[0]


@pytest.mark.parametrize("seed", range(15))
def test_the_control_agrees_with_the_plain_estimate_and_is_never_noisier(seed):
    plain, controlled = (estimates(random_book(seed), each, seed, 25_000) for each in (False, True))
    for name in STATISTICS:
        error = plain[f"{name}_se"]
        assert controlled[name] == pytest.approx(plain[name], abs=3.5 * error)
        assert controlled[f"{name}_se"] <= error
    assert controlled.mean_se < plain.mean_se / 5


@pytest.mark.slow
def test_two_errors_of_the_controlled_estimates_cover_a_long_plain_run():
    covered = []
    for book in range(10):
        truth = estimates(random_book(book), False, 1000, 2_000_000)
        for seed in range(20):
            found = estimates(random_book(book), True, seed, 4000)
            errors = [np.hypot(found[f"{name}_se"], truth[f"{name}_se"]) for name in STATISTICS]
            covered.append(
                [
                    abs(found[name] - truth[name]) < 2 * error
                    for name, error in zip(STATISTICS, errors, strict=True)
                ]
            )
    print(dict(zip(STATISTICS, np.mean(covered, axis=0), strict=True)))
    assert np.mean(covered, axis=0).min() > 0.88


@pytest.mark.parametrize("changes", [{"market.drift": 0.2}, {"simulation.horizon": "1w"}])
def test_there_is_no_control_where_its_mean_is_not_known(changes):
    posed = tchedge.load(random_book(0), changes)
    plain, asked = (
        tchedge.simulate(posed, {"simulation.control_variate": each}) for each in (False, True)
    )
    pd.testing.assert_frame_equal(plain, asked)


PUTS = {
    "simulation.paths": 25_000,
    "strategies": [rule("black-scholes", interval="5d"), "unhedged"],
}


def test_heavy_weights_under_jumps_make_the_verdict_unsure():
    changes = PUTS | {"world": {"jumps": JUMPS}}
    assert tchedge.compare("puts", changes).verdict[0] == "best"
    assert tchedge.compare("puts", changes | {"risk_aversion": 5e-5}).verdict[0] == "unsure"


def test_the_score_is_the_worlds_value_plus_the_cost_of_hedging():
    changes = PUTS | {"world": {"heston": HESTON}}
    row = tchedge.compare("puts", changes).iloc[0]
    quote = tchedge.price("puts", changes).iloc[0]
    assert (row.market_value, row.world_value) == pytest.approx(
        (quote.black_scholes, quote.world_value)
    )
    assert row.score == pytest.approx(row.world_value + row.hedging_cost)


@pytest.mark.parametrize(("side", "words"), [("short", "charge at least"), ("long", "pay at most")])
def test_compare_opens_with_its_answer_in_the_terminal_and_on_its_page(side, words, cli):
    compare = ("compare", "puts", "--set", f"side={side}", "--set", "strategies=[whalley-wilmott]")
    score = abs(cli(*compare, "--format=csv").frame.score[0])
    opening = " ".join(cli(*compare).out.partition("\n\n")[0].split())
    assert f"so {words} {score:,.0f} ±" in opening
    assert re.search(r"worst 1% of paths lose [\d,]+ ± ", opening)
    cli(*compare, "-o", "page.html")
    assert f"so {words} {score:,.0f}" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market.drift": 0.5, "strategies": ["unhedged"]}, "market.drift lowers"),
        ({"book.0.volatility": 0.3}, "if it is stale, leave it out"),
        ({}, None),
    ],
)
def test_compare_names_what_drives_its_result(changes, words):
    said = tchedge.compare("puts", PUTS | {"market.day_count": "trading"} | changes).attrs[
        "warnings"
    ]
    assert sum(words in each for each in said) == 1 if words else not said


def test_the_written_file_holds_the_tuned_rules_best_first(cli):
    compare = (
        "compare",
        "puts",
        "--set",
        "strategies=[delta-band, leland, {type: leland, name: mine, revisions: 4}]",
    )
    ranked = cli(*compare, "--format=csv", "-o", "tuned.yaml").frame
    again = cli(
        "simulate", "tuned.yaml", "--set=simulation.control_variate=true", "--format=csv"
    ).frame
    assert again.strategy.tolist() == ranked.strategy.tolist()
    assert again.indifference.tolist() == pytest.approx(ranked.score.tolist())
    cli(*compare, "--set", "sweep={costs.one_way: [1%, 2%]}", "-o", "t.yaml").assert_refused(
        "one point"
    )


def test_a_result_of_an_earlier_release_keeps_its_plain_estimates_and_equal_weights(cli):
    for command, old in (
        (
            ("compare", "puts", "--set", "strategies=[leland]"),
            ("--set", "simulation.control_variate=false"),
        ),
        (("fit", "puts", "--chain", "sample"), ("--weights", "equal")),
    ):
        stored = json.loads(cli(*command, "--format=json").out)
        del stored["defaults"]
        Path("old.json").write_text(json.dumps(stored))
        again, expected = (
            cli(*each, "--format=csv").frame
            for each in ((command[0], "old.json"), (*command, *old))
        )
        column = "score" if command[0] == "compare" else "value"
        assert again[column].iloc[[0, -1]].tolist() == pytest.approx(
            expected[column].iloc[[0, -1]].tolist()
        )


@pytest.mark.parametrize("kind", ["black-scholes", "leland", "whalley-wilmott", "utility"])
def test_each_leg_keeps_its_distance_from_the_implied_volatility(kind):
    prices = 100 * np.exp(0.01 * np.random.default_rng(1).standard_normal(120).cumsum())
    book = [leg("put", 90, "21d", volatility=0.3), leg("call", 105, "21d", volatility=0.17)]
    posed = config(kind, book=book, costs={"one_way": 0.0002}, risk_aversion=1)
    run = {"prices": prices, "by_window": True, "periods_per_year": 252}
    implied = tchedge.backtest(posed, implied=np.full(120, 0.25), **run)
    shifted = tchedge.backtest(posed, changes={"market.volatility_shift": 0.05}, **run)
    put = textbook_call(100, 90, 0.35, 1 / 12)[0] - 10
    assert implied.premium[0] == pytest.approx(put + textbook_call(100, 105, 0.22, 1 / 12)[0])
    assert implied.pnl.tolist() == pytest.approx(shifted.pnl.tolist(), abs=2e-4)


def test_a_written_volatility_depends_on_neither_the_last_leg_nor_a_stale_one():
    def written(*book, volatility):
        changes = {"book": list(book), "market.volatility": volatility}
        return tchedge.fit("puts", changes, chain="sample").attrs["prices"]["market.volatility"]

    (put,) = tchedge.load("puts").tree["book"]
    later = put | {"expiry": "2027-06-18", "price": 4.0}
    assert written(put, volatility=0.2) == written(put | {"price": 1.3}, later, volatility=0.3)


AMERICAN = {"american": True, "expiry": "2027-01-15", "quantity": 100}


def test_the_charge_on_a_history_includes_early_exercise(cli):
    market = {"spot": 100, "volatility": 0.2, "date": "2026-12-18", "rate": 0.04}
    market["dividends"] = [{"date": "2027-01-13", "amount": 3}]
    book = [{"type": "call", "strike": 90} | AMERICAN]
    tree = {"market": market, "book": book, "strategies": [rule("black-scholes", interval="1d")]}
    Path("calls.yaml").write_text(json.dumps(tree))
    said = " ".join(
        cli(
            "compare", "calls.yaml", "--objective=es", "--prices", "sample", "--implied", "sample"
        ).out.split()
    )
    assert float(re.search(r"charge at least ([\d,]+)", said)[1].replace(",", "")) >= 1000


def test_an_american_put_is_worth_its_payoff_in_any_world(cli):
    market = {"spot": 100, "volatility": 0.05, "date": "2026-12-18", "rate": 0.04}
    book = [{"type": "put", "strike": 115, "volatility": 0.6} | AMERICAN]
    tree = {"market": market, "book": book, "strategies": [rule("black-scholes", interval="1d")]}
    Path("puts.yaml").write_text(json.dumps(tree))
    said = " ".join(
        cli("compare", "puts.yaml", "--objective=es", "--set", "simulation.paths=500").out.split()
    )
    assert "and 1,500 as prices move" in said
