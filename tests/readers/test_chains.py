"""The same quotes in each layout of a chain, and the bounds on a fit's work."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest
from builders import config, leg, textbook_call
from exports import pasted

import tchedge
from tchedge_cli import limits
from tchedge_cli.fitting.smiles import QuoteSurface, Smile
from tchedge_cli.fitting.to_quotes import Quadrature, VolatilityErrors
from tchedge_cli.readers.chain import ChainKeys, load_chains
from tchedge_cli.readers.layouts.library import CHAIN, bundled_layouts

TODAY = date(2027, 1, 11)
STRIKES = {475: (29.4, 3.0), 500: (9.4, 7.7), 525: (0.5, 23.5)}  # each call's mid and put's
RIGHT = {
    (right, strike, mid)
    for strike, mids in STRIKES.items()
    for right, mid in zip(("call", "put"), mids, strict=True)
}
SYMBOL = "ACME270212{r}00{k}000"
LONG = {
    "plain": ("expiry,strike,right,bid,ask", "2027-02-12,{k},{r},{bid},{ask}"),
    "yfinance": ("contractSymbol,lastTradeDate,lastPrice,bid,ask", SYMBOL + ",2026-12-01,99,{bid},{ask}"),
    "datashop": ("quote_date,root,expiration,strike,option_type,close,bid_1545,ask_1545", "2027-01-11,ACME,2027-02-12,{k},{r},99,{bid},{ask}"),
    "optionmetrics": ("date,exdate,cp_flag,strike_price,best_bid,best_offer", "20270111,20270212,{r},{k}000,{bid},{ask}"),
    "historicaloptiondata": ("underlying,optionroot,quotedate,last,bid,ask", f"ACME,{SYMBOL},01/11/2027,99,{{bid}},{{ask}}"),
    "deribit": ("instrument_name,mark_price,mark_iv", "BTC-12FEB27-{k}-{r},{coins},20"),
}  # fmt: skip
WIDE = {
    "cboe": ("Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask", "Fri Feb 12 2027,ACME270212C00{k}000,{c},{k},ACME270212P00{k}000,{p}"),
    "nse": ("OI,BID QTY,LTP,BID,ASK,STRIKE,BID,ASK,LTP,BID QTY,OI", "1,1,99,{c},{k},{p},99,1,1"),
}  # fmt: skip


def written(name):
    def quote(mid):
        return {"bid": round(mid - 0.1, 2), "ask": round(mid + 0.1, 2), "coins": mid / 500}

    if name in LONG:
        heading, row = LONG[name]
        rows = [
            row.format(r=right[0].upper(), k=k, **quote(mid)) for right, k, mid in sorted(RIGHT)
        ]
    else:
        heading, row = WIDE[name]
        both = {
            k: ["{bid},{ask}".format(**quote(mid)) for mid in mids] for k, mids in STRIKES.items()
        }
        rows = [row.format(k=k, c=call, p=put) for k, (call, put) in both.items()]
    return "\n".join([heading, *rows]) + "\n"


def quotes(text, layout=None, day=TODAY):
    Path("c.csv").write_text(text)
    chain = load_chains(["c.csv"], ChainKeys(day, 500, None, layout or {}, ()))
    assert {each.contract.expiry for each in chain.quotes} == {date(2027, 2, 12)}
    return {
        (each.contract.type, each.contract.strike, round(each.price, 9)) for each in chain.quotes
    }


@pytest.mark.parametrize(
    "name", [each.removeprefix(CHAIN) for each in bundled_layouts() if each.startswith(CHAIN)]
)
def test_each_layout_gives_the_same_quotes(name, cli, caplog):
    assert (
        quotes(written(name), {"every_row": {"expiry": "2027-02-12"}} if name == "nse" else {})
        == RIGHT
    )
    assert not caplog.messages


def test_only_the_rows_of_the_markets_date_are_taken(cli):
    text = written("datashop")
    later = text.partition("\n")[2].replace("2027-01-11", "2027-01-14").replace(",99,", ",99,1")
    assert quotes(text + later) == RIGHT
    with pytest.raises(
        tchedge.InputError, match="2027-01-11 to 2027-01-14, and none of 2027-01-12"
    ):
        quotes(text + later, day=date(2027, 1, 12))


def fit(cli, text, *more):
    Path("c.csv").write_text(text)
    market = ("--set=market.spot=500", "--set=book.0.american=true", f"--set=market.date={TODAY}")
    return cli("fit", "call", *market, "--chain=c.csv", "--model=elasticity", "--format=csv", *more)


def test_last_trades_are_called_so(cli):
    ran = fit(cli, written("yfinance").replace("bid,ask", "geld,brief").replace(",99,", ",9,"))
    assert "last trades, which may be stale, stand in for 6" in ran.err
    assert "'geld', 'brief' are not read" in ran.err


TWO_DAYS = (
    written("datashop").replace("quote_date", "Handelstag")
    + "2027-01-14,ACME,2027-02-12,500,C,9,1,2\n"
)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            written("nse")
            .replace("OI,BID QTY", "Expiry,Vol")
            .replace("\n1,", "\n2027-02-12,")
            .replace("BID QTY", "Vol"),
            "side by side",
        ),
        (
            written("yfinance").replace("ACME270212", "ACME|12.02.27|").replace("000,", "000|X,"),
            "cannot understand",
        ),
        (
            written("nse")
            .replace(
                "OI,BID QTY,LTP,BID,ASK,STRIKE,BID,ASK",
                "[EXPIRE_DATE],V,LTP,[C_BID],[C_ASK],STRIKE,[P_BID],[P_ASK]",
            )
            .replace("\n1,", "\n2027-02-12,")
            .replace("BID QTY,OI", "W,X")
            + "Downloaded on 01-11-2027",
            "side by side",
        ),
        (TWO_DAYS, "more than once"),
    ],
)
def test_a_refused_chain_is_read_with_the_layout_that_is_offered(text, reason, cli):
    refused = fit(cli, text)
    assert (refused.code, reason in refused.err.splitlines()[-1]) == (2, True)
    Path("mine.yaml").write_text(pasted(refused.err))
    expected = fit(cli, written("plain")).frame.value
    assert fit(cli, text, "--layout=mine.yaml").frame.value.tolist() == pytest.approx(
        expected.tolist(), nan_ok=True
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("strike,2027-02-12,2027-04-16\n500,0.2,0.21\n525,0.2,0.21", "reshape it"),
        ("period,strike,iv\n30,500,0.2", "no known column has the expiry"),
        ("a,b\n1,2", "no row of headings is known"),
    ],
)
def test_another_shape_is_refused_with_its_reason(text, words, cli):
    fit(cli, text).assert_refused(words)


@pytest.mark.parametrize("limit", ["CHAIN_ROWS", "CHAIN_QUOTES", "CHAIN_EXPIRIES"])
def test_a_chain_past_a_limit_is_refused(limit, cli, monkeypatch):
    monkeypatch.setattr(limits, limit, 0)
    fit(cli, written("plain")).assert_refused("past the limit")


def test_a_volatility_near_zero_is_dropped_with_a_count(cli):
    rows = [f"2027-02-12,{k},call,{1e-5 if k == 500 else 0.2}" for k in range(470, 531, 5)]
    ran = fit(cli, "\n".join(["expiry,strike,right,iv", *rows]))
    assert "1 with a volatility near zero" in ran.err
    assert ran.frame.value.iloc[-1] < 1e-3


def test_the_integral_has_a_bounded_count_of_nodes():
    strikes = np.array([90.0, 100, 110])
    smile = Smile("tomorrow", 1 / 365, 1 / 365, 100, strikes, np.full(3, 0.006))
    errors = VolatilityErrors(
        QuoteSurface([smile], None, {}), ["volatility"], Quadrature(80, 50, 5)
    )
    assert len(errors._integral[0]) == 20_000


def test_a_saturdays_expiry_keeps_its_dividend_before_it(cli):
    rows = []
    for expiry, days in (("2027-02-20", 39), ("2027-04-17", 95)):
        for strike in STRIKES:
            call = textbook_call(496, strike, 0.2, days / 365)[0]
            rows += [
                f"{expiry},{strike},call,{call}",
                f"{expiry},{strike},put,{call - 496 + strike}",
            ]
    Path("c.csv").write_text("\n".join(["expiry,strike,right,mark", *rows]))
    posed = config(book=[leg("put", 500, "2027-02-20")], market={"spot": 500, "date": str(TODAY)})
    changes = tchedge.fit(posed, chain="c.csv", model="elasticity").attrs["changes"]
    assert changes["market.dividends"][0] == {"date": "2027-02-19", "amount": 4}
