"""The command line, a sweep, `underlyings`, the shared blocks, a position file, stored options."""

import json
from pathlib import Path

import pandas as pd
import pytest

import tchedge
from tchedge import InputError
from tchedge_cli.resources import CONFIGS

QUICK = {"strategies": ["black-scholes"]}


def scenarios(changes, config="account", **options):
    points = tchedge.load(config, changes, **options).points
    return {point.scenario.traded.ticker: point.scenario for point in points}


def warnings(changes, config="account", **options):
    return " ".join(tchedge.hedge(config, QUICK | changes, **options).attrs["warnings"])


def test_the_command_line_overrules_an_underlyings_own_spot(cli):
    by_shared = cli("hedge", "account", "--ticker", "SPX", "--set", "market.spot=6120")
    by_name = cli(
        "hedge", "account", "--ticker", "SPX", "--set", "underlyings.SPX.market.spot=6120"
    )
    assert "at a spot of 6120" in by_shared.out
    assert by_shared.out == by_name.out
    assert "--set market.spot overrules underlyings.SPX.market.spot" in by_shared.err


@pytest.mark.parametrize(
    "changes", [{"costs.per_share": 0.05}, {"costs": {"per_share": 0.05, "lot": 1}}]
)
def test_a_change_of_a_shared_key_reaches_every_underlying(changes):
    assert {each.costs.per_share for each in scenarios(changes).values()} == {0.05}
    assert "overrules underlyings.SPX.costs" in warnings(changes)


@pytest.mark.parametrize("order", [1, -1])
def test_a_change_that_names_an_underlying_ranks_first_in_either_order(order):
    changes = [("underlyings.SPX.costs.per_share", 0.7), ("costs.per_share", 0.05)]
    found = scenarios(dict(changes[::order]))
    assert (found["SPX"].costs.per_share, found["ZETA"].costs.per_share) == (0.7, 0.05)


def test_dividends_on_the_command_line_remove_an_underlyings_yield():
    changes = {"market.dividends": [{"date": "2027-01-05", "amount": 9}]}
    market = scenarios(changes, ticker="SPX")["SPX"].market
    assert (market.dividend_yield, market.dividends[0].amount) == (0, 9)


def test_one_spot_is_never_taken_for_several_underlyings(tmp_path, cli):
    cli("hedge", "account", "-o", "stored.json")
    for config in ("account", "stored.json"):
        assert scenarios({"market.spot": 6120}, config)["SPX"].market.spot == 6800
        assert "market.spot is not used" in warnings({"market.spot": 6120}, config)


def test_a_change_reaches_each_underlying_of_a_stored_account(cli):
    cli("hedge", "account", "-o", "stored.json")
    assert {
        each.market.rate for each in scenarios({"market.rate": 0.01}, "stored.json").values()
    } == {0.01}
    assert scenarios({"market.spot": 6120}, "stored.json", ticker="SPX")["SPX"].market.spot == 6120


def test_an_experiment_keeps_its_command_line_when_it_is_changed_again():
    loaded = tchedge.load("account", {"market.spot": 6120}, ticker="SPX")
    assert tchedge.load(loaded, {"market.rate": 0.01}).scenario.market.spot == 6120


def test_a_fitted_file_keeps_what_the_command_line_overruled(cli):
    ran = cli(
        "fit",
        "account",
        "--ticker",
        "SPX",
        "--set",
        "market.spot=6790",
        "--model",
        "elasticity",
        "-o",
        "f.yaml",
    )
    assert ran.code == 0, ran.err
    assert tchedge.load("f.yaml").scenario.market.spot == 6790


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"underlyings.ACEM.target_delta": 5}, {}, "no options on ACEM"),
        ({"underlyings.SPXW.target_delta": 5}, {}, "has SPX twice"),
        ({"side": "short"}, {}, "take the place of side"),
        ({"book.0.quantity": 5}, {}, "take the place of book"),
        ({"holding": 7}, {"ticker": "ZETA"}, "the position file's, -300, is not used"),
        ({"holding": 7}, {"ticker": "ZETA", "holding": 8}, "changes['holding'] is not used"),
        (
            {"market.spot": 50, "market.spot_shift": 0.1},
            {"ticker": "ZETA"},
            "market.spot is not used",
        ),
    ],
)
def test_what_is_overruled_is_named(changes, options, words):
    assert words in warnings(changes, **options)


