"""A whole account: every row is accounted for, and advice is given only on what adds up."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from builders import config, leg, textbook_call, warnings_of_tchedge
from hypothesis import given, settings
from hypothesis import strategies as st

import tchedge_cli as tchedge
from tchedge_cli.syntax.symbols import parse_symbol

DESK = {"market": {"calendar": "NYSE", "rate": 0.04, "date": "2026-12-18"}, "costs": {"lot": 1}}
CALL = "ACME  270115C00255000"
COLUMNS = "Symbol,Quantity,Mark,Market Value"
ACME = f"{COLUMNS}\nACME,300,250,75000\n{CALL},-30,2.35,-7050\n"
INDEX = "SPXW  270129C06900000,-2,80.00,-16000\n"
SPOT = {"underlyings.SPX.market.spot": 6800}
MICRO = {"underlyings.SPX.hedges": {"/MES": 5}, "underlyings.SPX.hedge_with": "/MES"} | SPOT


@pytest.fixture
def hedge(cli):
    def run(content, changes=None, **options):
        Path("p.csv").write_text(content)
        return tchedge.hedge(DESK, changes, positions="p.csv", **options)

    return run


@pytest.mark.parametrize(
    "content",
    [
        ACME,
        f"Symbol,Quantity,Last,Value\nACME,300,250,75000\n{CALL},-30,3.90,-7050",  # a stale last
        f"Symbol,Quantity,Last,Value\nACME,300,C250.00,75000\n{CALL},-30,C2.35,-7050",
        f"{COLUMNS}\nACME,300,250,75000\n{CALL},-3000,2.35,-7050",  # in units already
        f"Symbol,Quantity,Value\nACME,300,75000\n{CALL},-30,-7050",
        f"Symbol,Qty,Bid,Ask,Underlying Price\nACME,300,,,\n{CALL},-30,2.30,2.40,250",
        "Symbol,Name,Qty,Mark\nACME,,300,250\nACME270115C255000,ACME 270115 255.00C,-30,2.35",
        "Symbol,Quantity,Mark\nACME,300,250\nACME#A1527C255000,(30),2.35",
        ACME + "Open Orders\nSymbol,Action,Quantity,Limit Price\nACME,Buy,200,245",
        f"Symbol,Long Qty,Short Qty,Mark\nACME,300,0,250\n{CALL},5,35,2.35",
        f"Symbol,Qty,Mark,Status\nACME,300,250,Open\n{CALL},-30,2.35,Open\nACME,9,9,Closed",
        f"Account,Symbol,Qty,Mark\nA,ACME,300,250\nA,{CALL},-30,2.35\nAll,ACME,300,250",
        ACME + "ZETA,10,5,50\n912828XX1,9,99,891\n/CLG7,1,60,60000\nCash,,,9\nACME 19FEB27 9 C,0,,",
    ],
)
def test_the_same_position_however_it_is_written(content, hedge):
    sigma = 0.147893  # at which the call is worth its mark
    value, delta, _ = textbook_call(250, 255, sigma, 28 / 365, 0.04)
    assert value == pytest.approx(2.35, abs=1e-3)
    (row,) = hedge(content).itertuples()
    assert (row.ticker, row.trade, row.advice) == ("ACME", round(3000 * delta) - 300, True)
    assert row.money_delta == pytest.approx(250 * (300 - 3000 * delta), rel=1e-3)


@pytest.mark.parametrize(
    ("extra", "stopped", "words"),
    [
        ("ACME1 270617C00002500,-10,0.42,-420", "ACME", "row 5.*adjusted.*ignore"),
        ("ACME JAN 260 CALL,-1,1,-100", "ACME", "row 5.*cannot understand"),
        ("ACME  270115C00260000,-1,1.30,-177", "ACME", "row 5.*136.2 units.*ACME.multiplier"),
        ("ACME,500,31.2,15600", "ACME", "row 5.*another listing"),
        ("ACME WARRANT 2030,100,1,100", "ACME", "row 5.*underlyings.ACME.hedges"),
        ("/MESH27,2,6840,68400", "SPX", "row 5.*/MESH27.*underlyings.SPX.hedges"),
        ("SPY,100,680,68000", "SPX", "row 5.*SPY.*ignore"),
        ("ACME.O,300,250,75000", "ACME", "row 5.*hedges"),
        (f"{CALL},-30,2.80,-8400", "ACME", "another price.*rows 3, 5"),
        ("UPRO,100,90,9000", "SPX", "row 5.*UPRO"),
        ("VIX   270217C00020000,-1,2.40,-240", "VIX", "not covered"),
        ("./CLG7 LOG7  270114P60,-3,,", "CL", "underlyings.CL.multiplier"),
    ],
)
def test_a_doubt_stops_its_own_underlying_and_no_other(extra, stopped, words, hedge):
    frame = hedge(ACME + INDEX + extra, SPOT).set_index("ticker")
    assert frame.index[frame.action == "stop"].tolist() == [stopped]
    assert frame.note.str.contains(words)[stopped]
    ignored = hedge(ACME + INDEX + extra, SPOT | {"ignore": ["row 5"]})
    assert ignored.trade.tolist() == hedge(ACME + INDEX, SPOT).trade.tolist()


def test_the_exit_code_says_whether_some_or_all_have_stopped(cli):
    Path("p.csv").write_text(ACME + INDEX)
    ran = cli("hedge", "desk", "--positions=p.csv", "-o", "r.json")
    assert ran.code == 1
    again = cli("hedge", "r.json")
    assert again.code == 1
    assert "ACME: buy" in again.out
    assert "SPX: STOP. underlyings.SPX.market.spot: missing" in again.out
    assert "p.csv" not in Path("r.json").read_text()
    cli("price", "desk", "--positions=p.csv").assert_refused("--ticker, one of ACME, SPX")
    Path("p.csv").write_text(f"{COLUMNS}\n{CALL},-1,,\n{INDEX}")
    cli("hedge", "desk", "--positions=p.csv", "--set=market.spot=250").assert_refused("none of")


def test_the_bundled_account_gives_one_line_each_and_runs_again_from_its_result(cli):
    lines = cli("hedge", "account", "--plot", "p.png").out.splitlines()
    assert [line.split(":")[0] for line in lines[:3]] == ["ACME", "ZETA", "SPX"]
    assert " /MES; again below 6," in lines[2]
    assert Path("p.png").stat().st_size > 10_000
    first = cli("hedge", "account", "--format=json").out
    Path("r.json").write_text(first)
    assert cli("hedge", "r.json", "--format=json").out == first
    advice = [row["strategy"] for row in json.loads(first)["rows"] if row["advice"]]
    assert advice == ["utility"] * 3


def test_futures_and_a_fund_count_and_the_answer_is_in_whole_contracts(hedge):
    held = f"{COLUMNS}\n{INDEX}/MESH27,2,6840,68400\nSPY,130,680,88400\n"
    keys = MICRO | {"underlyings.SPX.hedges": {"/MES": 5, "SPY": 0.1}, "costs.per_share": 2}
    row, bare = hedge(held, keys).iloc[0], hedge(f"{COLUMNS}\n{INDEX}", SPOT).iloc[0]
    assert row.net_delta == pytest.approx(bare.net_delta + 10 + 13)
    assert (row.instrument, row.holding, row.trade) == ("/MES", 2, round(-row.net_delta / 5))
    assert row.cost == pytest.approx(2 * row.trade)


def test_a_contracts_costs_give_the_band_that_the_same_costs_for_a_unit_do(hedge):
    keys = {"strategies": ["utility"], "risk_aversion": 1e-5, "costs.per_trade": 1}
    contracts = hedge(f"{COLUMNS}\n{INDEX}", keys | MICRO | {"costs.per_share": 2}).iloc[0]
    units = hedge(f"{COLUMNS}\n{INDEX}", keys | SPOT | {"costs.per_share": 0.4, "costs.lot": 5})
    assert (5 * contracts.target, 5 * contracts.upper) == (units.target[0], units.upper[0])


@pytest.mark.parametrize("kind", ["black-scholes", "utility"])
def test_a_target_delta_is_kept_on_top_of_the_hedge(kind, hedge):
    keys = {"strategies": [kind], "risk_aversion": 1e-4, "costs.per_share": 0.01}
    kept = hedge(ACME, keys | {"underlyings.ACME.target_delta": 200})
    assert kept.target[0] == hedge(ACME, keys, holding=100).target[0] + 200


def test_options_on_a_future_have_no_carry(hedge):
    head = "AssetClass,Symbol,Description,UnderlyingSymbol,Multiplier,Quantity,MarkPrice\n"
    rows = "".join(f"FOP,ESM7 {r}6000,ES 17JUN27 6000 {r},ESM7,50,-10,247.8\n" for r in "CP")
    (row,) = hedge(head + rows + "FUT,ESM7,ES 17JUN27,ES,50,5,6000").itertuples()
    delta = textbook_call(6000, 6000, 0.15, 181 / 365, 0.04, 0.04)[1]
    assert row.net_delta == pytest.approx(250 - 500 * (2 * delta - 0.98036), abs=0.05)
    assert (row.ticker, row.trade) == ("ES", -229)


def test_a_value_settles_the_size_of_a_contract(hedge):
    Path("p.csv").write_text(f"{COLUMNS}\nES 15JAN27 6900 C,-10,60,-30000")
    scenario = tchedge.load(DESK | {"positions": "p.csv"}, {"market.spot": 6900}).scenario
    assert (scenario.book[0].multiplier, scenario.problem().market.dividend_yield) == (50, 0.04)


@pytest.mark.parametrize(
    ("date", "hours"),
    [("2026-12-18", 42 * 24), ("2027-01-29T02:00-05:00", 1), ("2027-01-29 06:00", 2)],
)
def test_coin_options_have_their_marks_in_coins_and_their_own_clock(date, hours, hedge):
    value, delta, _ = textbook_call(3000, 3010, 0.6, hours / 8760, 0.04)
    content = "instrument_name,direction,size,mark_price,index_price\n"
    content += (
        f"ETH-29JAN27-3010-C,sell,-40,{value / 3000:.12f},3000\nETH-PERPETUAL,buy,45000,3000,"
    )
    row = hedge(content, {"market.date": date}).iloc[0]
    assert row.net_delta == pytest.approx(15 - 40 * delta)


@pytest.mark.parametrize(
    "symbol", ["BTC-270129-95000-C", "BTC-29JAN27-95000-C-USDT", "BTC_USDC-29JAN27-95000-C"]
)
def test_coin_symbols(symbol):
    contract = parse_symbol(symbol)
    assert (*contract[:3], str(contract.expiry)) == ("BTC", "call", 95000, "2027-01-29")
    assert contract.usual_multiplier == 1


TRADES = "Exec Time,Side,Qty,Symbol,Price\n11/19/26 09:30:00,SELL,-40,ACME,5.6\n"


@pytest.mark.parametrize(
    "content",
    [
        "Statement since 11/18/26 through 12/17/26\n" + TRADES + ACME,
        'As of,"December 17, 2026"\nPrinted,2026-12-18 08:12\n' + ACME,
        ACME + "\nGenerated at Dec 17 2026 03:37 PM ET\n",
        f"COB Date,Symbol,Qty,Mark\n12/17/2026,ACME,300,250\n12/17/2026,{CALL},-30,2.35",
    ],
)
def test_the_files_date_is_that_of_its_marks(content, cli):
    Path("p.csv").write_text(content)
    scenario = tchedge.load(DESK | {"positions": "p.csv"}, {"market.date": None}).scenario
    assert scenario.market.date == "2026-12-17"


def test_position_columns_settle_any_heading(hedge):
    content = ACME.replace(COLUMNS, "Papier,Bestand,Kurs,Wert")
    with pytest.raises(tchedge.InputError, match="position_columns"):
        hedge(content)
    columns = {"symbol": "papier", "quantity": "Bestand", "mark": "Kurs"}
    assert hedge(content, {"position_columns": columns}).trade[0] == hedge(ACME).trade[0]
    with pytest.raises(tchedge.InputError, match="lists trades"):
        hedge(TRADES)
    with pytest.raises(tchedge.InputError, match="sum of the others"):
        hedge(ACME + "ACME,100,250,25000\nACME,200,250,50000")
    with pytest.raises(tchedge.InputError, match="rows are past the limit"):
        hedge(ACME + INDEX * 10_000)


def test_the_volatility_comes_from_the_marks_and_a_given_one_far_from_them_is_doubted(cli):
    book = [leg("put", 90, volatility=0.4), leg(strike=110, mark=textbook_call(strike=110)[0])]
    posed = config(book=[*book, leg(strike=200, volatility=0.9)], market={"volatility": None})
    assert 0.2 < tchedge.load(posed).scenario.problem().market.volatility.at(0) < 0.4
    with warnings_of_tchedge() as said:
        tchedge.load(posed, {"market.volatility": 0.15})
    assert "marks nearest the money" in said[0]
    with pytest.raises(tchedge.InputError, match="no leg has a mark"):
        tchedge.load(config(market={"volatility": None}))


def hours_left(option, date, **market):
    market = {"date": date, "calendar": "NYSE"} | market
    scenario = tchedge.load(config(book=[option], market=market)).scenario
    return 8760 * scenario.problem().market.years(scenario.end)


def test_the_exchanges_clock():
    half_day = leg(expiry="2026-11-27")
    assert hours_left(half_day, "2026-11-27 12:00") == pytest.approx(1)
    assert hours_left(half_day, "2026-11-27T17:00Z") == pytest.approx(1)
    assert hours_left(half_day, "2026-11-27 18:00", timezone="Europe/Berlin") == pytest.approx(1)
    assert hours_left(leg(expiry="2026-11-30"), "2026-11-27 12:00") == pytest.approx(76)
    assert hours_left(half_day, "2026-11-27 12:00", calendar="XEUR") == pytest.approx(10)
    assert hours_left(half_day, "2026-11-27 12:00", calendar="XETR") == pytest.approx(5.5)
    for zone, keys in (("America/New_York", {}), ("Asia/Tokyo", {"timezone": "asia/tokyo"})):
        market = {"date": "now", "calendar": "NYSE"} | keys
        read = datetime.fromisoformat(tchedge.load(config(market=market)).scenario.market.date)
        assert abs(read.replace(tzinfo=ZoneInfo(zone)) - datetime.now(UTC)) < timedelta(minutes=5)
    with warnings_of_tchedge() as said:
        hours_left(leg(expiry="2010-06-18"), "2010-01-04", calendar="XETR")
    assert "in 2010 are not known" in said[0]


@pytest.mark.parametrize(
    ("symbol", "hours"),
    [
        *(("SPX 15JAN27 100 C", 17.5), ("SPX   270115C00100000", 17.5), ("SPXW 15JAN27 100 C", 24)),
        *(("SPX 100 (Weeklys) 15 JAN 27 100 CALL", 24), ("SPY 15JAN27 100 C", 24)),
    ],
)
def test_an_option_that_settles_at_the_open_stops_then(symbol, hours):
    assert hours_left({"symbol": symbol}, "2027-01-14 16:00") == pytest.approx(hours)
    if hours < 24:
        with pytest.raises(tchedge.InputError, match="expired"):
            hours_left({"symbol": symbol}, "2027-01-15 11:00")


SPELLINGS = [
    "{0}  270115{1}{2:05}000", "{0} 15JAN27 {2} {1}", "{0} 01/15/2027 {2}.00 {1}",
    "-{0}270115{1}{2}", "{0} JAN {2} {1}", "{0}27115{2}{1}E",
]  # fmt: skip
DISTRACTIONS = [
    ("Cash & Cash Investments", "--", "--", "85210.11"), ("Account Total", "", "", "1.00"),
    ("OTHR", "40", "12.5", "500"), ("912828XX1", "5000", "99", "4950"), ("/CLG7", "2", "60", ""),
    ("OTHR 15JAN27 12 C", "0", "1", "0"), ("Pending Activity", "", "", "-3"),
]  # fmt: skip
ACCOUNT = {
    "ACME": (250, 300, [("C", 255, -30, 2.35), ("P", 240, 20, 1.15)]),
    "ZETA": (50, -200, [("P", 48, -10, 0.62)]),
}


def written(draw):
    """`ACCOUNT` in a layout that is drawn at random."""
    pick = lambda *choices: draw(st.sampled_from(choices))  # noqa: E731
    spelling, short = pick(*SPELLINGS), pick("-{}", "({})", "{}-", "side")
    price_heading, scale = pick("Mark", "Last", "Price", "LTP"), pick(1, 1, 100)
    stale = 1 if price_heading == "Mark" or scale > 1 else pick(1, 1.37, 2)
    rows = []
    for ticker, (spot, shares, options) in ACCOUNT.items():
        held = [(ticker, shares, spot, shares * spot)]
        held += [
            (spelling.format(ticker, right, strike), scale * n, stale * mark, 100 * n * mark)
            for right, strike, n, mark in options
        ]
        for name, count, price, value in held:
            size = short.format(-count) if count < 0 and short != "side" else abs(count)
            side = "Short" if count < 0 else "Long"
            rows.append([name, size, f"{price:.2f}", f"${value:,.2f}".replace("$-", "-$"), side])
    rows += [[*each, ""] for each in draw(st.lists(st.sampled_from(DISTRACTIONS), max_size=4))]
    heading = [pick("Symbol", "Instrument"), pick("Qty", "Position"), price_heading]
    heading += [pick("Market Value", "Value"), pick("Side", "L/S", "Stance")]
    order = draw(st.permutations(range(5 if short == "side" else 4)))
    text = io.StringIO()
    text.write(pick("", "Positions as of 2026-12-18\n"))
    table = [heading, *draw(st.permutations(rows))]
    csv.writer(text, delimiter=pick(",", ";", "\t")).writerows([r[n] for n in order] for r in table)
    return text.getvalue(), spelling in SPELLINGS[:4] and stale != 2


@settings(max_examples=60)
@given(st.data())
def test_a_known_account_in_any_layout_gives_the_right_trade_or_a_stop(hedge, data):
    plain = "Symbol,Quantity,Mark\n" + "".join(
        f"{ticker},{shares},{spot}\n"
        + "".join(f"{SPELLINGS[0].format(ticker, *o[:2])},{o[2]},{o[3]}\n" for o in options)
        for ticker, (spot, shares, options) in ACCOUNT.items()
    )
    right, (content, is_readable) = hedge(plain).set_index("ticker").trade, written(data.draw)
    try:
        frame = hedge(content).set_index("ticker")
    except tchedge.InputError:
        assert not is_readable
        return
    advised = frame.trade[frame.action != "stop"]
    assert advised.to_dict() == (right if is_readable else right[advised.index]).to_dict()


def test_a_backtest_never_runs_on_another_asset_than_the_ticker(cli):
    days = [f"2026-{month:02}-{day:02}" for month in range(1, 13) for day in range(1, 29)]
    rows = [f"{day},{100 + n % 7},{20 + n % 3}" for n, day in enumerate(days)]
    Path("z.csv").write_text("Ticker,Date,Close,Volume\nZETA," + "\nZETA,".join(rows))
    Path("wide.csv").write_text("Date,ZETA,.VIX\n" + "\n".join(rows))
    Path("two.csv").write_text("Date,V1M,V3M\n" + "\n".join(rows))
    for name in ("z.csv", "wide.csv"):
        cli("backtest", "desk", name, "--ticker=ACME").assert_refused("'ACME' is not in it")
    run = ("backtest", "implied", "wide.csv", "--format=csv")
    by_ticker = cli(*run, "--ticker=ZETA", "--implied=wide.csv")
    assert by_ticker.frame.equals(cli(*run, "--column=ZETA", "--implied=wide.csv").frame)
    cli(*run, "--column=ZETA", "--implied=two.csv").assert_refused("--implied-column")


@pytest.mark.parametrize(
    ("heading", "column"), [("Open,High,Low,Latest", "Latest"), ("o,h,l,c", "c")]
)
def test_closes_under_other_names(heading, column, cli):
    Path("p.csv").write_text(f"Date,{heading}\n2026-01-05,7,9,6,8\n2026-01-06,8,10,7,9\n")
    assert tchedge.read_prices("p.csv").column == column


@pytest.mark.parametrize(
    ("extra", "stopped"),
    [
        ("/QQZH7,2,100,200,", ["SPX"]),  # a future that nobody knows may hedge an index
        ("Some Holding Inc,10,5,50,", ["SPX"]),  # ACME's shares are there, so it is not those
        ("ACME,100,250,25000,CFD", ["ACME"]),
        ("ZETA,100,5,500,CFD", []),
    ],
)
def test_a_row_without_an_owner_stops_only_what_it_could_belong_to(extra, stopped, hedge):
    content = ACME.replace(COLUMNS, COLUMNS + ",Asset Class") + INDEX + extra
    frame = hedge(content, SPOT)
    assert frame.ticker[frame.action == "stop"].tolist() == stopped


def loaded(content, changes=None):
    Path("p.csv").write_text(content)
    return tchedge.load(DESK | {"positions": "p.csv"}, changes).scenario


def test_a_shares_value_corrects_a_stale_last_price_but_never_a_mark(cli):
    rows = f"\nACME,300,247,75000\n{CALL},-30,2.35,-7050"
    assert loaded("Symbol,Quantity,Last,Value" + rows).market.spot == 250
    for content in (COLUMNS + rows, "Symbol,Quantity,Last,Value" + rows.replace("247", "230")):
        with pytest.raises(tchedge.InputError, match="not its quantity times its price"):
            loaded(content)


def test_a_value_may_miss_the_mark_by_rounding_and_no_more(cli):
    def with_value(value):
        return loaded(f"{COLUMNS}\nACME,300,250,75000\n{CALL},-1,2.35,-{value}")

    assert with_value("236").book[0].mark == 2.35  # 235.5 rounds either way
    with pytest.raises(tchedge.InputError, match="units a contract"):
        with_value("237.00")


def test_a_future_without_a_size_has_that_of_its_options(hedge):
    rows = f"{COLUMNS}\n./ESM7 ESM7  270617C6000,-10,247.8,-123900\n/ESM7,{{}},6000,"
    one, three = (hedge(rows.format(count)).net_delta[0] for count in (1, 3))
    assert three - one == pytest.approx(100)


def test_a_ticker_that_is_also_a_futures_root_is_a_share_if_its_shares_are_held(cli):
    scenario = loaded("Symbol,Quantity,Mark\nES,300,65\nES 15JAN27 65 C,-10,1.5")
    assert (scenario.book[0].multiplier, scenario.market.dividend_yield) == (100, 0)


def test_an_adjusted_series_is_hedged_once_it_has_its_own_terms(hedge):
    terms = {"underlyings.ACME1": {"multiplier": 150, "market": {"spot": 250}}}
    value, delta, _ = textbook_call(250, 255, 0.2, 28 / 365, 0.04)
    (row,) = hedge(f"Symbol,Quantity,Mark\nACME1 270115C00255000,-10,{value}", terms).itertuples()
    assert row.trade == round(1500 * delta)


def test_the_files_time_of_day_counts_for_an_option_that_is_about_to_expire(cli):
    content = "Positions as of 2027-01-15 2:00 PM ET\n" + ACME.replace("2.35,-7050", "0.05,-150")
    scenario = loaded(content, {"market.date": None})
    assert 8760 * scenario.problem().market.years(scenario.end) == pytest.approx(2)
