import json
from datetime import date
from pathlib import Path

import pytest
from price_files import workbook

import tchedge_cli as tchedge
from tchedge_cli.readers.positions.loading import load_statement
from tchedge_cli.readers.positions.reader import AccountKeys
from tchedge_cli.syntax.symbols import parse_symbol

PLAIN = """Symbol,Quantity,Mark,Cost Price
SPY,500,680,675
SPY270115C00690000,-40,5.10,5.6
SPY270319P00650000,-25,11.20,12.1
"""
LAYOUTS = {
    "plain": PLAIN,
    "sections": """Statement,Data,Period,"December 18, 2026"
Trades,Header,DataDiscriminator,Symbol,Quantity,Price
Trades,Data,Order,SPY 15JAN27 690 C,-7,5.6
Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Quantity,Mult,Cost Price,Close Price
Open Positions,Data,Summary,Stocks,SPY,500,1,675,680
Open Positions,Data,Lot,Stocks,SPY,500,1,675,680
Open Positions,Total,,Stocks,,500,,,
Open Positions,Data,Summary,Equity and Index Options,SPY 15JAN27 690 C,-40,100,5.6,5.1
Open Positions,Data,Summary,Equity and Index Options,SPY 19MAR27 650 P,-25,100,12.1,11.2
Forex Balances,Header,Description,Quantity
Forex Balances,Data,USD,999
""",
    "groups": """Statement for U7654321 on 12/18/26 09:31:00
Instrument,Qty,Trade Price,Mark
SPY,,,
SPDR S&P500 ETF TRUST,+500,675.00,680.00
100 15 JAN 27 690 CALL,-40,5.60,5.10
100 (Weeklys) 19 MAR 27 650 PUT,-25,12.10,11.20
Cash & Sweep Vehicle,"$1,000.00"
""",
    "values": """"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)"
"SPY","500","$680.00","$340,000.00"
"SPY 01/15/2027 690.00 C","(40)","$5.10","-$20,400.00"
"SPY 03/19/2027 650.00 P","25-","$11.20","-$28,000.00"
"Cash & Cash Investments","--","--","$9.00"
"Account Total","435","--","$1.00"
""",
    "columns": """Account;Underlying;Right;Strike;Expiry;Side;Quantity;Last
U7654321;SPY;;;;Long;500;680,00
U7654321;SPY;C;690,0;15.01.27;Short;40;5,10
U7654321;SPY;Put;650,0;19.03.27;Short;-25;11,20
""",
}


def position(content, ticker=None):
    Path("p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    statement = load_statement("p.csv", AccountKeys())
    (read,) = [statement.positions[ticker.upper()]] if ticker else statement.positions.values()
    if isinstance(read, Exception):
        raise read
    read.days = statement.date.days
    return read


def assert_right(read):
    assert (read.shares, read.spot) == (500, 680)
    assert [(*option.contract[1:4], *option[1:]) for option in read.options] == [
        ("call", 690, date(2027, 1, 15), -40, 5.1),
        ("put", 650, date(2027, 3, 19), -25, 11.2),
    ]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name, cli):
    assert_right(read := position(LAYOUTS[name]))
    assert read.days == ({date(2026, 12, 18)} if name in ("sections", "groups") else set())
    ran = cli(
        "hedge", "desk", "--positions", "p.csv", "--set=strategies=[black-scholes]", "-o", "r.json"
    )
    stored = Path("r.json").read_text()
    assert json.loads(stored)["rows"][0]["target"] == 763  # QuantLib 1.44, with an American put
    assert "7654321" not in stored + ran.err


def test_encodings_and_workbooks(cli):
    assert_right(position(PLAIN.replace(",", "\t").encode("utf-16")))
    rows = [
        ["Ticker", "Type", "Strike", "Expiration", "Position", "Mid"],
        ["SPY", "Stock", None, None, 500, 680],
    ]
    rows += [
        ["SPY", "Call", 690, date(2027, 1, 15), -40, 5.1],
        ["SPY", "Put", 650, date(2027, 3, 19), -25, 11.2],
    ]
    assert_right(position(workbook(A=rows)))


@pytest.mark.parametrize(
    "symbol",
    [
        *("SPY   270115C00690000", "-SPY270115C690", ".SPY270115C690", "O:SPY270115C00690000"),
        *(
            "SPY JAN2027 690 C [SPY   270115C00690000 100]",
            "SPY Jan15'27 690 CALL",
            "SPY_011527C690",
        ),
        *("SPY Jan 15 '27 $690 Call", "SPY 1/15/2027 Call $690.00", "SPY US 01/15/27 C690 Equity"),
        *("SPY JAN 15 2027 $690 CALL", "SPY-15JAN27-690-C", "spy 2027-01-15 690 c"),
    ],
)
def test_symbols(symbol):
    assert parse_symbol(symbol)[:4] == ("SPY", "call", 690, date(2027, 1, 15))


