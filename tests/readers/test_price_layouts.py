"""A known history in a random layout reads back as itself, or is refused with an option."""

import csv
import gzip
import io
import re
from datetime import date

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from price_files import continental, read

import tchedge_cli as tchedge

DATE_FORMS = (
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%Y%m%d", "%y%m%d"),
    *("%Y-%m-%d 16:00:00-05:00", "%d-%b-%y", "unix", "serial"),
)
PRICE_HEADINGS = ("Close", "close", "Adj Close", "Close/Last", "PX_LAST", "Schlusskurs", "ACME")
FIGURES = (
    *("Open", "High", "Low", "pre_close", "Prev Close", "Bid", "Spread", "Volume", "VIX"),
    *("Quote asset volume", "Book Value", "Change %", "Open\ninterest"),
)
LABELS = {
    "Ticker": ["ACME"],
    "PERMNO": ["90001"],
    "Name": ["Acme; class A, Inc."],
    "Comment": ['said "up",\nthen down', "", "quiet"],
    "Stock Splits": ["0", "0", "0", "2"],
    "Time": ["16:00"],
    "Expiry Date": ["2031-01-17"],
}


def spelt(days, form):
    if form == "unix":
        return [str(int(day.timestamp())) for day in days]
    return (
        [str(day.toordinal() - 693594) for day in days] if form == "serial" else days.strftime(form)
    )


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    start=st.dates(date(1975, 1, 1), date(2024, 1, 1)),
    form=st.sampled_from(DATE_FORMS),
    heading=st.sampled_from(PRICE_HEADINGS),
    others=st.lists(st.sampled_from([*FIGURES, *LABELS]), max_size=6, unique=True),
    delimiter=st.sampled_from(",;\t|"),
    number=st.sampled_from(["{:.2f}", "{:,.2f}", "${:,.2f}"]),
    quirks=st.sets(
        st.sampled_from(["comma", "reversed", "quoted", "title", "footer", "hole", "gz"])
    ),
)
def test_any_layout_reads_back_or_names_an_option(
    seed, start, form, heading, others, delimiter, number, quirks
):
    generator = np.random.default_rng(seed)
    days = pd.bdate_range(start, periods=generator.integers(4, 40))

    def figures():
        values = (10 ** generator.uniform(0, 5) * generator.uniform(1, 1.1, len(days))).round(2)
        return values, [
            (continental if "comma" in quirks else str)(number.format(v)) for v in values
        ]

    prices, cells = figures()
    columns = {"Date": spelt(days, form), heading: cells}
    for name in others:
        columns[name] = np.resize(LABELS[name], len(days)) if name in LABELS else figures()[1]
    if "hole" in quirks:
        cells[1], days, prices = "null", days.delete(1), np.delete(prices, 1)
    order = list(generator.permutation(list(columns)))
    rows = list(zip(*(columns[name] for name in order), strict=True))
    rows = [order, *rows[:: -1 if "reversed" in quirks else 1]]
    rows = (
        [["Daily prices"]] * ("title" in quirks)
        + rows
        + [["Source: a vendor"]] * ("footer" in quirks)
    )
    quoting = csv.QUOTE_ALL if "quoted" in quirks else csv.QUOTE_MINIMAL
    csv.writer(file := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    data = (gzip.compress if "gz" in quirks else bytes)(file.getvalue().encode())

    answers = {"column": heading, "date_order": "".join(re.findall("[ymd]", form.lower())[:3])}
    options = {}
    for _ in range(len(answers) + 1):
        try:
            history = read(data, **options)
            break
        except tchedge.InputError as refusal:
            (asked,) = (key for key in answers if f"give --{key.replace('_', '-')}" in str(refusal))
            options[asked] = answers[asked]
    assert (list(history.dates), list(history.prices)) == (list(days), list(prices))
    assert history.dropped == len({"hole", "footer"} & quirks)
