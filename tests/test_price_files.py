import io
import math
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tchedge_cli as tchedge
from tchedge_cli import limits
from tchedge_cli.inputs.prices.reader import Reading, parse_history

DAYS = [datetime(2024, 1, day) for day in (11, 12, 15, 16)]
PRICES = [1234.5, 1240.25, 1229.75, 1251.0]


def read(text, encoding="utf-8", **options):
    data = text if isinstance(text, bytes) else text.encode(encoding)
    return parse_history(data, "p.csv", Reading(**options))


def lines(template):
    """The four rows, from a template with {d} for the date and {p} for the price."""
    return "".join(template.format(d=d, p=p) + "\n" for d, p in zip(DAYS, PRICES, strict=True))


def continental(text):
    return text.translate(str.maketrans(",.", ".,"))


def newest_first(text):
    return "".join(reversed(text.splitlines(keepends=True)))


def assert_right(history):
    assert (list(history.dates), list(history.prices)) == (DAYS, PRICES)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


ISO = "{d:%Y-%m-%d}"
PLAIN = "Date,Close\n" + lines(ISO + ",{p}")
LAYOUTS = {
    "adjusted": ("Adj Close", "Date,Open,Close,Adj Close,Volume\n" + lines(ISO + ",1,2,{p},3")),
    "three headers": ("Close", "Price,High,Close\nTicker,X,X\nDate,,\n" + lines(ISO + ",9,{p}")),
    "two headers": ("Close", "Date,Close,Low\n,X,X\n" + lines(ISO + ",{p},9")),
    "numeric ticker": ("Close", "Price,Close,Low\nTicker,7203,7203\n" + lines(ISO + ",{p},9")),
    "title": (
        "Close",
        "Closing prices, daily\nFrom,2024-01-11\n\nDate,Open,Close\n" + lines(ISO + ",9,{p}"),
    ),
    "footer": ("Close", PLAIN + "\nSource: a vendor, 2024\nAverage,1238.9\n"),
    "repeated header": ("Close", PLAIN.replace("2024-01-15", "Date,Close\n,\n2024-01-15")),
    "ragged": ("Close", "Date,Close,Volume\n" + lines(ISO + ",{p}").replace("25\n", "25,7\n")),
    "series code": ("SP500", "observation_date,SP500\n" + lines(ISO + ",{p}")),
    "dollars": (
        "Close/Last",
        "Date, Close/Last, Open\n" + newest_first(lines("{d:%m/%d/%Y}, ${p}, $9")),
    ),
    "thousands": (
        "Price",
        '"Date","Price","Change %"\n' + lines('"{d:%b %d, %Y}","{p:,.2f}","1%"'),
    ),
    "german": (
        "Schlusskurs",
        "Datum;Erster;Schlusskurs\n" + continental(lines(ISO + ";9;{p:,.2f} €")),
    ),
    "french": (
        "Clôture",
        "Date\tClôture\n" + continental(lines(ISO + "\t{p:,.2f}")).replace(".", "\u202f"),
    ),
    "swiss": ("Kurs", "Datum;Kurs\n" + lines(ISO + ";CHF {p:,.2f}").replace(",", "'")),
    "quoted commas": ("Último", "Fecha,Último\n" + lines(ISO + ',"{p}"').replace(".", ",")),
    "excel hint": ("close", "sep=;\nDATE;close\n" + lines(ISO + ";{p}")),
    "row numbers": ("adjClose", ",date,close,adjClose\n" + lines("{d.day}," + ISO + ",9,{p}")),
    "previous close": (
        "Close Price",
        "Date,Prev Close,Last Price,Close Price\n" + lines(ISO + ",8,9,{p}"),
    ),
    "terminal": ("<CLOSE>", "<TICKER>,<DATE>,<OPEN>,<CLOSE>\n" + lines("X,{d:%Y%m%d},9,{p}")),
    "no header": ("column 2", lines(ISO + ",{p}")),
    "spaces": ("Close", "Date        Close\n" + lines(ISO + "  {p}")),
    "pipes": ("Close", "Date|Close\n" + lines(ISO + "|{p}")),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    column, text = LAYOUTS[name]
    assert_right(history := read(text))
    assert (history.column, history.dropped, history.periods_per_year) == (column, 0, 252)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d", "%d-%b-%y"),
        *(
            "%d %B %Y",
            "%A, %B %dth, %Y",
            "%d%b%Y",
            "%Y年%m月%d日",
            "%d. Jän %Y",
            "%d de enero de %Y",
        ),
        *("%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT23:30:00+0900", "%Y-%m-%dT00:00:00.000Z"),
        *("%m/%d/%Y 4:00 PM", "%Y-%m-%d 16:00 EST"),
    ],
)
def test_date_spellings(pattern):
    assert_right(read("Date;Close\n" + lines("{d:" + pattern + "};{p}")))


