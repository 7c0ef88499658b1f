"""What a title, a generic name or a remark says of the rows of a sheet."""

import json
from pathlib import Path

import pytest

import tchedge

HEAD = "Symbol,Qty,Mark"
CALL = "ACME270115C00255000"
PUT = "ACME270115P00240000"
MARKET = {"calendar": "NYSE", "rate": 0.04, "date": "2026-12-18", "spot": 250}
SIGNED = [HEAD, f"{CALL},-30,5.35", "ACME,300,250"]


def trade(lines, **keys):
    Path("sheet.csv").write_text("\n".join(lines) + "\n")
    return tchedge.hedge({"market": MARKET, "positions": "sheet.csv"} | keys).trade[0]


@pytest.mark.parametrize(
    "lines",
    [
        [HEAD, "Short calls", f"{CALL},-30,5.35", "ACME,300,250"],
        [HEAD, "Short calls", f"{CALL},30,5.35", "ACME,300,250"],
        [HEAD, "Short", f"{CALL},30,5.35", "", "ACME,+300,250"],
        ["Short premium", *SIGNED],
        [HEAD, f"{CALL},-30,5.35", "Bought back", f"{PUT},-10,3.1", "", "ACME,300,250"],
    ],
)
def test_a_title_overrules_no_sign_and_ends_at_a_blank_line(lines):
    assert trade(lines) == trade(SIGNED)


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([HEAD, f"{CALL},-30,5.35", "Shares,1200,"], "may be a hedge"),
        ([HEAD, "ACME,300,250", "Covered calls", f"{CALL},3,5.35"], "has no sign"),
        ([f"{HEAD},Description", "ACME,300,250,Short stock", f"{PUT},30,3.1,"], "has no sign"),
        ([*SIGNED, "Proposed trades", f"{PUT},-10,3.1"], "open or closed"),
        (["Positions 17 Dec 2026", *SIGNED, "", "Positions 18 Dec 2026", *SIGNED], "latest alone"),
    ],
)
def test_a_sheet_that_may_mean_something_else_stops(lines, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        trade(lines)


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
