"""Dated legs, their own volatilities and prices, and cash dividends. Values are QuantLib 1.44's."""

import json
import math
import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    config,
    leg,
    quote,
    rule,
    strategy,
    textbook_call,
    warnings_of_tchedge,
)

import tchedge_cli as tchedge

MARKET = {"date": "2026-12-18", "calendar": "NYSE", "spot": 680, "volatility": 0.15, "rate": 0.04}
CALL = leg("call", 690, "2027-01-15", volatility=0.13)
PUT = {"symbol": "SPY270219P00660000", "volatility": 0.18}
DIVIDEND = {"dividends": [{"date": "2027-03-19", "amount": 1.8}]}
JUNE = leg("call", 680, "2027-06-17", volatility=0.16)
EVERY_RULE = ["black-scholes", "leland", "modified-leland", "whalley-wilmott", "utility"]
TRADER = {"costs": {"one_way": 0.0005}, "risk_aversion": 0.05}


def greeks(*book, **market):
    return tchedge.greeks(config(book=list(book), market=MARKET | market))


def test_each_leg_agrees_with_quantlib_whatever_else_is_in_the_book():
    rows = greeks(CALL, PUT | {"american": False}, JUNE, **DIVIDEND)[:3]
    assert rows.value.tolist() == pytest.approx([6.380264, 1000.2768, 36.347326], rel=2e-7)
    assert rows.delta.tolist() == pytest.approx([0.381239, -29.8432, 0.582812], rel=2e-6)
    assert rows.volatility.tolist() == pytest.approx([0.13, 0.18, 0.16])
    assert greeks(leg("call", 690, "2027-01-15", price=6.35)).volatility[0] == pytest.approx(
        0.129578, abs=1e-6
    )


def test_greeks_are_the_derivatives_on_the_calendar_and_the_desks_have_our_sign():
    def value(volatility=0.16, **market):
        return greeks(JUNE | {"volatility": volatility}, **DIVIDEND | market).value[0]

    row = greeks(JUNE, **DIVIDEND).iloc[0]
    assert row.vega_point == pytest.approx(-(value(0.1601) - value(0.1599)) * 50, rel=1e-5)
    assert row.rho == pytest.approx((value(rate=0.0401) - value(rate=0.0399)) / 2e-4, rel=1e-5)
    assert row.gamma == pytest.approx(value(spot=681) - 2 * value() + value(spot=679), rel=1e-4)
    hours = value(date="2026-12-18 15:00") - value(date="2026-12-18 17:00")
    assert row.theta_day == pytest.approx(12 * hours, rel=1e-4)
    assert (row.position_delta, row.position_gamma) == (-row.delta, -row.gamma)


@pytest.mark.parametrize(
    ("changes", "expiry", "days"),
    [
        ({}, "2027-01-15", 18),
        ({}, "2027-02-19", 41),
        ({"calendar": None}, "2027-01-15", 20),
        ({"calendar": "always"}, "2027-01-15", 28),
        ({"date": "2026-12-19"}, "2027-01-15", 18),
        ({"date": "2026-12-18 12:45"}, "2026-12-21", 1.5),
        ({"date": "2026-12-18 07:00", "close": "17:30"}, "2026-12-18", 1),
    ],
)
def test_a_day_is_a_trading_day(changes, expiry, days):
    hedge = strategy("leland", book=[leg("call", 690, expiry)], market=MARKET | changes)
    assert hedge.problem.end / hedge.step == pytest.approx(days)
    assert len(hedge.dates) == math.ceil(days)


def test_dated_steps_of_volatility_add_their_calendar_variance():
    steps = [{"until": "2026-12-01", "value": 0.9}, {"until": "2026-12-28", "value": 0.3}]
    row = greeks(
        leg("call", 690, "2027-01-15"), volatility=[*steps, {"until": "2027-02-01", "value": 0.1}]
    )
    assert row.volatility[0] == pytest.approx(((0.09 * 10 + 0.01 * 18) / 28) ** 0.5)