@pytest.mark.parametrize(
    ("layout", "old", "new", "reason"),
    [
        ("plain", "270115C", "271315C", "row 3 .*cannot understand the option"),
        ("plain", "SPY270115C00690000", "SPY JAN 690 CALL", "row 3 .*cannot understand"),
        ("plain", "-40", "", "row 3 .*the option has no quantity"),
        ("plain", "-40", "-4o", "row 3 .*cannot be sure of the quantity"),
        ("plain", "-40", "-1,040", "row 3: it has more cells"),
        ("plain", "Quantity", "Number", "no table of positions"),
        ("plain", "Mark,Cost Price", "Price,Trade Date", "lists trades or orders"),
        ("values", "(40)", "40", "row 3 .*its quantity is positive and its value negative"),
        ("values", "20,400", "2,040", "row 3 .*its value implies another size"),
        ("columns", "Short;-25", "Long;-25", "row 4 .*the side 'Long' does not fit"),
        ("columns", "15.01.27", "soon", "row 3 .*cannot understand"),
    ],
)
def test_a_doubt_is_refused_with_its_row(layout, old, new, reason, cli):
    with pytest.raises(tchedge.InputError, match=f"^p.csv: .*{reason}"):
        position(LAYOUTS[layout].replace(old, new))


def test_an_expiry_that_reads_both_ways_is_refused(cli):
    with pytest.raises(tchedge.InputError, match="could be 2027-02-05 or 2027-05-02"):
        position("Right,Strike,Expiry,Qty\nC,690,02/05/2027,1\n")


@pytest.mark.parametrize("heading", ["Cost Price", "Average Price", "Trade Price", "Price"])
def test_what_was_paid_is_never_a_mark(heading, cli):
    read = position(f"Symbol,Quantity,{heading}\nSPY,5,675\nSPY270115C00690000,-40,5.6\n")
    assert (read.spot, read.options[0].mark) == (None, None)


def test_a_ticker_picks_its_own_shares_and_options(cli):
    assert_right(
        position(PLAIN + "QQQ,70,600,1\nQQQ270115C00600000,3,9,9\nQQQ ?? 5 C,1,1,1\n", "spy")
    )


def test_the_files_own_date_and_price_serve_or_are_checked(cli):
    position(LAYOUTS["groups"])
    hedge = ("hedge", "desk", "--positions", "p.csv", "--set=strategies=[black-scholes]")
    ran = cli(*hedge, "--set=market.date=null")
    for shown in ("on 2026-12-18, at a spot of 680", "short 40 x100 call 690", "11.20%", "-262.7"):
        assert shown in ran.out
    assert "warning" not in ran.err
    ran = cli(*hedge, "--set=market.date=2026-12-21", "--set=market.spot=684", "--verbose")
    assert "at a spot of 680 on 2026-12-18" in ran.err
    assert "11.52%" in ran.out  # 17 of its 18 trading days are left, in 25 of its 28 days
    cli(*hedge, "-o", "p.csv").assert_refused("already uses that file")


def test_a_stored_result_runs_again_without_the_file(cli):
    position(PLAIN)
    first = cli("hedge", "desk", "--positions", "p.csv", "--format", "json").out
    Path("r.json").write_text(first)
    frame = tchedge.hedge("desk", positions="p.csv")
    Path("p.csv").unlink()
    assert cli("hedge", "r.json", "--format", "json").out == first
    assert frame.trade.tolist() == [row["trade"] for row in json.loads(first)["rows"]]


CALL = "SPY270115C00690000"


@pytest.mark.parametrize(
    "content",
    [
        "Symbol,Quantity,Last "
        f"Price,Type\nSPY,100,680,Margin\nSPY,200,680,Cash\n{CALL},-10,7.5,Cash",
        f"Symbol,Type,Qty,Mark\n{CALL},Short,10,7.5\nSPY,Long,300,680",
        f"Symbol,Quantity Direction,Qty,Mark\n{CALL},Short,10,7.5\nSPY,Long,300,680",
        f"Symbol,B/S,Qty,Mark\n{CALL},S,10,7.5\nSPY,B,300,680",
        f"Symbol,Term,Qty,Mark\n{CALL},Long,-10,7.5\nSPY,Short,300,680",
        f"Symbol,Qty,Close,Last\n{CALL},-10,9.5,7.5\nSPY,300,684,680",
        f"Symbol,Qty,Mark\nSPY,,\n{CALL},-10,7.5\nSPY,300,680\nApple Inc.,50,250\n912828XX1,9,99",
        "Type,Strike,Expiry,Qty,Mark\nCall,690,2027-01-15,-10,7.5\nShares,,,300,680\n,,,290,",
    ],
)
def test_ten_calls_are_short_against_300_shares(content, cli):
    read = position(content)
    assert (read.shares, read.spot) == (300, 680)
    assert [each[1:] for each in read.options] == [(-10, 7.5)]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (f"As Of,Symbol,Qty\n2026-12-17,{CALL},-10\n2026-12-18,{CALL},-10", "several dates"),
        (f"Symbol,Qty\n{CALL},-10\nSPY 15JAN27 690 STRADDLE,-5", "row 3 .*cannot understand"),
    ],
)
def test_rows_that_must_not_be_added_up_are_refused(content, reason, cli):
    with pytest.raises(tchedge.InputError, match=reason):
        position(content)