@pytest.mark.parametrize(
    ("first", "day"), [(45302, 1), (1704931200, 86400), (1704931200000, 864e5)]
)
def test_dates_as_serial_numbers(first, day):
    rows = (f"{first + (d.day - 11) * day:.0f},{p}\n" for d, p in zip(DAYS, PRICES, strict=True))
    assert_right(read("timestamp,close\n" + "".join(rows)))


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        *(("utf-8-sig", "Close"), ("utf-16", "Close"), ("utf-16-be", "Close")),
        *(("cp1252", "Clôture"), ("cp1250", "Zamknięcie"), ("cp1251", "Цена"), ("gbk", "收盘")),
    ],
)
def test_encodings(encoding, heading):
    text = f"Date;X;{heading}\n" + lines(ISO + ";9;{p}")
    assert_right(history := read(text.replace("\n", "\r\n"), encoding))
    assert history.column == heading


def test_workbooks():
    table = [["A title"], [], ["Date", "Close"], *zip(DAYS, PRICES, strict=True)]
    assert_right(read(workbook(About=[["Notes"]], Data=table)))
    with pytest.raises(tchedge.InputError, match="give --sheet, one of A, B"):
        read(workbook(A=table, B=table))
    assert_right(read(workbook(A=[[1], [2]], B=table), sheet="b"))
    assert list(read(workbook(A=[[1.234], [1.235]])).prices) == [1.234, 1.235]
    with pytest.raises(tchedge.InputError, match="not a readable xlsx"):
        read(workbook(A=table)[:-100])


@pytest.mark.parametrize("blank", ["", "null", ".", "NaN", "#N/A", "-", "#DIV/0!"])
def test_rows_without_a_price_are_dropped_and_counted(blank):
    text = PLAIN.replace("Close\n", f"Close\n2024-01-10,{blank}\n") + f"2024-01-17,{blank}\n"
    assert_right(history := read(text))
    assert history.dropped == 2


@pytest.mark.parametrize(
    "text",
    [
        *(lines("{p}"), "Price\n" + lines("{p:,.2f}"), continental(lines("{p}"))),
        "".join(f"{n},{p}\n" for n, p in enumerate(PRICES)),
        "week,price\n" + "".join(f"{n},{p}\n" for n, p in enumerate(PRICES, 1)),
    ],
)
def test_a_bare_column_is_taken_as_it_stands_with_a_warning(text, caplog):
    history = read(text)
    assert (list(history.prices), history.dates) == (PRICES, None)
    assert "no dates, so rows are taken as oldest first and daily" in caplog.text


@pytest.mark.parametrize(("frequency", "periods"), [("B", 252), ("W", 52), ("ME", 12)])
def test_the_period_is_inferred_and_sets_the_volatility(frequency, periods):
    prices = pd.Series(
        np.exp([0, 0.01] * 10 + [0]), pd.date_range("2020", periods=21, freq=frequency)
    )
    row = tchedge.history(prices).iloc[0]
    assert row.periods_per_year == periods
    assert row.volatility == pytest.approx(0.01 * math.sqrt(20 / 19 * periods))
    assert tchedge.read_prices(prices, periods_per_year=365).periods_per_year == 365


def test_an_odd_period_needs_the_option():
    quarterly = pd.Series(PRICES, pd.date_range("2020", periods=4, freq="QE"))
    with pytest.raises(tchedge.InputError, match="not daily, weekly or monthly; give --periods"):
        tchedge.history(quarterly)


WIDE = "Price,Close,Close,Open,Open\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n" + lines(ISO + ",7,{p},8,9")
LONG = "date,symbol,close\n" + lines(ISO + ",AAA,7\n" + ISO + ",BBB,{p}")


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        (WIDE, "several tickers; give --ticker, one of AAA, BBB", {"ticker": "bbb"}),
        (WIDE, "several tickers", {"column": "Close BBB"}),
        (WIDE.replace("Close,Close", "Close,"), "several tickers", {"ticker": "BBB"}),
        (LONG, "several tickers; give --ticker, one of AAA, BBB", {"ticker": "BBB"}),
        ("Date,AAA,BBB\n" + lines(ISO + ",7,{p}"), "--column, one of AAA, BBB", {"column": "BBB"}),
        ("Date,A.Close,B.Close\n" + lines(ISO + ",7,{p}"), "give --column", {"ticker": "B"}),
        (lines(ISO + ",7,{p}"), "give --column", {"column": "3"}),
        ("Date,Open\n" + lines(ISO + ",{p}"), "no column is headed as a close", {"column": "open"}),
    ],
)
def test_a_doubtful_column_is_refused_until_an_option_settles_it(text, cause, options):
    with pytest.raises(tchedge.InputError, match=cause):
        read(text)
    assert_right(read(text, **options))


def test_day_or_month_first_is_never_guessed():
    text = "Date,Close\n01/02/2024,10\n01/03/2024,11\n01/04/2024,12\n"
    with pytest.raises(tchedge.InputError, match=r"row 2: .*give --date-order dmy or mdy"):
        read(text)
    assert read(text, date_order="dmy").periods_per_year == 12
    assert read(text, date_order="mdy").periods_per_year == 252