def test_keys_of_an_account_are_named_if_there_is_none():
    changes = {"underlyings.SPX.target_delta": 5, "ignore": ["ACME"]}
    assert "not used: underlyings.SPX, ignore" in warnings(changes, "call", holding=0)


def test_a_change_inside_a_swept_block_is_named():
    changes = {"sweep": {"world": [{"volatility": 0.2}]}, "world.volatility": 0.5}
    assert "the whole of world is swept" in warnings(changes, "call", holding=0)


def test_a_repeated_flag_or_key_is_named(cli):
    ran = cli(
        "hedge",
        "call",
        "--holding",
        1,
        "--holding",
        2,
        "--set",
        "market.spot=9",
        "--set",
        "market.spot=90",
    )
    assert "--holding is given more than once, so '1' is not used" in ran.err
    assert "--set market.spot is given twice" in ran.err


def test_a_stored_objective_holds_in_python_beside_columns(cli):
    quick = ("--set", "simulation.paths=300", "--set", "strategies=[leland]")
    cli("compare", "implied", *quick, "--objective", "sd", "-o", "r.json")
    stored = json.loads(Path("r.json").read_text())["rows"][0]["score"]
    assert tchedge.compare("r.json", columns=["score"]).score[0] == pytest.approx(stored)


def test_a_change_of_the_holding_overrules_a_stored_one(cli):
    cli("hedge", "call", "--holding", 1, "-o", "r.json")
    assert set(tchedge.hedge("r.json", {"holding": 2}).holding) == {2}


def test_several_chains_are_joined_and_a_repeated_quote_is_named(cli):
    chain = pd.read_csv(CONFIGS / "sample-chain.csv", skiprows=1)
    half = len(chain) // 2
    chain[: half + 1].to_csv("near.csv", index=False)
    chain[half:].to_csv("far.csv", index=False)
    fit = ("fit", "puts", "--model", "elasticity", "--format", "csv")
    joined = cli(*fit, "--chain", "near.csv", "--chain", "far.csv")
    pd.testing.assert_frame_equal(joined.frame, cli(*fit, "--chain", "sample").frame)
    assert "far.csv: 1 quote(s) are in an earlier chain" in joined.err


def test_the_sheet_that_a_refusal_asks_for_is_read(cli):
    account = pd.read_csv(CONFIGS / "account.csv", skiprows=1)
    with pd.ExcelWriter("two.xlsx") as book:
        account.to_excel(book, sheet_name="Open & held", index=False)
        account[:2].to_excel(book, sheet_name="Old", index=False)
    hedge = ("hedge", "account", "--positions", "two.xlsx", "--set", "market.date=2026-12-18")
    cli(*hedge).assert_refused("--sheet")
    cli(*hedge, "--sheet", "Olde").assert_refused("did you mean 'Old'")
    assert cli(*hedge, "--sheet", "open & held").out == cli("hedge", "account").out


def test_an_unknown_keyword_is_refused():
    with pytest.raises(InputError, match="did you mean 'ticker'"):
        tchedge.hedge("account", tiker="SPX")


def test_a_resampled_file_is_settled_by_keys_and_not_by_flags(cli):
    prices = pd.read_csv(CONFIGS / "sample-history.csv", skiprows=1)
    with pd.ExcelWriter("two.xlsx") as book:
        for name in ("first", "second"):
            prices[:300].to_excel(book, sheet_name=name, index=False)
    price = ("price", "call", "--set", "world.resample.prices=two.xlsx")
    cli(*price).assert_refused("give world.resample.sheet, one of first, second")
    assert cli(*price, "--set", "world.resample.sheet=first").code == 0


