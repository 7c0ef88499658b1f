"""What a title, a generic name or a remark says of the rows of a sheet."""

import pytest
from sheets import CALL, HEAD, PUT, SIGNED, trade

import tchedge

pytestmark = pytest.mark.usefixtures("cli")  # which gives each test a folder of its own


@pytest.mark.parametrize(
    "lines",
    [
        [HEAD, "Short calls", f"{CALL},-30,5.35", "ACME,300,250"],
        [HEAD, "Short calls", f"{CALL},30,5.35", "ACME,300,250"],
        [HEAD, "Short", f"{CALL},30,5.35", "", "ACME,+300,250"],
        ["Short premium", *SIGNED],
        [HEAD, "Closed-end funds", "ACME,300,250", "Options", f"{CALL},-30,5.35"],
        [HEAD, "Closed", f"{PUT},-5,3.1", "Total closed,-5,", *SIGNED[1:]],
        [HEAD, "Closed", f"{PUT},-5,3.1", "", "Open", *SIGNED[1:]],
        [HEAD, f"{CALL},-30,5.35", "Bought back", f"{PUT},-10,3.1", "", "ACME,300,250"],
    ],
)
def test_a_title_overrules_no_sign_and_ends_at_a_blank_line(lines):
    assert trade(lines) == trade(SIGNED)


def test_a_minus_on_the_shares_does_not_silence_the_title_of_the_puts():
    shares = [HEAD, "ACME,-100,250"]
    assert trade([*shares, "Short puts", f"{PUT},5,3.1"]) == trade([*shares, f"{PUT},-5,3.1"])


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([HEAD, f"{CALL},-30,5.35", "Shares,1200,"], "may be a hedge"),
        ([HEAD, "ACME,300,250", "Covered calls", f"{CALL},3,5.35"], "has no sign"),
        ([f"{HEAD},Description", "ACME,300,250,Short stock", f"{PUT},30,3.1,"], "has no sign"),
        ([HEAD, "Short", "Calls", f"{CALL},3,5.35", "", "Puts", f"{PUT},2,3.1"], "has no sign"),
        ([*SIGNED, "Closed", f"{CALL},-1,5.35", "", f"{PUT},-2,3.1"], "may be closed"),
        ([*SIGNED, "Positions closed earlier this month", f"{PUT},-2,3.1"], "may be closed"),
        ([HEAD, f"{CALL},10,5.35", "Short stock", "ACME,300,250"], "has no sign"),
        ([HEAD, "Short", f"{CALL},10,5.35", "Subtotal,10,", f"{PUT},5,3.1"], "has no sign"),
        ([HEAD, "Short", f"{CALL},10,5.35", "", "ACME,300,250"], "has no sign"),
        ([*SIGNED, "Proposed trades", f"{PUT},-10,3.1"], "open or closed"),
        (["Positions 17 Dec 2026", *SIGNED, "", "Positions 18 Dec 2026", *SIGNED], "latest alone"),
    ],
)
def test_a_sheet_that_may_mean_something_else_stops(lines, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        trade(lines)
