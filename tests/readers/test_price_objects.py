"""pandas objects, arrays and lists are taken as they are."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from builders import config, leg
from price_files import DAYS, PRICES, assert_right

import tchedge_cli as tchedge

DATED = pd.Series(PRICES, DAYS)
STACKED = pd.concat({"AAA": DATED * 2, "BBB": DATED}, names=["ticker", "date"])


@pytest.mark.parametrize(
    "prices",
    [
        *(DATED.rename(name) for name in ("stock", "LOW", "7203", 7203, ("Close", "X"), "Date")),
        pd.Series(PRICES, [int(f"{day:%Y%m%d}") for day in DAYS])[::-1],
        pd.Series(PRICES, [day.date() for day in DAYS]),
        pd.Series(PRICES, [f"{day:%d/%m/%Y}" for day in DAYS]),
        pd.Series([*map(Decimal, PRICES)], DAYS),
        DATED.astype("Float64"),
        DATED.map("${:,.2f}".format),
        DATED.tz_localize("Asia/Tokyo"),
        DATED.to_period("D"),
        pd.DataFrame({"Volume": [5, 6, 7, 8], "when": DAYS, "Close": PRICES}, [7, 3, 9, 4]),
        pd.DataFrame({("Open", "X"): 9.0, ("Close", "X"): DATED}),
        list(zip(DAYS, PRICES, strict=True)),
    ],
)
def test_dated_objects(prices):
    assert_right(tchedge.read_prices(prices))


@pytest.mark.parametrize(
    "prices",
    [
        *(PRICES, tuple(PRICES), np.array(PRICES), pd.DataFrame(np.array(PRICES))),
        pd.Series(PRICES, name="7203"),
        pd.Series(PRICES, range(40_000, 40_004)),
        [*PRICES[:2], None, *PRICES[2:]],
    ],
)
def test_undated_objects(prices):
    history = tchedge.read_prices(prices)
    assert (list(history.prices), history.dates) == (PRICES, None)


def test_options_settle_a_doubt():
    with pytest.raises(tchedge.InputError, match="give ticker, one of AAA, BBB"):
        tchedge.read_prices(STACKED)
    assert_right(tchedge.read_prices(STACKED, ticker="BBB"))
    with pytest.raises(tchedge.InputError, match="'MSFT' is not in it"):
        tchedge.read_prices(DATED.rename("AAPL"), ticker="MSFT")
    assert_right(tchedge.read_prices(STACKED.unstack("ticker"), column="BBB"))
    with pytest.raises(tchedge.InputError, match="give column"):
        tchedge.read_prices(table := np.transpose([[9, 8, 9, 7], PRICES]))
    assert list(tchedge.read_prices(table, column=1).prices) == PRICES


@pytest.mark.parametrize("prices", [[], [1.0], [[1, 2], [3]], [1, -2], ["a", "b"], [1, np.inf]])
def test_what_holds_no_history_is_refused(prices):
    with pytest.raises(tchedge.InputError, match=r"^prices: "):
        tchedge.read_prices(prices)


def test_weekly_periods_end_on_their_last_day():
    history = tchedge.read_prices(
        pd.Series(PRICES, pd.period_range("2024-01-01", periods=4, freq="W-FRI"))
    )
    assert (history.label(0), history.periods_per_year) == ("2024-01-05", 52)


def test_hours_keep_their_order_across_a_clock_change():
    hours = pd.date_range("2023-11-05", periods=4, freq="h", tz="America/New_York")
    for index in (hours, hours.astype(str)):
        history = tchedge.read_prices(pd.Series(PRICES, index)[::-1], periods_per_year=8760)
        assert list(history.prices) == PRICES
        assert [moment.hour for moment in history.dates] == [0, 1, 1, 2]


def test_a_history_takes_another_number_of_periods():
    assert tchedge.read_prices(tchedge.read_prices(DATED), periods_per_year=365).period == 1 / 365


@pytest.mark.parametrize("when", ["2024-01-12 15:30", pd.Timestamp("2024-01-12 23:00-05:00")])
def test_a_time_of_day_does_not_move_the_day(when):
    posed = config("modified-leland", book=[leg(expiry="1d")])
    assert tchedge.ledger(posed, DATED, window=when).date[0] == "2024-01-12"
    assert "since 2024-01-12" in tchedge.hedge(posed, holding=0, prices=DATED, since=when).note[0]