@pytest.mark.parametrize("lot", [None, 0.01])
@pytest.mark.parametrize("payout", [DIVIDEND, {"dividend_yield": 0.05}])
def test_the_ledger_pays_dividends_so_that_a_hedge_breaks_even(payout, lot):
    book = [leg("call", 680, "2027-03-31"), leg("put", 690, "2027-02-19", 2)]
    rules = ("unhedged", "black-scholes", rule("leland", interval="1w"))
    market = MARKET | payout | {"day_count": "trading"}
    rows = tchedge.simulate(config(*rules, book=book, market=market, costs={"lot": lot}))
    assert (rows["mean"].abs() < 3 * rows.mean_se + 0.05).all()
    assert rows.sd[1] < 0.2 * rows.sd[0]


def test_a_statement_adds_up_with_dividends():
    posed = config(
        "black-scholes", book=[JUNE], market=MARKET | DIVIDEND, costs={"per_trade": 0.01}
    )
    lines = tchedge.ledger(posed, "sample")
    flows = lines.premium + lines.interest + lines.dividends - lines.trade * lines.price
    assert (flows - lines.cost - lines.payoff).cumsum().to_numpy() == pytest.approx(lines.cash)
    assert lines.dividends.sum() == pytest.approx(1.8 * lines.holding[lines.dividends.idxmax() - 1])


def test_every_quote_sits_on_the_legs_own_values():
    book = [CALL, leg("call", 720, "2027-03-31", -1, volatility=0.11)]
    rules = ("black-scholes", "leland", "whalley-wilmott", "utility")
    blocks = {"book": book, "market": MARKET | DIVIDEND, "risk_aversion": 0.05}
    rows = tchedge.price(config(*rules, **blocks, costs={"one_way": 1e-6}))
    own = greeks(*book, **DIVIDEND).iloc[-1]
    assert rows.ask.tolist() == pytest.approx([own.value] * 4, abs=0.01)
    assert rows.delta.tolist() == pytest.approx([own.delta] * 4, abs=0.001)


@pytest.mark.parametrize("kind", ["leland", "modified-leland", "whalley-wilmott", "zakamouline"])
def test_a_legs_own_volatility_acts_as_the_markets_would(kind):
    own, markets = (
        tchedge.hedge(config(kind, book=[option], market=MARKET | changes, **TRADER), holding=0)
        for option, changes in ((CALL, {}), (CALL | {"volatility": None}, {"volatility": 0.13}))
    )
    assert own.target[0] == pytest.approx(markets.target[0])


@pytest.mark.parametrize(
    ("expiry", "when"),
    [(0, "2026-12-18"), ("2026-12-18", "2026-12-18"), ("2026-12-18", "2026-12-18 16:00")],
)
@pytest.mark.parametrize("others", [[], [leg("call", 900, "2026-12-23")]])
def test_a_leg_that_expires_now_has_its_intrinsic_value_and_delta(expiry, when, others):
    book = [leg("call", 670, expiry, price=10.1), leg("put", 650, expiry), *others]
    posed = config(*EVERY_RULE, book=book, market=MARKET | {"date": when}, paths=50, **TRADER)
    assert tchedge.price(posed).ask.tolist() == pytest.approx([10] * 5)
    assert tchedge.hedge(posed, holding=1).trade.abs().max() < 1e-6
    assert np.isfinite(tchedge.simulate(posed)["mean"]).all()


def test_expiry_morning_has_the_hours_left():
    market = MARKET | {"date": "2026-12-18 10:30"}
    posed = config(*EVERY_RULE, book=[leg("call", 680, "2026-12-18")], market=market, **TRADER)
    value, delta, _ = textbook_call(680, 680, 0.15, 5.5 / 8760, 0.04)
    assert tchedge.price(posed).black_scholes[0] == pytest.approx(value)
    assert tchedge.hedge(posed, holding=0).target[0] == pytest.approx(delta)


