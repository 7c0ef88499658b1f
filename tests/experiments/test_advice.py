"""What `hedge` says beside the trade: lots, triggers, decay and a day's risk."""

import json
import re
from pathlib import Path

import pytest
from builders import config, leg, rule, simulated
from hypothesis import given
from hypothesis import strategies as st

import tchedge

NYSE = {"calendar": "NYSE", "rate": 0.04}
HESTON = {"heston": {"long_run": 0.2, "reversion": 3, "vol_of_vol": 0.5, "correlation": -0.7}}


def said(cli, posed, holding):
    Path("e.yaml").write_text(json.dumps(posed))
    return " ".join(cli("hedge", "e.yaml", f"--holding={holding}").out.split())


def figure(text, after):
    return float(re.search(rf"{after} ([\d,.]*\d)", text)[1].replace(",", ""))


@given(st.integers(-300, 600), st.sampled_from(["whalley-wilmott", "black-scholes"]))
def test_rounding_to_a_lot_never_leads_away_from_delta(holding, kind):
    blocks = {"costs": {"one_way": 0.001, "lot": 100}, "risk_aversion": 0.005}
    posed = config(kind, book=[leg("call", 105, "1m", 500)], market={"volatility": 0.25}, **blocks)
    for held in (holding, 160):
        row = tchedge.hedge(posed, holding=held).iloc[0]
        assert abs(row.net_delta + row.trade) <= abs(row.net_delta)
        assert not row.trade or row.target % 100 == 0


def test_a_trigger_at_the_spot_is_put_in_words(cli):
    blocks = {"costs": {"one_way": 0.0005, "lot": 1}, "risk_aversion": 0.0002}
    posed = config("utility", book=[leg(expiry="1m", quantity=5000)], **blocks)
    assert re.match(r"buy [\d,]+ shares; again below 99.\d\d or on any rise ", said(cli, posed, 0))


@pytest.mark.parametrize("kind", ["whalley-wilmott", rule("utility", interval="1/13d")])
def test_decay_alone_makes_a_trade_due_when_a_what_if_of_the_time_says_so(kind, cli):
    book = [leg("call", 101, "2026-12-16", 10_000, price=0.085)]
    blocks = {"costs": {"per_share": 0.01, "lot": 1}, "risk_aversion": 0.0002}
    posed = config(kind, book=book, market=NYSE | {"date": "2026-12-16 09:30"}, **blocks)
    due = tchedge.hedge(posed, holding=1630).next_time[0]
    assert "no trade; look again below" in (text := said(cli, posed, 1630))
    assert f"decay alone makes a trade due by {due}" in text
    times = [f"{hour}:{minute}" for hour in range(10, 16) for minute in ("00", "30")]
    sweep = {"market.date": [f"2026-12-16 {time}" for time in times[: times.index(due) + 1]]}
    *waits, last = tchedge.hedge(posed | {"sweep": sweep}, holding=1630).action
    assert (set(waits), last) == ({"none"}, "sell")


@pytest.mark.parametrize("date", ["2026-12-16 09:30", "2026-12-16"])
def test_slow_decay_is_not_mentioned(date, cli):
    blocks = {
        "costs": {"per_share": 0.01},
        "risk_aversion": 0.0002,
        "market": NYSE | {"date": date},
    }
    posed = config("whalley-wilmott", book=[leg("call", 101, "2027-06-17", 10_000)], **blocks)
    assert "decay" not in said(cli, posed, 0) + said(cli, posed, 9000)


@pytest.mark.parametrize(("time", "most"), [(" 15:30", 200), ("", 1)])
def test_a_covered_call_that_will_be_assigned_has_little_risk(time, most, cli):
    dividends = [{"date": "2026-12-10", "amount": 1.8}]
    market = NYSE | {"date": f"2026-12-09{time}", "dividends": dividends}
    book = [leg("call", 98, "2026-12-18", 10_000, american=True)]
    text = said(cli, config(book=book, market=market, risk_aversion=1e-4), 10_000)
    assert text.startswith("no trade") or figure(text, "(?:buy|sell)") < 0.01
    assert figure(text, "an sd of about") < most
    book[0]["american"] = False
    european = said(cli, config(book=book, market=market, risk_aversion=1e-4), 10_000)
    assert figure(european, "an sd of about") > 2000


def test_a_days_risk_has_the_move_of_volatility_or_says_what_a_point_costs(cli):
    posed = config("black-scholes", book=[leg(quantity=10_000)], risk_aversion=1e-4)
    greeks = tchedge.greeks(posed).iloc[-1]
    text = said(cli, posed, greeks.delta)
    assert "leaves out any move of volatility" in text
    assert figure(text, "one point up would lose you") == pytest.approx(-greeks.vega_point, abs=1)
    text = said(cli, posed | {"world": HESTON}, greeks.delta)
    row = simulated("black-scholes", book=posed["book"], world=HESTON, horizon="1d")
    assert "includes the move of volatility" in text
    assert figure(text, "an sd of about") == pytest.approx(row.sd, rel=0.02)


@pytest.mark.parametrize(
    ("option", "market", "optimum"),
    [
        (leg("put"), {"spot": 96, "volatility": 0.25, "rate": 0.05}, -9281),
        (leg("call"), {"dividends": [{"date": "2026-12-18", "amount": 1.8}]}, 5082),
    ],
)
def test_utility_hedges_an_american_legs_own_decay(option, market, optimum):
    """The optima are those of an independent programme on three dates, with early exercise.

    For the first day alone it gives -9,496 and 5,083: the put's later days matter.
    """
    book = [option | {"expiry": "2026-12-18", "quantity": 10_000, "american": True}]
    posed = config("utility", book=book, market=NYSE | {"date": "2026-12-15"} | market)
    target = tchedge.hedge(posed | {"risk_aversion": 1e-4}, holding=0).target[0]
    assert target == pytest.approx(optimum, abs=30)


def test_an_american_leg_with_next_to_no_premium_is_hedged_as_its_twin():
    def target(style):
        book = [leg("put", 100, "3d", 10_000, american=style)]
        posed = config("utility", book=book, market={"spot": 97, "rate": 1e-6}, risk_aversion=1e-4)
        return tchedge.hedge(posed, holding=0).target[0]

    assert target(True) == pytest.approx(target(False), abs=0.5)
