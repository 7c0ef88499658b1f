"""Volatilities are implied once, where the marks were taken, and kept as the market moves."""

import json
from pathlib import Path

import pytest
from builders import config, leg, textbook_call, warnings_of_tchedge

import tchedge_cli as tchedge

MARKET = {"date": "2026-12-18", "calendar": "NYSE", "rate": 0.04}
PRICE = textbook_call(sigma=0.3, years=28 / 365, rate=0.04)[0]
POSED = config(
    "black-scholes", book=[leg(expiry="2027-01-15", quantity=100, price=PRICE)], market=MARKET
)


TRADING_DAYS = {28: 18, 25: 17, 7: 5}  # that are left, by the calendar days that are left


def call(spot=100, sigma=0.3, days=28, rate=0.04):
    """Its variance is spent evenly over its trading days, and its interest over the calendar."""
    shown = sigma * (28 / days * TRADING_DAYS[days] / 18) ** 0.5
    return textbook_call(spot, 100, shown, days / 365, rate)


def value(*arguments, **keywords):
    return 100 * call(*arguments, **keywords)[0]


@pytest.mark.parametrize(
    ("key", "swept", "values"),
    [
        ("spot", [90, 100, 110], [value(90), value(), value(110)]),
        ("date", ["2026-12-21", "2027-01-08"], [value(days=25), value(days=7)]),
        ("rate", [0, 0.08], [value(rate=0), value(rate=0.08)]),
        ("volatility_shift", [-0.1, 0.05], [value(sigma=0.2), value(sigma=0.35)]),
    ],
)
def test_a_sweep_is_a_stress_table_that_runs_again_from_its_result(key, swept, values, cli):
    posed = POSED | {"sweep": {f"market.{key}": swept}}
    assert tchedge.price(posed).black_scholes.tolist() == pytest.approx(values)
    shares = [50 * (spot - 100) for spot in swept] if key == "spot" else [0] * len(swept)
    pnl = [gain + value() - each for gain, each in zip(shares, values, strict=True)]
    assert tchedge.hedge(posed, holding=50).pnl.tolist() == pytest.approx(pnl, abs=1e-8)
    Path("e.yaml").write_text(json.dumps(posed))
    assert (
        " pnl"
        in cli("hedge", "e.yaml", "--holding=50", "-o", "r.json").out
        + cli("hedge", "r.json", "--holding=50").out
    )
    assert tchedge.hedge("r.json", holding=50).pnl.tolist() == pytest.approx(pnl, abs=1e-8)


def test_marked_says_where_the_prices_were_taken():
    now = {"market.spot": 104, "market.date": "2026-12-21 16:00"}
    marked = {"market.marked": {"spot": 100, "date": "2026-12-18"}}
    assert tchedge.greeks(POSED, now | marked).value[0] == pytest.approx(value(104, days=25))


def test_yesterdays_statement_goes_with_this_mornings_price(tmp_path):
    (file := tmp_path / "p.csv").write_text(
        f"As of 2026-12-18\nSymbol,Quantity,Mark\nXYZ,50,100\nXYZ270115C00100000,-1,{PRICE}\n"
    )
    today = {"market.date": "2026-12-21", "market.spot": 104, "market.volatility": None}
    with warnings_of_tchedge() as said:
        row = tchedge.hedge(POSED, today, positions=file).iloc[0]
    assert row.target == pytest.approx(100 * call(104, days=25)[1])
    assert row.pnl == pytest.approx(200 + value() - value(104, days=25))
    assert not said
    with warnings_of_tchedge() as said:
        tchedge.hedge(POSED, today | {"market.spot": None}, positions=file)
    assert "give today's as market.spot" in said[0]


def test_pnl_counts_a_dividend_and_a_leg_that_has_expired_since():
    book = [leg("forward", 0, "2027-01-15", 10), leg("put", 105, "2026-12-21", 1, price=7.5)]
    dividends = [{"date": "2026-12-21", "amount": 2}]
    market = {"date": "2026-12-22", "spot": 97, "dividends": dividends}
    market["marked"] = {"spot": 100, "date": "2026-12-18"}
    pnl = tchedge.hedge(config("unhedged", book=book, market=market), holding=10).pnl[0]
    assert pnl == pytest.approx(7.5 - 8)  # the shares and the forward cancel


def test_a_shift_reaches_the_market_and_a_history_and_may_not_go_below_zero():
    shifted = {"market.volatility_shift": 0.05}
    assert tchedge.price(config(), shifted).ask[0] == pytest.approx(textbook_call(sigma=0.25)[0])
    plain, dearer = (
        tchedge.backtest("implied", "sample", each, implied="sample", step=500, by_window=True)
        for each in ({}, shifted)
    )
    assert (dearer.implied - plain.implied).tolist() == pytest.approx([0.05] * len(plain))
    with pytest.raises(tchedge.InputError, match=r"volatility_shift: it takes market.volatility"):
        tchedge.price(POSED, {"market.volatility_shift": -0.25})


def test_pnl_counts_the_dividend_of_each_point_of_a_sweep():
    market = {"date": "2026-12-22", "dividends": [{"date": "2026-12-21", "amount": 2}]}
    posed = config(market=market | {"marked": {"date": "2026-12-18"}})
    pnl = tchedge.hedge(posed | {"sweep": {"market.dividends.0.amount": [2, 5]}}, holding=10).pnl
    assert pnl[1] - pnl[0] == pytest.approx(30)
