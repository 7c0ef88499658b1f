"""One history in the layouts in which people save prices."""

import io
from datetime import UTC, datetime

import openpyxl

from tchedge_cli.readers.prices.reader import Reading, parse_history

DAYS = [datetime(2024, 1, day) for day in (11, 12, 15, 16)]


PRICES = [1234.5, 1240.25, 1229.75, 1251.0]


ROWS = [(day.replace(tzinfo=UTC), price) for day, price in zip(DAYS, PRICES, strict=True)]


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
    "wrapped heading": (
        "Close",
        'Date,"Open\nprice",Low,Close,Cur\n' + lines(ISO + ",9,8,{p},USD"),
    ),
    "wrapped cell": ("Close", "Date,Note,Close\n" + lines(ISO + ',"one, two\nthree",{p}')),
    "quoted delimiter": ("Close", '"Date","Name","Close"\n' + lines(f'"{ISO}","A; b","{{p}}"')),
    "other delimiter": ("Close", "Date,Name,Close\n" + lines(ISO + ",A; class b,{p}")),
    "pre close": ("close", "trade_date,pre_close,close\n" + lines("{d:%Y%m%d},9,{p}")),
    "exact close": ("Close", "Date,Index Close,Close,Book Value\n" + lines(ISO + ",9,{p},8")),
    "splits": (
        "Close",
        "Date,Close,Stock Splits\n" + lines(ISO + ",{p},0").replace("5,0", "5,2", 1),
    ),
    "stock": ("Stock", "Date,Stock\n" + lines(ISO + ",{p}")),
    "an average": ("Acme Average", "Date,Acme Average\n" + lines(ISO + ",{p}")),
    "exchange": (
        "Close",
        "Open time,Close,Close time,Quote asset volume\n"
        + "".join(
            f"{d.timestamp():.0f}000,{p},{d.timestamp() + 86399:.0f}999,{p}1\n" for d, p in ROWS
        ),
    ),
    "crsp": ("PRC", "PERMNO,date,TICKER,PRC,RET\n" + lines("90001,{d:%Y%m%d},X,-{p},0.1")),
    "yymmdd": ("<CLOSE>", "<DATE>;<TIME>;<CLOSE>\n" + lines("{d:%y%m%d};000000;{p}")),
    "parts": ("Price", "Year,Month,Day,Price\n" + lines("{d.year},{d:%b},{d.day},{p}")),
    "ex date": ("Close", "Date,Open,Ex Date,Close\n" + lines(ISO + ",9,2020-01-{d.day},{p}")),
    "beside": ("Close", PLAIN.replace("1234.5", "1234.5,,0.21")),
    "a value": ("Net Asset Value", "Date,Net Asset Value,Shares\n" + lines(ISO + ",{p},9")),
    "last close": ("Price", "Date,Price,Last Close\n" + lines(ISO + ",{p},9")),
    "ticker prefix": ("LOW.Close", "Index,LOW.Low,LOW.Close\n" + lines(ISO + ",9,{p}")),
    "spaced time": ("Close", "Date Time Close Volume\n" + lines(ISO + " 16:00 {p} 500")),
    "day as date": ("Close", "Year,Month,Date,Close\n" + lines("{d.year},1,{d.day},{p}")),
    "unix last": ("close", "close,t\n" + "".join(f"{p},{d.timestamp():.0f}000\n" for d, p in ROWS)),
    "pipes": ("Close", "Date|Close\n" + lines(ISO + "|{p}")),
}


WIDE = "Price,Close,Close,Open,Open\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n" + lines(ISO + ",7,{p},8,9")


LONG = "date,symbol,close\n" + lines(ISO + ",AAA,7\n" + ISO + ",BBB,{p}")
