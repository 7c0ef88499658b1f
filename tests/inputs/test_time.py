"""A quoted volatility is a convention for a price. How far prices move is a fact of the market."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from builders import config, leg, quote, rule, simulated, textbook_call, warnings_of_tchedge
from histories import random_walk

import tchedge_cli as tchedge

NYSE = {"date": "2026-12-04 09:30", "calendar": "NYSE"}
ALWAYS = {"date": "2026-12-18", "calendar": "always"}


def days_sd(cli, holding, **blocks):
    Path("e.yaml").write_text(json.dumps(config("black-scholes", risk_aversion=1e-4, **blocks)))
    shown = cli("hedge", "e.yaml", f"--holding={holding}").out
    return float(re.search(r"a day's P&L has an sd of about ([\d,]+)", shown)[1].replace(",", ""))


@pytest.mark.parametrize("date", ["2026-12-04 09:30", "2026-12-04 15:00"])
def test_a_worthless_leg_that_expires_today_leaves_a_days_risk_alone(cli, date):
    call = leg(expiry="2027-03-19", quantity=10_000)
    alone, both = (
        days_sd(cli, 0, book=book, market=NYSE | {"date": date})
        for book in ([call], [call, leg(strike=150, expiry="2026-12-04", quantity=1e-6)])
    )
    delta = textbook_call(years=105 / 365)[1]
    assert both == alone == pytest.approx(10_000 * delta * 100 * 0.2 / math.sqrt(252), rel=0.01)


def test_a_dividend_that_goes_ex_tomorrow_is_no_risk(cli):
    dividends = [{"date": "2026-12-10", "amount": 1.8}]
    market = {"date": "2026-12-09", "calendar": "NYSE", "volatility": 0.15, "dividends": dividends}
    sd = days_sd(cli, 5392, book=[leg("call", 98, "2026-12-18", 10_000)], market=market)
    gamma = 10_000 * textbook_call(98.2, 98, 0.15, 9 / 365)[2]
    assert sd == pytest.approx(gamma * (98.2 * 0.15) ** 2 / 252 / math.sqrt(2), rel=0.03)


@pytest.mark.parametrize(("calendar", "days"), [("NYSE", 252), ("weekdays", 261), ("always", 365)])
@pytest.mark.parametrize("expiry", ["2026-12-07", "2027-06-17", "1y"])
def test_a_trading_day_has_one_variance_whatever_the_book_holds(calendar, days, expiry):
    market = {"date": "2026-12-04", "calendar": calendar}
    posed = config("unhedged", book=[leg(expiry=expiry)], market=market, horizon="1d", paths=2000)
    plain = config("unhedged", horizon=1 / days, paths=2000)
    ours, theirs = (tchedge.simulate(each, by_path=True).final_spot for each in (posed, plain))
    assert np.allclose(ours, theirs, rtol=1e-12)


def test_a_straddle_sold_at_one_fair_day_breaks_even():
    book = [leg(kind, expiry="2026-12-04", price=0.402) for kind in ("call", "put")]
    row = simulated("unhedged", book=book, market=NYSE | {"volatility": 0.16})
    assert abs(row["mean"]) < 3 * row.mean_se
    assert row.loss_probability == pytest.approx(0.425, abs=0.01)  # P(|Z| > E|Z|)


def test_on_always_a_year_has_365_days_and_a_week_seven():
    book = [leg(expiry=each) for each in ("1y", "2027-12-18", "365d", "1w", "2026-12-25")]
    values = tchedge.greeks(config(book=book, market=ALWAYS)).value[:5]
    year, week = textbook_call()[0], textbook_call(years=7 / 365)[0]
    assert values.tolist() == pytest.approx([year] * 3 + [week] * 2)
    steps = [{"until": "1m", "value": 1}, {"until": "1y", "value": 0.4}]
    posed = {"book": [leg(expiry="2027-01-17")], "market": ALWAYS | {"volatility": steps}}
    row = simulated(rule("black-scholes", interval="1w"), paths=50, **posed)
    assert row.premium == pytest.approx(textbook_call(sigma=1, years=30 / 365)[0])
    assert row.trades == pytest.approx(5, abs=0.1)


def test_a_tuned_interval_is_spelt_in_the_calendars_own_days():
    posed = config("black-scholes", book=[leg(expiry="20d")], market=ALWAYS, paths=500)
    assert tchedge.compare(posed, objective="sd").tuned[0] == "interval=1d"


def test_the_day_count_says_how_a_dated_leg_is_valued_and_an_edge_is_named():
    def run(day_count):
        market = {"date": "2026-12-04", "calendar": "NYSE", "day_count": day_count}
        with warnings_of_tchedge() as said:
            row = simulated("black-scholes", book=[leg(expiry="2026-12-07")], market=market)
        return row, said

    (calendar, said), (trading, silence) = run("calendar"), run("trading")
    weekend, day = textbook_call(years=3 / 365)[0], textbook_call(years=1 / 252)[0]
    assert (calendar.premium, trading.premium) == pytest.approx((weekend, day))
    assert abs(trading["mean"]) < 3 * trading.mean_se
    assert (silence, len(said)) == ([], 1)
    assert f"edge of +{weekend - day:.3g}" in said[0]


def test_a_legs_own_volatility_is_on_actual_365_whatever_the_day_count():
    book = [leg(expiry="2026-12-07", volatility=0.3)]
    market = {"date": "2026-12-04", "day_count": "trading"}
    ask = quote("black-scholes", book=book, market=market).ask
    assert ask == pytest.approx(textbook_call(sigma=0.3, years=3 / 365)[0])


@pytest.mark.parametrize("calendar", ["NYSE", "weekdays"])
@pytest.mark.parametrize("more", [{}, {"volatility": 0.3}, {"price": 1.5}])
@pytest.mark.parametrize("options", [{}, {"trailing": 60}])
def test_a_backtest_is_that_of_the_undated_book_on_any_weekday(calendar, more, options):
    def pnl(expiry, **market):
        rules = ("leland", rule("black-scholes", interval="2d"))
        blocks = {"market": market | {"rate": 0.05}, "costs": {"one_way": 0.001}}
        posed = config(*rules, book=[leg(expiry=expiry, **more)], **blocks)
        return tchedge.backtest(posed, random_walk(120), by_window=True, **options).pnl

    for start, expiry in (("2026-12-07", "2026-12-11"), ("2026-12-11", "2026-12-17")):
        assert np.allclose(pnl(expiry, date=start, calendar=calendar), pnl("4d"), atol=1e-9)


def test_a_backtest_keeps_a_dividend_on_the_day_of_expiry():
    dividends = [{"date": "2026-12-18", "amount": 1.8}]
    market = {"date": "2026-12-07 13:00", "calendar": "NYSE", "dividends": dividends}
    posed = config("black-scholes", book=[leg(expiry="2026-12-18", volatility=0.24)], market=market)
    lines = tchedge.ledger(posed, "sample")
    assert lines.premium[0] == pytest.approx(textbook_call(98.2, 100, 0.24, 9 / 252)[0])
    assert lines.dividends.iloc[-1] == pytest.approx(1.8 * lines.holding.iloc[-2])


def test_a_result_of_release_0_2_keeps_its_days_on_another_calendar(cli):
    posed = config(rule("leland", interval=2 / 252), book=[leg(expiry="2027-01-15")], paths=50)
    posed["market"]["date"] = "2026-12-18"
    Path("r.json").write_text(
        json.dumps({"format_version": 1, "version": "0.2.0", "experiment": posed})
    )
    assert tchedge.price("r.json").interval[0] == pytest.approx(2 / 261)
    Path("again.json").write_text(cli("price", "r.json", "--format=json").out)
    assert tchedge.price("again.json").equals(tchedge.price("r.json"))