def test_shares_go_when_their_dated_leg_does():
    book = [leg("forward", 680, "2026-12-23"), leg("forward", 680, "2027-01-15")]
    posed = config(
        rule("black-scholes", interval="1w"), book=book, market=MARKET, costs=FREE_ENDS, paths=99
    )
    assert tchedge.simulate(posed).sd[0] < 1e-9


@pytest.mark.parametrize(
    ("book", "market", "warning"),
    [
        ([CALL, leg(expiry="2026-12-17")], {}, "call 100 2026-12-17 has expired"),
        ([leg(expiry="2027-01-16")], {}, "no trading day, so that expiry is 2027-01-15"),
        ([leg("call", 600, "2027-01-15", mark=70)], {}, "valued at market.volatility"),
        ([CALL | {"quantity": -40}], {}, "you are long these options"),
        ([{"symbol": "SPY270219P00760000"}], {}, "early exercise is plausible"),
        ([{"symbol": "SPY270322C00600000"}], DIVIDEND, "early exercise is plausible"),
        ([{"symbol": "SPXW270219P00760000"}, {"symbol": "SPY270322C00600000"}, PUT], {}, None),
    ],
)
def test_warnings(book, market, warning, caplog):
    greeks(*book, **market)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("option", "market", "reason"),
    [
        (leg("call", 600, "2027-01-15", price=70), {}, r"book.0.price: .*between 81\.8"),
        (CALL, {"date": None}, "market.date: missing, yet book.0.expiry"),
        (CALL, {"date": "2027-02-01"}, "every leg has expired"),
        (CALL, {"calendar": "NYSEE"}, "did you mean 'NYSE'"),
        (CALL, {"date": "18/12/2026"}, "write it like"),
        (CALL | {"expiry": "01/15/2027"}, {}, "write it like"),
        (CALL | {"price": 1}, {}, "volatility is given too"),
        (PUT | {"strike": 650}, {}, "the symbol says 660"),
        ({"symbol": "SPY"}, {}, "cannot read 'SPY'"),
        (CALL, DIVIDEND | {"dividend_yield": 0.01}, "keep one"),
    ],
)
def test_refusals(option, market, reason):
    with pytest.raises(tchedge.InputError, match=reason):
        greeks(option, **market)


def test_a_stored_result_keeps_todays_date(cli):
    Path("e.yaml").write_text(json.dumps(config(book=[leg(expiry=1)], market={"date": "today"})))
    stored = json.loads(cli("price", "e.yaml", "--format", "json").out)
    assert stored["experiment"]["market"]["date"] == str(date.today())


def test_on_its_ex_date_a_dividend_is_already_out_of_the_spot():
    book, market = [leg(strike=90, expiry="2027-01-15")], {"date": "2026-12-21 10:30"}
    paid = market | {"dividends": [{"date": "2026-12-21", "amount": 2}]}
    assert (
        quote("unhedged", book=book, market=paid).ask
        == quote("unhedged", book=book, market=market).ask
    )


def test_late_on_expiry_day_the_risk_runs_to_the_close(cli):
    book, market = [leg(expiry="2026-12-18", quantity=1000)], {"date": "2026-12-18 15:00"}
    posed = config("black-scholes", book=book, market=market, risk_aversion=0.01)
    Path("z.yaml").write_text(json.dumps(posed))
    # An unhedged call at the money has this share of the price's own sd.
    sd = 1000 * 100 * 0.2 * math.sqrt(1 / 6.5 / 261) * math.sqrt(0.5 - 0.5 / math.pi)
    shown = re.search(r"expiry has an sd of about (\d+)", cli("hedge", "z.yaml", "--holding=0").out)
    assert float(shown[1]) == pytest.approx(sd, rel=0.01)


def test_dividends_after_the_first_expiry_are_warned_of():
    book, market = [leg(expiry="1m"), leg()], {"dividends": [{"date": "6m", "amount": 4}]}
    with warnings_of_tchedge() as said:
        tchedge.simulate(config("unhedged", book=book, market=market, paths=100))
    assert "4.0% of itself" in said[0]
