import gzip
import io
import math
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from price_files import (
    DAYS,
    ISO,
    LAYOUTS,
    LONG,
    PLAIN,
    PRICES,
    WIDE,
    assert_right,
    continental,
    lines,
    read,
    workbook,
)

import tchedge_cli as tchedge
from tchedge_cli import limits


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    column, text = LAYOUTS[name]
    assert_right(history := read(text))
    dropped = {"footer": 2, "repeated header": 1}.get(name, 0)
    assert (history.column, history.dropped, history.periods_per_year) == (column, dropped, 252)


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
        *("%m/%d/%Y 4:00 PM", "%Y-%m-%d 16:00 EST", "%Y-%m-%d 16:00 America/New_York"),
        *("%y-%b-%d", "%d%m%Y", "%Y%m%d%H%M", "%Y%m%d 160000"),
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
    with pytest.raises(tchedge.InputError, match="not daily, weekly or monthly; give periods"):
        tchedge.history(quarterly)


OWN_DATES = "A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n" + lines(
    "2020-03-{d.day},7,," + ISO + ",{p}"
)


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
        ("Date,Bid,Ask,Spread\n" + lines(ISO + ",{p},9,1"), "give --column", {"column": "bid"}),
        ("Date,Acme Average,VIX\n" + lines(ISO + ",{p},9"), "give --column", {"column": "2"}),
        ("Date,Close,Adj EPS\n" + lines(ISO + ",{p},9"), "give --column", {"column": "close"}),
        (LONG.replace("symbol", "series"), "several tickers", {"ticker": "BBB"}),
        (
            OWN_DATES,
            "several tickers; give --ticker, one of A Index, B Index",
            {"ticker": "B Index"},
        ),
        ("Date,Large Cap,Mid Cap\n" + lines(ISO + ",{p},9"), "give --column", {"column": "2"}),
        ("Date,Unit Value,Offer Price\n" + lines(ISO + ",{p},9"), "--column", {"column": "2"}),
        ("Date,Close,Adj\n" + lines(ISO + ",{p},0.9"), "give --column", {"column": "2"}),
        ("Date,LOW.Close,HD.Close\n" + lines(ISO + ",{p},9"), "give --column", {"column": "2"}),
        (
            "Date_x,A,Trade Date,B\n" + lines("2020-03-{d.day},7," + ISO + ",{p}"),
            "--column",
            {"column": "B"},
        ),
        (
            "Date,Stock Code,Close\n2020-01-01,6758,1\n" + lines(ISO + ",7203,{p}"),
            "tickers",
            {"ticker": "7203"},
        ),
        (
            ",A US,B US\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + lines(ISO + ",9,{p}"),
            "tickers",
            {"ticker": "B"},
        ),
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
        ("1229.75", "1,229.75", "row 4: it has more cells than the 2 columns"),
        ("1229.75", '"1229,75"', "row 4: cannot read '1229,75' with a decimal point"),
        ("01-15", "01-12", "row 4: 2024-01-12 has the price 1229.75 here and 1240.25 in row 3"),
        ("1229.75", '"1229.75', "row 4: a quote there is not closed"),
        ("1251.0", '"1251.0', "row 5: a quote there is not closed"),
        ("1240.25\n2024-01-15,1229.75", '"1240.25\n2024-01-15,1229.75"', "row 3: a quote there"),
        ("1229.75", '1229.75"', "row 4: cannot read"),
        ("2024-01-16", "2024-01-16 at the close", "row 5: cannot read .* as a date"),
        ("1251.0\n", "1251.0\n" + "Total,1\n" * 11, "row 6: cannot read 'Total' as a date"),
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
        ("1251.0", "310", "fits an unadjusted 4-for-1 split"),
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


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_archives_are_unpacked_within_the_limit(monkeypatch):
    assert_right(read(gzip.compress(PLAIN.encode())))
    assert_right(read(zipped(**{"a.csv": PLAIN, "__MACOSX/._a.csv": "x"})))
    assert_right(read(zipped(a="1\n2", b=PLAIN), sheet="b"))
    monkeypatch.setattr(limits, "PRICE_FILE_BYTES", 1000)
    for data, reason in (
        (zipped(a=PLAIN, b=PLAIN), "give --sheet, one of a, b"),
        (gzip.compress(PLAIN.encode())[:-9], "not a readable"),
        (gzip.compress(PLAIN.encode() * 20), "once unpacked"),
        (zipped(a=PLAIN * 20), "once unpacked"),
    ):
        with pytest.raises(tchedge.InputError, match=reason):
            read(data)


