"""Where the marks of a new position file were taken, beside shared keys or a stored result."""

import json
from pathlib import Path

import pytest
from sheets import CALL, HEAD, MARKET, SIGNED, trade

import tchedge

pytestmark = pytest.mark.usefixtures("cli")  # which gives each test a folder of its own


def test_an_underlyings_marked_spot_keeps_the_shared_marked_date():
    shared = MARKET | {"spot": 247, "marked": {"date": "2026-12-17"}}
    whole = shared | {"marked": {"date": "2026-12-17", "spot": 251}}
    own = {"ACME": {"market": {"marked": {"spot": 251}}}}
    assert trade(SIGNED, market=shared, underlyings=own) == trade(SIGNED, market=whole)


def test_marks_of_yesterday_ask_for_yesterdays_spot(caplog):
    trade(SIGNED[:2], market=MARKET | {"marked": {"date": "2026-12-17"}})
    assert "give that day's as market.marked.spot" in caplog.text


def test_a_stored_account_gives_no_advice_on_a_ticker_that_it_never_had(cli):
    def rows(*tickers):
        lines = (line.replace("ACME", each) for each in tickers for line in SIGNED[1:])
        return "\n".join([HEAD, *lines]) + "\n"

    Path("old.csv").write_text(rows("ACME", "ZETA"))
    Path("new.csv").write_text(rows("ACME", "ZETA", "NEWC"))
    Path("desk.yaml").write_text(json.dumps({"market": {"rate": 0.04, "date": "2026-12-18"}}))
    cli("hedge", "desk.yaml", "--positions", "old.csv", "-o", "desk.json")
    advice = tchedge.hedge("desk.json", {"positions": "new.csv"})
    assert advice.trade.isna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    "changes",
    [
        {"underlyings.ACME.market.spot": 260},
        {"market.date": "2026-12-21", "market.marked.date": "2026-12-18"},
    ],
)
def test_a_new_file_replaces_every_stored_spot_that_is_not_set(cli, changes):
    def rows(spot):
        lines = [f"{CALL},-30,5.35", f"ACME,300,{spot}"]
        return "\n".join([HEAD, *lines, *(each.replace("ACME", "ZETA") for each in lines)])

    Path("old.csv").write_text(rows(250))
    Path("new.csv").write_text(rows(245))
    Path("desk.yaml").write_text(json.dumps({"market": {"rate": 0.04, "date": "2026-12-18"}}))
    cli("hedge", "desk.yaml", "--positions", "old.csv", "-o", "desk.json")
    stored, fresh = (
        tchedge.hedge(each, {"positions": "new.csv"} | changes)
        for each in ("desk.json", "desk.yaml")
    )
    assert stored.trade.tolist() == pytest.approx(fresh.trade.tolist())
