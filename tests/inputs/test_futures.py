"""Options on futures: Black's model, and the time at which they end."""

import math
from pathlib import Path

import pytest
from builders import config, leg, textbook_call

import tchedge

QUARTERLY = "./ESH7 ESH7 270319C6900"
WEEKLY = "./ESH7 EW3F7 270115C6900"
BESIDE_THE_QUARTERLY = "./ESM7 EW3H7 270319C6900"
OIL = "./CLH7 LOH7 270217C70"


def on_future(symbol, date, calendar="CME", **market):
    spot = 70 if symbol == OIL else 6900
    market |= {"spot": spot, "date": date, "calendar": calendar, "rate": 0.04}
    return config("black-scholes", book=[{"symbol": symbol, "multiplier": 1}], market=market)


def black(hours, spot=6900):
    return textbook_call(spot, spot, 0.2, hours / 8760, 0.04, 0.04)[0]


@pytest.mark.parametrize("style", [False, True])
def test_the_rate_only_discounts_them(style):
    book = [leg(kind, 95, 0.5, american=style) for kind in ("call", "put")]
    posed = config(book=book, market={"future": True, "rate": 0.04})
    rows = tchedge.greeks(posed)
    low, high = (tchedge.greeks(posed, {"market.rate": rate}).value for rate in (0.039, 0.041))
    assert rows.rho.tolist() == pytest.approx(((high - low) / 0.002).tolist(), rel=1e-4)
    assert style or rows.rho.tolist() == pytest.approx((-0.5 * rows.value).tolist())


def test_a_sweep_of_the_rate_leaves_a_files_future_alone(tmp_path):
    rows = "./ESM7 ESM7 270617C6000,-10,247.8,50\n/ESM7,5,6000,50"
    (file := tmp_path / "p.csv").write_text(f"Symbol,Quantity,Mark,Multiplier\n{rows}")
    market = {"date": "2026-12-18", "calendar": "NYSE", "rate": 0.04}
    pnl = tchedge.hedge({"market": market, "sweep": {"market.rate": [0.05]}}, positions=file).pnl[0]
    assert pnl == pytest.approx(-123_900 * math.expm1(-0.01 * 181 / 365))


@pytest.mark.parametrize(
    ("symbol", "date", "calendar", "hours"),
    [
        (QUARTERLY, "2027-03-19 07:30", "CME", 1),
        (QUARTERLY, "2027-03-18 20:30", "CME", 12),
        (QUARTERLY, "2027-03-19 08:30", "NYSE", 1),
        (BESIDE_THE_QUARTERLY, "2027-03-19 10:00", "CME", 5),
        (WEEKLY, "2027-01-15 14:00", "CME", 1),
        (WEEKLY, "2027-01-15 14:00", "NYSE", 2),
        (WEEKLY, "2027-01-08 15:00", "CME", 168),
    ],
)
def test_cmes_equity_indices_end_at_their_own_times(symbol, date, calendar, hours):
    assert tchedge.greeks(on_future(symbol, date, calendar)).value[0] == pytest.approx(black(hours))


@pytest.mark.parametrize(
    ("symbol", "date"),
    [(QUARTERLY, "2027-03-19 10:00"), (QUARTERLY, "2027-03-19"), (WEEKLY, "2027-01-15 15:30")],
)
def test_past_that_time_a_files_option_is_left_out(symbol, date, cli):
    later = symbol[:6] + "EW4H7 270326C6900"
    rows = f"{symbol},-10,8,50\n{later},-1,60,50\n{symbol[1:6]},2,6880,50"
    Path("p.csv").write_text(f"Symbol,Quantity,Mark,Multiplier\n{rows}")
    frame = tchedge.greeks({"market": {"date": date, "calendar": "CME"}}, positions="p.csv")
    assert frame.leg.tolist() == ["-1 x call 6900 2027-03-26", "book"]


def test_on_its_last_day_any_other_stops_until_its_time_is_given():
    assert tchedge.greeks(on_future(OIL, "2027-02-16 10:00")).value[0] > 0
    with pytest.raises(tchedge.InputError, match=r"market.close: missing.*last day"):
        tchedge.greeks(on_future(OIL, "2027-02-17 10:00"))
    by_close = on_future(OIL, "2027-02-17 10:00", close="13:30")
    by_leg = on_future(OIL, "2027-02-17 10:00")
    by_leg["book"][0]["expiry_time"] = "2:30 pm America/New_York"
    for posed in (by_close, by_leg):
        assert tchedge.greeks(posed).value[0] == pytest.approx(black(3.5, spot=70))


def test_a_time_in_chicago_needs_a_clock_to_be_read_on():
    with pytest.raises(tchedge.InputError, match=r"market.timezone: missing"):
        tchedge.greeks(on_future(WEEKLY, "2027-01-15 14:00", "weekdays"))
    in_london = on_future(WEEKLY, "2027-01-15 14:00", "weekdays", timezone="Europe/London")
    assert tchedge.greeks(in_london).value[0] == pytest.approx(black(7))


def test_an_evening_session_counts_where_the_calendar_has_one(caplog):
    def days(date, calendar):
        return tchedge.load(on_future(WEEKLY, date, calendar)).scenario.end * 252

    assert days("2027-01-14 21:00", "CME") == pytest.approx(18 / 23)
    assert days("2027-01-15 03:00", "CME") == pytest.approx(12 / 23)
    caplog.set_level("INFO", "tchedge")
    assert days("2027-01-14 21:00", "NYSE") == pytest.approx(1)
    assert "overnight is not counted" in caplog.text
