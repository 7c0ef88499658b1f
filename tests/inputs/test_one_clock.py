"""A leg spends its variance in trading time, in a what-if as in a simulation."""

import math

import pytest
from builders import config, leg, simulated, textbook_call, warnings_of_tchedge

import tchedge

NYSE = {"calendar": "NYSE", "volatility": None}


def posed(option, **market):
    return config("black-scholes", book=[option | {"multiplier": 100}], market=NYSE | market)


@pytest.mark.parametrize(
    ("eve", "day"),
    [("2026-12-15", "2026-12-16"), ("2026-12-11", "2026-12-14"), ("2026-11-25", "2026-11-27")],
    ids=["a night", "a weekend", "a holiday and a half day"],
)
def test_nothing_decays_overnight(eve, day):
    call = leg("call", 101, day, 100, price=0.085)
    morning = posed(call, date=f"{day} 09:30", marked={"date": eve})
    row = tchedge.hedge(morning, holding=1616).iloc[0]
    assert (row.target, row.pnl) == pytest.approx((1615.5, 0), abs=0.05)


def test_a_call_that_may_be_exercised_tonight_does_not_decay_overnight_either():
    call = leg("call", 99.5, "2026-12-11", 100, price=0.7, american=True)
    dividends = [{"date": "2026-12-10", "amount": 1}]
    sweep = {"market.date": ["2026-12-08", "2026-12-09 09:30"]}
    rows = tchedge.hedge(
        posed(call, date="2026-12-08", dividends=dividends) | {"sweep": sweep}, holding=0
    )
    assert rows.target[1] == pytest.approx(rows.target[0], abs=2)
    assert rows.pnl[1] == pytest.approx(0, abs=2)


def test_a_weekend_is_no_trading_day():
    call = leg("call", 100, "2026-12-16", 100, price=0.7)
    monday = posed(call, date="2026-12-14", marked={"date": "2026-12-11"})
    assert tchedge.hedge(monday, holding=0).pnl[0] == pytest.approx(
        7000 * (1 - math.sqrt(2 / 3)), rel=1e-4
    )


@pytest.mark.parametrize("date", ["2026-12-14", "2026-12-11", "2026-12-18 14:00"])
@pytest.mark.parametrize("shift", [None, 0.05])
def test_legs_that_alone_give_the_volatility_have_no_edge(date, shift):
    book = [leg(kind, expiry="2026-12-18", price=0.8) for kind in ("call", "put")]
    book.append(leg(strike=101, expiry="2026-12-18"))  # it has no mark, and takes theirs
    row = simulated("unhedged", book=book, market=NYSE | {"date": date, "volatility_shift": shift})
    assert abs(row["mean"]) < 3 * row.mean_se
    assert row.mean_se < 0.01 * row.premium


def test_a_sweep_of_the_calendar_keeps_the_price():
    call = posed(leg(expiry="2027-01-15", price=2), date="2026-12-18")
    rows = tchedge.price(call | {"sweep": {"market.calendar": ["NYSE", "weekdays", "always"]}})
    assert rows.black_scholes.tolist() == pytest.approx([200] * 3)


def dividend(date, amount):
    return {"dividends": [{"date": date, "amount": amount}], "volatility": 0.2, "rate": 0.04}


@pytest.mark.parametrize("time", ["09:29", "09:30", "09:31"])
def test_on_the_eve_of_an_ex_date_a_call_has_until_the_close(time):
    """An independent program gives 6,011 at 09:30, with a delta of 7,286."""
    call = leg("call", 99.5, "2026-12-11", 100, american=True)
    row = tchedge.greeks(posed(call, date=f"2026-12-09 {time}", **dividend("2026-12-10", 1))).iloc[
        0
    ]
    assert (row.value, row.delta) == pytest.approx((6011, 7286), rel=1e-3)


def test_a_call_whose_ex_date_is_its_expiry_ends_the_day_before():
    call = leg("call", 100, "2026-12-18", 100, american=True)
    row = tchedge.greeks(posed(call, date="2026-12-15", **dividend("2026-12-18", 1.8))).iloc[0]
    two_days = textbook_call(98.2, 98.2, 0.2, 2 / 365, 0.04)[0]
    assert row.value == pytest.approx(10_000 * two_days, rel=0.005)


def test_shares_go_ex_at_the_open():
    market = dividend("2026-12-18", 1) | {"date": "2026-12-11", "rate": 0}
    book = [leg("forward", 0, "2026-12-17"), leg("forward", 0, "2026-12-18", settles="open")]
    assert tchedge.greeks(config(book=book, market=NYSE | market)).value[:2].tolist() == [100, 99]
    still = market | {"date": "2026-12-17 12:45", "volatility": 0}
    rule = {"type": "black-scholes", "interval": "1/4d"}
    prices = tchedge.paths(
        config(rule, book=[leg(expiry="2026-12-18")], market=NYSE | still, paths=2)
    )
    assert prices.iloc[0].tolist() == pytest.approx([100] * 3 + [99] * 4)


def test_a_call_that_was_due_before_last_nights_ex_date_is_named():
    call = leg("call", 95, "2026-12-18", price=5, american=True)
    market = dividend("2026-12-10", 1.8) | {"marked": {"date": "2026-12-09", "spot": 100}}
    with warnings_of_tchedge() as said:
        tchedge.hedge(posed(call, date="2026-12-10 09:30", spot=98.2, **market), holding=100)
    assert "the call 95 2026-12-18 may have been exercised for the dividend" in said[0]