def test_a_new_position_file_overrules_what_a_stored_result_took_from_the_old(cli):
    old = (CONFIGS / "account.csv").read_text()
    Path("new.csv").write_text(old.replace("400,250.00,100000.00", "500,260.00,130000.00"))
    expected = tchedge.hedge("account", QUICK, positions="new.csv", ticker="ACME")
    for stored in (("--ticker", "ACME"), ("--ticker", "ZETA"), ()):
        cli("hedge", "account", *stored, "-o", "r.json")
        found = tchedge.hedge("r.json", QUICK, positions="new.csv", ticker="ACME")
        assert (found.net_delta[0], found.pnl[0]) == (expected.net_delta[0], 0)


def test_the_stored_result_of_one_underlying_knows_its_ticker(cli):
    cli("hedge", "account", "--ticker", "ZETA", "-o", "r.json")
    cli("hedge", "r.json", "--ticker", "ACME").assert_refused("this book is on ZETA")
    assert scenarios({"underlyings.ZETA.costs.per_share": 1}, "r.json")["ZETA"].costs.per_share == 1
    assert "underlyings.ZETA.multiplier" in warnings({"underlyings.ZETA.multiplier": 10}, "r.json")


@pytest.mark.parametrize(
    ("swept", "key"),
    [("", "underlyings.ZETA."), ("underlyings.ZETA.", "")],
)
def test_the_command_line_overrules_a_sweep_whichever_names_the_underlying(swept, key):
    changes = {"sweep": {f"{swept}costs.per_share": [0.1, 0.2]}, f"{key}costs.per_share": 1}
    found = [each.scenario for each in tchedge.load("account", changes).points]
    assert {each.costs.per_share for each in found if each.traded.ticker == "ZETA"} == {1}


def test_a_shared_swept_key_is_labelled_by_its_own_values():
    sweep = {"underlyings.ACME.market.spot_shift": [-0.1], "market.spot_shift": [0.05, -0.05]}
    points = tchedge.load("account", {"sweep": sweep}).points
    assert [each.swept["market.spot_shift"] for each in points[::3]] == [0.05, -0.05]


@pytest.mark.parametrize(
    "changes", [{"underlyings.*.costs.lot": 5}, {"sweep": {"underlyings.*.costs.lot": [1, 5]}}]
)
def test_a_star_is_no_underlying(changes):
    with pytest.raises(InputError, match=r"underlyings\.\*"):
        tchedge.load("account", changes)


def test_a_fitted_world_belongs_to_its_own_underlying(cli):
    cli("fit", "account", "--ticker", "ZETA", "--model", "elasticity", "-o", "f.yaml")
    assert tchedge.load("f.yaml").scenario.world.elasticity
    assert tchedge.load("f.yaml", ticker="ACME").scenario.world is None


def test_a_stored_result_reads_a_new_file_with_the_keys_that_it_had(cli):
    first = cli("hedge", "account", "--set", "ignore=[ZETA270115C00052500]", "-o", "r.json")
    assert first.code == 0
    again = tchedge.hedge("r.json", positions=CONFIGS / "account.csv")
    assert again.trade.tolist() == tchedge.hedge("r.json").trade.tolist()


def test_a_fitted_file_gives_one_underlyings_spot_to_no_other(cli):
    fit = ("fit", "account", "--ticker", "ZETA", "--model", "elasticity")
    cli(*fit, "--set", "market.spot=49", "-o", "f.yaml")
    spots = [tchedge.load("f.yaml", ticker=each).scenario.market.spot for each in ("ZETA", "ACME")]
    assert spots == [49, 250]


def test_a_currency_that_the_file_lacks_can_be_given():
    changes = QUICK | {"underlyings.ZETA.underlying.currency": "CAD", "market.spot_shift": -0.1}
    frame = tchedge.hedge("account", changes).set_index("ticker")
    assert frame.total_pnl["ZETA"] == frame.pnl["ZETA"] != frame.total_pnl["ACME"]
