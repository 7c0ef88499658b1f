"""A sweep of an account, and `market.spot_shift`."""

from pathlib import Path

import pandas as pd
import pytest
from builders import config, leg, textbook_call

import tchedge
from tchedge import InputError

QUICK = {"strategies": ["whalley-wilmott"]}
STRESS = {"market.spot_shift": ["-10%", 0, "5%"], "market.volatility_shift": [0, "5%"]}
SPOTS = {"ACME": 250, "ZETA": 48.2, "SPX": 6800}


@pytest.fixture(scope="module")
def table():
    return tchedge.hedge("account", QUICK | {"sweep": STRESS})


def test_a_shift_of_the_spot_revalues_a_leg_at_the_volatility_of_its_price():
    book = [leg(price=float(textbook_call(sigma=0.3)[0]))]
    posed = config("black-scholes", book=book, market={"spot_shift": "-10%"})
    row = tchedge.hedge(posed, holding=1).iloc[0]
    value, delta, _ = textbook_call(spot=90, sigma=0.3)
    assert (row.target, row.pnl) == pytest.approx((delta, book[0]["price"] - value - 10))


@pytest.mark.parametrize("ticker", SPOTS)
def test_each_underlying_has_the_rows_of_its_own_sweep_of_the_spot(table, ticker):
    spots = [SPOTS[ticker] * each for each in (0.9, 1, 1.05)]
    sweep = {"market.spot": spots, "market.volatility_shift": [0, 0.05]}
    alone = tchedge.hedge("account", QUICK | {"sweep": sweep}, ticker=ticker)
    ours = table[table.ticker == ticker].reset_index()
    pd.testing.assert_frame_equal(ours[["pnl", "trade"]], alone[["pnl", "trade"]], atol=1e-6)


def test_the_total_is_the_sum_at_each_point(table):
    sums = table.groupby(list(STRESS)).pnl.transform("sum")
    assert table.total_pnl.tolist() == pytest.approx(sums.tolist())
    assert table.total_pnl[0] < -90_000


def test_the_terminal_shows_each_order_and_the_total(cli):
    out = cli("hedge", "account", "--set", "sweep={market.spot_shift: [-10%, 0]}").out
    assert max(map(len, out.splitlines())) <= 80
    assert "market.spot_shift -10% ACME -8,016 sell 118 shares" in " ".join(out.split())
    assert "total -90,544" in " ".join(out.split())


def test_there_is_no_total_while_an_underlying_stops(cli):
    stopped = (
        "--set",
        "underlyings.SPX.market.spot=null",
        "--set",
        "sweep={market.spot_shift: [-10%, 0]}",
    )
    ran = cli("hedge", "account", *stopped, "-o", "out.csv")
    frame = pd.read_csv("out.csv")
    assert ran.code == 1
    assert frame.total_pnl.isna().all()
    assert frame[frame.action == "stop"]["market.spot_shift"].tolist() == [-0.1, 0]


def test_a_sweep_may_name_a_key_of_one_underlying(table):
    key = "underlyings.SPX.market.spot"
    frame = tchedge.hedge("account", QUICK | {"sweep": {key: [6120, 6800]}})
    assert frame[key].tolist() == [6120] * 3 + [6800] * 3
    assert frame.pnl.tolist() == pytest.approx([0, 0, table.pnl[2], 0, 0, 0])
    alone = tchedge.hedge("account", QUICK | {"sweep": {key: [6120, 6800]}}, ticker="SPX")
    assert alone.pnl.tolist() == pytest.approx([table.pnl[2], 0])


@pytest.mark.parametrize("options", [(), ("--ticker", "SPX")])
@pytest.mark.parametrize(
    "key", ["market.spot_shift: [-10%, 0]", "underlyings.SPX.market.spot: [6120, 6800]"]
)
def test_a_stored_stress_table_runs_again(cli, key, options):
    hedge = (
        "hedge",
        "account",
        "--set",
        "strategies=[whalley-wilmott]",
        "--set",
        f"sweep={{{key}}}",
        *options,
    )
    cli(*hedge, "-o", "r.json")
    again = cli("hedge", "r.json", "--format", "csv").frame
    pd.testing.assert_frame_equal(again, cli(*hedge, "--format", "csv").frame)


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("market.spot", "sweep market.spot_shift"),
        ("underlyings.XYZ.market.spot", "no underlying here is XYZ"),
        ("underlyings.SPX.multiplier", "cannot be swept"),
    ],
)
def test_a_key_that_cannot_mean_the_account_is_refused(key, words):
    with pytest.raises(InputError, match=words):
        tchedge.hedge("account", {"sweep": {key: [100, 110]}})


def test_a_swept_time_is_one_instant_on_every_underlyings_clock(cli):
    rows = [
        "symbol,quantity,mark",
        "BTC-29JAN27-95000-C,1,5000",
        "ACME,1,100",
        "ACME270115C00100000,1,2.5",
    ]
    Path("p.csv").write_text("\n".join(rows))
    posed = {"market": {"calendar": "NYSE", "date": "2026-12-17 10:00"}, "positions": "p.csv"}
    posed |= {"underlyings": {"BTC": {"market": {"spot": 95_000}}}}
    points = tchedge.load(posed, {"sweep": {"market.date": ["2026-12-17 14:00"]}}).points
    assert [each.scenario.market.date for each in points] == [
        "2026-12-17 19:00",
        "2026-12-17 14:00",
    ]