def test_a_lone_separator_is_never_guessed():
    text = "Date;Close;Open\n2024-01-11;1.234\n2024-01-12;1.240\n"
    with pytest.raises(
        tchedge.InputError, match=r"row 2: '1.234' could be 1.234 or 1234.*--decimal"
    ):
        read(text)
    assert read(text, decimal="comma").prices[0] == 1234
    assert read(text.replace("1.234", "1.234;1.230,5")).prices[0] == 1234
    assert read(text.replace(";", ",")).prices[0] == 1.234


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("1229.75", "-36.98", r"row 4 \(2024-01-15\): the price -36.98 is not positive"),
        ("1229.75", "0", "row 4 .* is not positive"),
        ("1229.75", "(3.50)", "row 4 .* -3.5 is not positive"),
        ("1229.75", "12x9", "row 4: cannot read '12x9' as a price"),
        ("1229.75", "1,229.75", "row 4: it has 3 cells under 2 columns"),
        ("1229.75", '"1229,75"', "row 4: cannot read '1229,75' with a decimal point"),
        ("01-15", "01-12", "row 4: 2024-01-12 has the price 1229.75 here and 1240.25 in row 3"),
        ("01-15", "02-30", "row 4: cannot read '2024-02-30' as a date"),
        ("2024-01-11", "soon", "row 2: cannot read 'soon' as a date"),
        ("2024-01-15", "", "row 4: cannot read '' as a date"),
        ("2024-01-", "Q1 week ", "row 2: cannot read 'Q1 week 11' as a date"),
        ("2024-01-1", "2024-01-10 10:0", "several prices a day"),
        ("2024-01-", "20", "row 2: cannot read '2011' as a date"),
    ],
)
def test_a_faulty_row_is_refused_by_number(old, new, reason):
    with pytest.raises(tchedge.InputError, match=f"^p.csv: .*(?:{reason})"):
        read(PLAIN.replace(old, new))


def test_an_exact_repeat_is_dropped():
    assert_right(history := read(PLAIN + "2024-01-16,1251\n"))
    assert history.dropped == 1


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("1251.0", "310", "row 5 (2024-01-16): the move from 1229.75 to 310"),
        ("1251.0", "310", "looks like an unadjusted 4-for-1 split"),
        ("1251.0", "12400", "unadjusted 1-for-10 split"),
        ("01-16", "03-16", "the longest is 61 days, after 2024-01-15"),
        ("01-12", "01-17", "out of order"),
    ],
)
def test_what_looks_wrong_gets_a_warning(old, new, warning, caplog):
    read(PLAIN)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    read(PLAIN.replace(old, new))
    assert warning in caplog.text


def test_the_command_says_what_it_used(cli):
    Path("p.csv").write_text(LAYOUTS["adjusted"][1] + "2024-01-17,1,2,null,3\n")
    ran = cli("history", "p.csv", "--format", "csv", "--plot", "p.png")
    assert ran.out.splitlines()[0] == (
        "column,rows,dropped,first_date,first_price,last_date,last_price,periods_per_year,volatility"
    )
    assert ran.out.splitlines()[1].startswith(
        "Adj Close,4,1,2024-01-11,1234.5,2024-01-16,1251.0,252,"
    )
    for words in ("column 'Adj Close'", "dropped 1 row", "dividends"):
        assert words in ran.err
    assert cli("history", "p.csv", "--column", "close", "--format", "csv").frame.last_price[0] == 2
    cli("history", "p.csv", "--column", "Clsoe").assert_refused("p.csv", "did you mean 'Close'")
    cli("history", "p.csv", "-o", "p.csv").assert_refused("already uses that file")
    cli("history", "absent.csv").assert_refused("absent.csv", "check the path")
    assert "simulated" in cli("history", "sample").err


def test_files_past_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "PRICE_ROWS", 3)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    for data in (PLAIN, workbook(A=[[1]])):
        with pytest.raises(tchedge.InputError, match="past the limit"):
            read(data)


@settings(max_examples=150)
@given(
    cents=st.lists(st.integers(1, 10**9), min_size=20, max_size=30),
    start=st.dates(datetime(1980, 1, 1).date(), datetime(2024, 1, 1).date()),
    pattern=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y"]),
    delimiter=st.sampled_from(",;\t"),
    number=st.sampled_from(["{:.2f}", "{:,.2f}", "${:,.2f}"]),
    flags=st.tuples(st.booleans(), st.booleans()),
)
def test_any_mix_of_conventions_reads_back(cents, start, pattern, delimiter, number, flags):
    days, prices = pd.bdate_range(start, periods=len(cents)), np.array(cents) / 100
    cells = [(continental if flags[0] else str)(number.format(price)) for price in prices]
    frame = pd.DataFrame({"Date": days.strftime(pattern), "Close": cells})
    history = read(frame[:: -1 if flags[1] else 1].to_csv(sep=delimiter, index=False))
    assert (list(history.dates), list(history.prices)) == (list(days), list(prices))
