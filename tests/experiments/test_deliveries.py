"""Legs that expire or are exercised between the marks and now."""

from pathlib import Path

import pytest
from builders import config, leg, textbook_call

import tchedge
from tchedge import InputError

FRIDAYS = """symbol,quantity,mark,multiplier,ReportDate
XYZ,2000,100.00,1,2026-12-18
XYZ261218C00090000,-20,10.00,100,2026-12-18
XYZ270115P00095000,-10,1.10,100,2026-12-18
"""
DESK = {
    "market": {"calendar": "NYSE", "rate": 0.04},
    "risk_aversion": 0.0001,
    "strategies": ["black-scholes"],
    "positions": "friday.csv",
}
MONDAY = {"market.date": "2026-12-21 09:45", "market.spot": 103}


@pytest.fixture(autouse=True)
def statement(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("friday.csv").write_text(FRIDAYS)


def test_a_file_that_still_has_a_delivered_leg_stops_until_the_holding_is_given():
    with pytest.raises(InputError, match=r"call 90 2026-12-18 has expired .* by -2,000"):
        tchedge.hedge(DESK, MONDAY)
    assert tchedge.hedge(DESK, MONDAY, holding=0).trade[0] == pytest.approx(-134, abs=1)


def test_a_leg_that_expired_far_out_of_the_money_stops_nothing():
    Path("friday.csv").write_text(FRIDAYS.replace("C00090000,-20,10.00", "C00120000,-20,0"))
    assert tchedge.hedge(DESK, MONDAY).trade[0] == pytest.approx(-2134, abs=1)


def test_a_what_if_of_the_date_trades_alike_on_both_sides_of_a_delivery():
    sweep = {"market.date": ["2026-12-18", "2026-12-21 09:30"], "market.spot": [103]}
    before, after = tchedge.hedge(DESK, {"sweep": sweep}).itertuples()
    assert after.trade == pytest.approx(before.trade, abs=5)
    assert after.pnl == pytest.approx(before.pnl, abs=40)  # the weekend's interest
    assert (before.holding, after.holding) == (2000, 0)


def test_a_days_sd_counts_the_shares_that_are_being_delivered(cli):
    Path("desk.yaml").write_text(str(DESK))
    said = " ".join(cli("hedge", "desk.yaml").out.split())
    assert "an sd of about 439" in said  # 437.5 by a simulation elsewhere


def test_a_short_call_gains_nothing_from_a_dividend_that_it_is_assigned_for():
    market = DESK["market"] | {
        "date": "2027-02-05",
        "dividends": [{"date": "2027-02-08", "amount": 1.5}],
    }
    book = [leg("call", 80, "2027-02-19", 1000, american=True)]
    sweep = [{"market.date": "2027-02-08 09:30", "market.spot": 98.5}]
    posed = config("black-scholes", book=book, market=market, sweep=sweep)
    assert tchedge.hedge(posed, holding=1000).pnl[0] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("clock", [{}, {"calendar": "always", "timezone": "UTC"}])
def test_a_coins_symbol_expires_at_eight_in_the_morning(clock):
    market = {"spot": 95_000, "date": "2027-03-26 06:00", "volatility": 0.5} | clock
    quote = tchedge.price({"market": market, "book": [{"symbol": "BTC-26MAR27-95000-C"}]})
    assert quote.black_scholes[0] == pytest.approx(286.33, abs=0.01)  # two hours


def test_an_elastic_world_values_each_leg_as_it_does_alone():
    dividends = [{"date": day, "amount": 3} for day in ("2027-01-08", "2027-03-01")]
    market = {"date": "2026-12-18", "dividends": dividends}
    legs = [leg("put", 92, "2027-02-19"), leg("call", 104, "2027-03-19")]
    whole, *alone = (
        tchedge.price(config("black-scholes", book=book, market=market, world={"elasticity": -2}))
        for book in (legs, legs[:1], legs[1:])
    )
    assert whole.world_value[0] == pytest.approx(sum(each.world_value[0] for each in alone), 1e-4)


@pytest.mark.parametrize(("price", "is_warned"), [(0.7233, True), (0.5026, False)])
def test_a_price_has_the_day_counts_edge_unless_it_allows_for_it(price, is_warned):
    market = {"date": "2026-12-18", "calendar": "NYSE", "rate": 0}
    book = [leg("call", 100, "2026-12-21", price=price)]
    posed = config("black-scholes", book=book, market=market, simulation={"paths": 100})
    assert (
        any("day count" in each for each in tchedge.simulate(posed).attrs["warnings"]) == is_warned
    )


def morning(rows, changes, heading="", **options):
    Path("friday.csv").write_text(f"{heading}symbol,quantity,mark,multiplier\n" + "\n".join(rows))
    return tchedge.hedge(DESK, changes, **options)


COVERED = ["ACME,1000,100,1", "ACME261218C00090000,-10,10.02,100", "ACME270319P00080000,1,0.5,100"]
OF_THURSDAY = "Positions as of 2026-12-17\n"


def test_todays_holding_has_a_pnl_only_if_the_price_at_the_expiry_is_known():
    later = {"market.date": "2026-12-21 09:45", "market.spot": 95}
    what_if = morning(COVERED, {"sweep": [later]}, OF_THURSDAY)
    assert what_if.pnl[0] == pytest.approx(62.5, abs=0.5)
    assert morning(COVERED, later, OF_THURSDAY, holding=0).pnl.isna().all()
    of_friday = "Positions as of 2026-12-18\n"
    vouched = morning(COVERED, later, of_friday, holding=0)
    assert vouched.pnl[0] == pytest.approx(morning(COVERED, {"sweep": [later]}, of_friday).pnl[0])


def test_shares_that_were_called_away_get_no_later_dividend():
    sweep = [{"market.date": "2026-12-21"}, {"market.date": "2026-12-22", "market.spot": 98}]
    changes = {"market.dividends": [{"date": "2026-12-22", "amount": 2}], "sweep": sweep}
    before, after = morning(COVERED, changes, OF_THURSDAY).pnl
    assert after == pytest.approx(before, abs=3)


def test_a_leg_that_expired_worthless_at_the_marks_stays_worthless():
    rows = ["SPXW270129C06950000,-1,54.8,100", "SPXW261217P06780000,-10,0,100"]
    changes = {"market.date": "2026-12-18 09:45", "market.spot": 6700, "market.marked.spot": 6800}
    both, one = (morning(each, changes, OF_THURSDAY).pnl[0] for each in (rows, rows[:1]))
    assert both == pytest.approx(one)


def test_a_leg_that_settles_in_cash_now_needs_a_time_of_day():
    rows = ["SPXW270129C06950000,-1,54.8,100", "SPXW261217C06700000,-10,100,100"]
    with pytest.raises(InputError, match=r"settles in cash .* -1,000 then goes"):
        morning(rows, {"market.spot": 6800}, OF_THURSDAY)
    after = morning(rows, {"market.spot": 6800, "market.date": "2026-12-17 16:01"}, OF_THURSDAY)
    assert after.trade[0] == pytest.approx(31, abs=3)


def test_options_on_the_oex_deliver_nothing():
    rows = ["OEX261218C03300000,-10,100.5,100", "OEX270115C03500000,-1,20,100"]
    changes = {"market.spot": 3400, "sweep": [{"market.date": "2026-12-21"}]}
    assert morning(rows, changes, OF_THURSDAY, holding=1000).holding[0] == 1000


@pytest.mark.parametrize("mark", [10, 10.01, 10.05])
def test_a_few_cents_over_parity_do_not_hide_an_assignment(mark):
    rows = [
        "ACME,1000,100,1",
        f"ACME270115C00090000,-10,{mark},100",
        "ACME270115C00100000,1,1.8,100",
    ]
    found = morning(rows, {"market.dividends": [{"date": "2026-12-18", "amount": 2}]}, OF_THURSDAY)
    assert found.net_delta[0] == pytest.approx(41, abs=3)
    assert any("early exercise is plausible" in each for each in found.attrs["warnings"])


def test_marks_of_this_morning_age_where_only_the_user_knows_their_spot():
    rows = ["SPXW261217C06820000,-10,8,100", "SPXW261217P06780000,-10,8,100"]
    changes = {"market.date": "2026-12-17 14:30", "market.spot": 6810, "market.marked.spot": 6800}
    found = morning(rows, changes, "Positions as of 2026-12-17 10:00 AM ET\n")
    assert (found.net_delta[0], found.pnl[0]) == pytest.approx((-241.9, 11_397), rel=1e-3)


def test_marks_of_a_date_alone_know_a_futures_time_of_expiry():
    rows = [f"./ESZ6 ESZ6 261218{right}6800,-10,15,50" for right in "CP"]
    changes = {"market.calendar": "CME", "market.spot": 6800, "market.date": "2026-12-17 16:30"}
    changes["market.marked.date"] = "2026-12-17"
    assert morning(rows, changes).pnl[0] == pytest.approx(0, abs=1)


def test_a_call_that_was_due_on_the_eve_is_gone_whatever_the_price_does(cli):
    rows = ["ACME,1000,250,1", "ACME270115C00230000,-10,20.05,100"]
    market = {"market.dividends": [{"date": "2026-12-18", "amount": 3}], "market.volatility": 0.25}
    sweep = {"market.date": ["2026-12-18 10:00"], "market.spot": [260, 235, 215]}
    assert morning(rows, market | {"sweep": sweep}, OF_THURSDAY).pnl.abs().max() < 20
    with pytest.raises(InputError, match="may be gone; export"):
        morning(rows, market | {"market.date": "2026-12-18 10:00", "market.spot": 228}, OF_THURSDAY)


def test_a_leg_at_parity_takes_the_volatility_of_the_others():
    rows = ["ACME,1000,50,1", "ACME270115P00075000,10,25,100", "ACME270115C00050000,-1,3.4,100"]
    later = {"market.date": "2026-12-18 10:00", "market.spot": 68}
    assert morning(rows, later, OF_THURSDAY).net_delta[0] == pytest.approx(208, abs=12)  # QuantLib
    assert "tells no volatility" in morning(rows[:2], later, OF_THURSDAY).attrs["warnings"][0]


@pytest.mark.parametrize(
    ("calendar", "now", "hours"), [("NYSE", "08:00", 17.5), ("CME", "07:00", 15.5)]
)
def test_a_leg_that_settles_at_the_open_spends_its_variance_evenly_until_then(calendar, now, hours):
    changes = {"market.calendar": calendar, "market.date": f"2026-12-18 {now}", "market.spot": 6810}
    changes |= {
        "market.marked.spot": 6800,
        "strategies": ["whalley-wilmott"],
        "costs.one_way": 1e-4,
    }
    found = morning(["SPX261218C06800000,-10,14,100"], changes, OF_THURSDAY)
    total_sd = (14 - 0.27) / 6800 / 0.39894  # of the mark at the money, less its interest
    delta = textbook_call(6810, 6800, total_sd, 1.5 / hours)[1]
    assert found.net_delta[0] == pytest.approx(-1000 * delta, abs=3)


def test_marks_of_a_date_alone_age_in_that_evenings_session():
    rows = ["./ESH7 EW3Z6 261218C6800,-10,30,50"]
    changes = {"market.calendar": "CME", "market.spot": 6800, "market.marked.spot": 6800}
    before, after = (
        morning(rows, changes | {"market.date": now}, OF_THURSDAY).pnl[0]
        for now in ("2026-12-17 23:59", "2026-12-18 00:01")
    )
    assert 0 < after - before < 20


def test_a_file_of_before_the_open_of_an_ex_date_must_say_whose_prices_it_has():
    rows = ["ACME,5000,100,1", "ACME270115C00100000,-100,2.40,100"]
    changes = {"market.dividends": [{"date": "2026-12-17", "amount": 1.5}], "market.spot": 98.5}
    changes["market.date"] = "2026-12-17 09:35"
    title = "Positions as of 08:38 AM ET 2026/12/17\n"
    with pytest.raises(InputError, match=r"market.marked.date: missing"):
        morning(rows, changes, title)
    found = morning(rows, changes | {"market.marked.date": "2026-12-16"}, title)
    assert found.net_delta[0] == pytest.approx(5000 - 4512, abs=3)  # QuantLib


def test_this_mornings_marks_age_without_a_new_spot_and_in_a_sweep_of_times():
    title = "Positions as of 09:45 AM ET 2026/12/18\n"
    rows = ["ACME,100,100,1", "ACME261218C00101000,-100,0.30,100"]
    found = morning(rows, {"market.date": "2026-12-18 15:00"}, title)
    assert found.net_delta[0] == pytest.approx(100 - 737, abs=1)
    assert "give the present one" in found.attrs["warnings"][0]
    rows[1] = "ACME270115C00101000,-100,2,100"
    assert morning(rows, {"sweep": {"market.date": ["2026-12-18 09:45"]}}, title).pnl[0] == 0


def test_a_row_of_no_shares_gives_the_price():
    assert (
        morning(["ACME,0,100,1", "ACME270115C00100000,-1,2.4,100"], {}, OF_THURSDAY).trade[0] > 50
    )
