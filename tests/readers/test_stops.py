"""Each kind of stop prints a layout, and pasting that into the experiment clears it."""

from pathlib import Path

import pytest
import yaml
from exports import pasted

import tchedge

DESK = """market: {calendar: NYSE, rate: 4%, date: 2026-12-18}
strategies: [black-scholes]
positions: p.csv
underlyings: {ACME: {market: {spot: 250}}}
"""
CALL = "ACME270115C00255000"
PLAIN = "Symbol,Quantity,Mark\n"
SHEET = "Ticker,Type,Strike,Expiry,Contracts,Mark,"
LEG = "ACME,Call,255,2027-01-15,"
OTHER = "ZETA,10,50\nZETA270115C00050000,-1,1.5\n"
HEDGE = 1047  # of 30 short calls

# For each kind: the file, words of its reason, and the trade in ACME once the layout is pasted.
STOPS = {
    "side": (f"{SHEET}Side\n{LEG}30,2.35,Verkauf", "no word for long or short", HEDGE),
    "state": (f"{SHEET}Status\n{LEG}-9,2.35,Rolled\n{LEG}-30,2.35,Open", "open or closed", HEDGE),
    "class": (f"Symbol,Qty,Mark,Asset Class\n{CALL},-30,2.35,Derivat", "class of asset", HEDGE),
    "level": (f"Symbol,Qty,Mark,LevelOfDetail\n{CALL},-30,2.35,Whole", "summary or a lot", HEDGE),
    "unread words": (f"{SHEET}Flavour\n{LEG}30,2.35,plum", "no quantity has a sign", -HEDGE),
    "unread sides": (f"{SHEET}Way\n{LEG}20,2.35,STO\n{LEG}10,2.35,Verkauf", "it is short", HEDGE),
    "unread state": (f"{SHEET}Fate\n{LEG}-9,2.35,Assigned\n{LEG}-30,2.35,", "it is closed", HEDGE),
    "unread dates": (f"{SHEET}Bis\n{LEG}-20,2.35,2026-12-01\n{LEG}-30,2.35,", "it is closed", HEDGE),
    "harmless heading": (f"Symbol,Qty,Mark,Account Type\nACME,300,250,Margin\n{CALL},30,2.35,Short", "has no sign", HEDGE - 300),
    "remark of a state": (f"{SHEET}Notes\n{LEG}-9,2.35,closed 12/10\n{LEG}-30,2.35,rolled", "it is closed", HEDGE),
    "remark of a side": (f"{SHEET}Strategy\nACME,Stock,,,300,250,Covered Call\n{LEG}30,2.35,Covered Call", "has no sign", HEDGE - 300),
    "negative cost": (f"{SHEET}Cost Basis\n{LEG}30,2.35,-9000", "cost is negative", HEDGE),
    "premium received": (f"{SHEET}Premium Received\n{LEG}30,2.35,3.10", "Premium Received", HEDGE),
    "title": (f"{PLAIN}{CALL},-30,2.35\nWatchlist\n{CALL.replace('255', '260')},-9,1", "open or closed", HEDGE),
    "abroad": (f"{SHEET}\n{LEG}-3000,2.35\nHINDALCO,Call,700,2027-01-15,700,9\nHINDALCO,Stock,,,1,690", "its underlying", HEDGE),
    "unread size": (f"{SHEET}Per\n{LEG}-300,2.35,10", "has that size", HEDGE),
    "unread value": (f"{SHEET}Wert\n{LEG}-3000,2.35,-7050", "another size", HEDGE),
    "shares beside": (f"{SHEET}Shares\n{LEG}-30,2.35,3000", "shares are held too", HEDGE - 3000),
    "lots or units": (f"{SHEET}Lot Size\n{LEG}-3000,2.35,50", "lots of 50, or units", HEDGE),
    "ticker in a symbol": (f"{SHEET.replace('Ticker', 'Symbol')}\nACME/15F27C255,Call,255,2027-01-15,-30,2.35", "its underlying", HEDGE),
    "ticker in a column": (f"{SHEET.replace('Ticker', 'Wertpapier')}\n{LEG}-30,2.35", "unless 'Wertpapier'", HEDGE),
    "spelling": (f"{PLAIN}C/ACME/255/15.01.27,-30,2.35", "cannot understand", HEDGE),
    "monthly spelling": (f"{PLAIN}C ACME JAN 27 255,-30,2.35", "cannot understand", HEDGE),
    "size": (f"Symbol,Qty,Mark,Currency\n{CALL},-3000,2.35,EUR", "size of its contract", HEDGE),
    "pence": (f"Symbol,Mult,Qty,Mark,Value\n{CALL},1000,-3,2.35,-70.5", "10 units a contract", HEDGE),
    "value": (f"Symbol,Qty,Mark,Value\n{CALL},-30,2.35,-9100", "units a contract", HEDGE),
    "a share's value": (f"Symbol,Qty,Mark,Value\n{CALL},-30,2.35,\nACME,300,250,91", "times its price", HEDGE - 300),
    "class of a hedge": (f"Symbol,Qty,Mark,Asset Class\n{CALL},-30,2.35,\nACME,900,250,Bond", "may be a hedge", HEDGE - 900),
    "suffix": (f"{PLAIN}{CALL},-30,2.35\nACME.OQ1,300,250", "may be a hedge", HEDGE - 300),
    "long name": (f"{PLAIN}{CALL},-30,2.35\n{'OLD HARBOUR MINING ' * 3}B,40,", "may be a hedge", HEDGE),
    "no quantity": (f"{PLAIN}{CALL},-30,2.35\nACME,,250", "no quantity", HEDGE),
    "currency": (f"Symbol,Qty,Mark,Ccy\n{CALL},-30,2.35,USD\nACME,9,31,CAD", "another listing", HEDGE),
    "listing": (f"{PLAIN}{CALL},-30,2.35\nACME,300,250\nACME,9,31", "another listing", HEDGE - 300),
    "adjusted": (f"{PLAIN}{CALL},-30,2.35\nACME1270115C00002500,-1,1", "adjusted series", HEDGE),
    "repeat": (f"{PLAIN}{CALL},-30,2.9\n{CALL},-30,2.35", "another price", HEDGE),
    "total": (f"{PLAIN}{CALL},-10,2.35\n{CALL},-20,2.35\n{CALL},-30,2.35", "sum of the others", HEDGE),
    "headings": (f"Papier,Bestand,Mark\n{CALL},-30,2.35", "no table of positions", HEDGE),
    "second table": (f"{PLAIN}{CALL},-30,2.35\nSymbol,Stück,Mark\nACME,300,250", "no known heading", HEDGE - 300),
    "other table": (f"{PLAIN}{CALL},-30,2.35\nSymbol,Gain,Mark\nACME,7.5,250", "no known heading", HEDGE),
    "section": (f"Posities,Header,Symbol,Quantity,Mark\nPosities,Data,{CALL},-30,2.35", "sections", HEDGE),
    "trade date": (f"Symbol,Quantity,Cost,Price,Trade Date\n{CALL},-30,9,2.35,2026-12-01", "lists trades", HEDGE),
    "dates": (f"As Of,{PLAIN}2026-12-17,{CALL},-9,2\n2026-12-18,{CALL},-30,2.35", "several dates", HEDGE),
    "to be corrected": (f"{PLAIN}{CALL},-30,2.35\n{OTHER.replace('10,', '#REF!,')}", "'#REF!'", HEDGE),
    "not covered": (f"{PLAIN}{CALL},-30,2.35\nVIX270217C00020000,-1,2.4", "not covered", HEDGE),
    "all at once": (
        f"{SHEET}Side,Status\n{LEG}9,2.35,Verkauf,Rolled\n{LEG}30,2.35,Verkauf,Offen\n"
        "ACME.OQ1,,,,300,250,Kauf,Offen\nZETA,Put,50,2027-01-15,1,1.5,Kauf,Offen\nZETA,Stock,,,1,50,Kauf,Offen",
        "may be a hedge",
        HEDGE - 300,
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", STOPS)
def test_pasting_the_layout_clears_the_stop(kind, cli):
    content, reason, trade = STOPS[kind]
    Path("p.csv").write_text(content, encoding="utf-8")
    Path("e.yaml").write_text(DESK)
    stopped = cli("hedge", "e.yaml", "--format", "csv")
    assert stopped.code in (1, 2)
    assert reason in stopped.out + stopped.err.splitlines()[-1]
    block = pasted(stopped.err)
    assert "# The file then reads as:" in block
    assert max(map(len, block.splitlines())) <= 80

    Path("e.yaml").write_text(DESK + block, encoding="utf-8")
    frame = cli("hedge", "e.yaml", "--format", "csv").frame
    assert round(frame.set_index("ticker").trade["ACME"]) == trade


def test_a_second_layout_keeps_the_first(cli):
    Path("p.csv").write_text(f"{SHEET}Side,Status\n{LEG}30,2.35,Verkauf,Offen")
    Path("e.yaml").write_text(DESK + "layout: {words: {short: [Verkauf]}}\n")
    err = cli("hedge", "e.yaml").err
    assert "in place of your layout" in err
    assert yaml.safe_load(pasted(err)) == {
        "layout": {"words": {"short": ["Verkauf"], "open": ["Offen"]}}
    }


def test_a_future_on_the_index_is_offered_with_its_size(cli):
    ran = cli("hedge", "account", "--set", "underlyings.SPX={market: {spot: 6800}}")
    assert yaml.safe_load(pasted(ran.err))["layout"] == {
        "underlyings": {"SPX": {"hedges": {"/MESH27": 5}}}
    }
    assert (
        "paste"
        not in cli("hedge", "account", "--set", "underlyings.SPX=null", "--ticker", "ZETA").err
    )


def trade(content, changes=None):
    Path("p.csv").write_text(content, encoding="utf-8")
    frame = tchedge.hedge(yaml.safe_load(DESK), changes)
    return round(frame.trade[0]), " ".join(frame.attrs["warnings"])


@pytest.mark.parametrize(
    ("content", "expected", "said"),
    [
        (f"{PLAIN}ACME,300,250\nShort positions\n{CALL},30,2.35", HEDGE - 300, ""),
        (f"{PLAIN}{CALL},-30,2.35\nClosed\n{PLAIN}{CALL},-9,2.35", HEDGE, ""),
        (
            f"Symbol,Qty,Mark,Premium Type\nACME,300,250,Bought\n{CALL},30,2.35,Sold",
            HEDGE - 300,
            "side",
        ),
        (f"{SHEET}Action\n{LEG}30,2.35,STO", HEDGE, "taken for the side"),
        (f"Symbol,Qty,Stance,Mark\nACME,-300,Short,250\n{CALL},30,Short,2.35", HEDGE + 300, "side"),
        (f"{SHEET}Lot Size,Net Value\n{LEG}-3000,2.35,50,7050", HEDGE, "counts options in units"),
        (f"Symbol,Qty,Last,Value\n{CALL},-30,3.9,-7050", HEDGE, "row 2: its price of 3.9"),
        (f"Symbol,Qty,Last,Value,Value Currency\n{CALL},-30,2.35,-9729,CAD", HEDGE, ""),
        (f"Symbol,Qty,Mark,Colour\n{CALL},-30,2.35,plum", HEDGE, "'Colour' are not read"),
        (f"Symbol,Qty,Mark,Trade Date\n{CALL},30-,2.35,2026-12-01", HEDGE, "'Trade Date'"),
        (f"{PLAIN}ACME US Equity,300,250\nACME US 01/15/27 C255 Equity,-30,2.35", HEDGE - 300, ""),
    ],
)
def test_what_has_evidence_is_advised(content, expected, said, cli):
    found, warnings = trade(content)
    assert found == expected
    assert said in warnings
    assert bool(said) == bool(warnings)


def test_an_unread_column_is_named_until_the_layout_lists_it(cli):
    assert (
        trade(f"Symbol,Qty,Mark,Colour\n{CALL},-30,2.35,plum", {"layout.unused": "colour"})[1] == ""
    )


def test_a_stale_price_is_not_mended_beside_a_column_that_could_explain_it(cli):
    with pytest.raises(tchedge.InputError, match="138 units a contract"):
        trade(f"Symbol,Qty,Last,Value,FX\n{CALL},-30,2.35,-9729,1.38")


def test_a_layout_may_be_a_file_a_name_or_one_underlyings(cli):
    content = "Papier,Bestand,Kurs\nK ACME 255 15.01.2027,30-,2.35"
    keys = {"columns": {"symbol": "Papier", "quantity": "Bestand", "mark": "Kurs"}}
    keys |= {"words": {"call": "K"}, "symbols": "{right} {ticker} {strike} {dd}.{mm}.{yyyy}"}
    Path("mine.yaml").write_text(yaml.safe_dump(keys))
    for changes in ({"layout": keys}, {"layout": "mine.yaml"}, {"underlyings.ACME.layout": keys}):
        assert trade(content, changes) == (HEDGE, "")
    assert trade(f"Symbol,Qty,Last,Value\n{CALL},-30,3.9,-7050", {"layout": "etrade"}) == (
        HEDGE,
        "",
    )


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("shwab", "did you mean 'schwab'"),
        ({"symbols": ["{tikcer}"]}, "layout.symbols.0: .*did you mean 'ticker'"),
        ({"columns": {"quantiy": "Qty"}}, "did you mean 'quantity'"),
        ({"columns": {"quantity": "Menge"}}, "has the heading 'Menge'"),
        ("none.yaml", "none.yaml: cannot read it"),
    ],
)
def test_a_bad_layout_is_refused(layout, words, cli):
    with pytest.raises(tchedge.InputError, match=words):
        trade(f"{PLAIN}{CALL},-30,2.35", {"layout": layout})


def test_a_formula_without_a_stored_value_is_called_so(cli):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Symbol", "Quantity", "Mark"], [CALL, "=-3*10", 2.35]):
        book.active.append(row)
    book.save("p.xlsx")
    with pytest.raises(tchedge.InputError, match=r"row 2.*a formula with no stored value"):
        tchedge.hedge(yaml.safe_load(DESK), positions="p.xlsx")