def test_cells_beside_a_workbooks_table_are_ignored_and_formulas_need_values():
    rows = [[day, price, 0.21] for day, price in zip(DAYS, PRICES, strict=True)]
    assert_right(read(workbook(A=[["Date", "Close"], *rows])))
    formulas = workbook(A=[["Date", "Close", "Adj Close"], *([*row[:2], "=B2*2"] for row in rows)])
    with pytest.raises(tchedge.InputError, match=r"row 2: .*formula with no stored value"):
        read(formulas)
    assert_right(read(formulas, column="Close"))


@pytest.mark.parametrize(
    ("text", "options", "first", "last", "periods"),
    [
        ("time,close\n63122400,1\n63208800,2\n63295200,3", {}, "1972-01-01", "1972-01-03", 252),
        ("time,close\n-86400000,1\n-86313600,2\n-86227200,3", {}, "1967-04-07", "1967-04-09", 252),
        ("1709683200,3\n1709596800,2\n1709510400,1", {}, "2024-03-04", "2024-03-06", 252),
        ("Year,Month,Price\n2024,1,3\n2023,12,2\n2023,11,1", {}, "2023-11-01", "2024-01-01", 12),
        ("Month,Close\nJan-20,3\nDec-19,2\nNov-19,1", {}, "2019-11-01", "2020-01-01", 12),
        ("Price Date,Price\n45307,3\n45306,2\n45305,1", {}, "2024-01-14", "2024-01-16", 252),
        ("Date,Price\n199911,1\n199912,2\n200001,3", {}, "1999-11-01", "2000-01-01", 12),
        (
            "Date,Price\n91231,1\n100104,2\n100105,3",
            {"date_order": "ymd"},
            "2009-12-31",
            "2010-01-05",
            252,
        ),
        *(
            (text, {"periods_per_year": 1638}, "2024-03-04 09:30:00", "2024-03-05 09:30:00", 1638)
            for text in (
                "Date,Time,Close\n2024.03.04,10:30,2\n2024.03.04,09:30,1\n2024.03.05,9:30,3",
                "Date,Time,Close\n20240304,93000,1\n20240304,103000,2\n20240305,93000,3",
            )
        ),
    ],
)
def test_dates_in_numbers_and_in_several_columns(text, options, first, last, periods):
    history = read(text, **options)
    assert (history.label(0), history.label(-1), history.periods_per_year) == (first, last, periods)
    assert list(history.prices) == [1, 2, 3]


def test_other_columns_show_the_decimal_mark():
    text = '"Data","Último","Vol."\n"04.03.2024","120.750","3,40B"\n"05.03.2024","120.450","2,9B"'
    assert read(text).prices[-1] == 120_450
    with pytest.raises(tchedge.InputError, match="give --decimal"):
        read('Date,Close,Comment\n2024-01-15,1.105,"1,2"\n2024-01-16,1.112,')


@pytest.mark.parametrize(
    ("days", "periods"),
    [("Mon Tue Wed Thu Fri", 252), ("Sun Mon Tue Wed Thu", 252), ("1111101", 313), ("1" * 7, 365)],
)
def test_rows_a_year_are_counted_from_the_dates(days, periods):
    dates = pd.bdate_range("2020", periods=601, freq="C", weekmask=days).delete(range(300, 330))
    assert tchedge.read_prices(pd.Series(1.0, dates)).periods_per_year == periods


def test_three_rows_a_week_need_the_option():
    dates = pd.bdate_range("2020", periods=30, freq="C", weekmask="Mon Tue Wed")
    with pytest.raises(tchedge.InputError, match="give periods_per_year=156"):
        tchedge.read_prices(pd.Series(1.0, dates))


def test_an_adjusted_close_that_equals_the_close_holds_no_dividends():
    same = "Date,Close,Adj Close\n" + lines(ISO + ",{p},{p}")
    assert not read(same).is_adjusted
    assert read(same.replace(",1234.5\n", ",1230.1\n")).is_adjusted


@pytest.mark.parametrize(
    ("moves", "noise", "is_split"),
    [
        ([0.5], 0.01, True),
        ([0.5, 0.8, 1.15], 0.01, False),
        ([2.0, 0.8], 0.05, False),
        ([0.58], 0.01, False),
    ],
)
def test_only_a_calm_round_ratio_is_said_to_fit_a_split(moves, noise, is_split, caplog):
    factors = np.exp(np.random.default_rng(0).normal(0, noise, 100))
    factors[50 : 50 + len(moves)] = moves
    tchedge.read_prices(100 * factors.cumprod())
    assert "the move from" in caplog.text
    assert ("split" in caplog.text) == is_split
