"""A fit that holds where the user trades: its weights, its forwards and the book's own prices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, textbook_call

import tchedge

MARKET = {"spot": 100, "rate": 0.04, "date": "2027-01-11", "calendar": "NYSE"}
DAYS = {"2027-02-12": 32, "2027-04-16": 95, "2027-12-17": 340}
PUT = leg("put", 100, "2027-02-12")


def steep_chain(spot=100):
    """Quotes whose wings are far steeper than Heston's can be."""
    rows = []
    for expiry, days in DAYS.items():
        years = days / 365
        for strike in range(50, 131, 2):
            distance = np.log(strike / 100) / years**0.5
            volatility = 0.16 - 0.12 * distance + 0.15 * distance**2
            call = textbook_call(spot, strike, volatility, years, 0.04)[0]
            put = call - spot + strike * np.exp(-0.04 * years)
            rows += [(expiry, strike, "call", call), (expiry, strike, "put", put)]
    return pd.DataFrame(rows, columns=["expiry", "strike", "right", "mark"]).query("mark > 0.001")


def test_weights_favour_the_money_and_the_wings_pay_for_it():
    fits = {
        each: tchedge.fit(config(book=[PUT], market=MARKET), chain=steep_chain(), weights=each)
        for each in ("vega", "equal")
    }
    near, whole = (
        {key: fit.set_index("parameter").value[row] for key, fit in fits.items()}
        for row in ("rms_error_near", "rms_error")
    )
    assert near["vega"] < near["equal"] / 1.5
    assert whole["vega"] > whole["equal"]
    (priced,) = fits["vega"].attrs["legs"]
    assert priced["world"] == pytest.approx(priced["screen"], rel=0.06)


def written(cli, posed, chain, *options):
    Path("e.yaml").write_text(str(posed).replace("None", "null"))
    chain.to_csv("c.csv", index=False)
    return cli("fit", "e.yaml", "--chain", "c.csv", "-o", "out.yaml", *options)


def test_the_written_file_has_the_screens_prices_and_reprices_what_was_shown(cli):
    book = [PUT, leg("call", 103, "2027-03-19"), leg("put", 90, "2027-04-16", price=0.5)]
    chain = steep_chain(spot=99.2)
    posed = config(book=book, market=MARKET | {"dividend_yield": 0.01})
    ran = written(cli, posed, chain)
    shown = tchedge.fit(posed, chain=chain).attrs["legs"]
    assert [each["source"] for each in shown] == ["quoted", "interpolated", "yours"]
    assert "in place of yours" in ran.err
    assert "the world values the put 90 2027-04-16" in ran.err
    scenario = tchedge.load("out.yaml").scenario
    quoted = chain.query("strike == 100 and right == 'put'").mark.iloc[0]
    assert [each.price for each in scenario.book] == pytest.approx(
        [quoted, shown[1]["screen"], 0.5], rel=1e-5
    )
    assert scenario.market.volatility == pytest.approx(0.16, abs=0.005)
    assert tchedge.price("out.yaml").world_value[0] == pytest.approx(
        sum(each["world"] for each in shown), rel=1e-4
    )


def test_a_forward_above_the_markets_is_kept_at_the_books_expiry(cli):
    written(cli, config(book=[PUT], market=MARKET), steep_chain(spot=100.6))
    scenario = tchedge.load("out.yaml").scenario
    forward = scenario.valuation.market.forward(scenario.end)
    assert forward == pytest.approx(100.6 * np.exp(0.04 * 32 / 365), rel=1e-5)


def test_a_leg_beyond_the_quotes_gets_no_price_from_them(cli):
    ran = written(cli, config(book=[leg("put", 100, "2029-01-19")], market=MARKET), steep_chain())
    assert "lies outside the quotes" in ran.err
    assert tchedge.load("out.yaml").scenario.book[0].price is None


def test_early_exercise_is_not_taken_for_a_dividend():
    symbols = [
        f"ACME{day}{right}{strike:05}000"
        for day in ("270416", "290119")
        for strike in range(80, 121, 10)
        for right in "CP"
    ]
    posed = config(
        book=[{"symbol": each, "multiplier": 1} for each in symbols],
        market=MARKET | {"volatility": 0.3},
    )
    chain = pd.DataFrame({"symbol": symbols, "mark": tchedge.greeks(posed).value[:-1]})
    fitted = tchedge.fit(config(book=[PUT], market=MARKET), chain=chain, model="elasticity")
    assert list(fitted.attrs["changes"]) == ["world"]
    assert fitted.value[0] == pytest.approx(0.3, abs=0.003)
