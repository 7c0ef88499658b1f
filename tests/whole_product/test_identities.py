"""Identities that any dated position must obey. `POSITIONS=0:300` picks other seeds."""

import copy
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from random_books import marked_position

import tchedge

SEEDS = range(*map(int, os.environ.get("POSITIONS", "0:10").split(":")))
pytestmark = pytest.mark.parametrize("seed", SEEDS)


def shares_of(position):
    return 100 * sum(abs(option["quantity"]) for option in position["book"])


def notional_of(position):
    return shares_of(position) * position["market"]["spot"]


def book_rows(position, sweep):
    rows = tchedge.greeks(position | {"sweep": sweep})
    return rows[rows.leg == "book"].reset_index()


def as_european(position):
    """Simulations hold the twins, so the legs keep their volatilities and lose their style."""
    position = copy.deepcopy(position)
    shown = tchedge.greeks(position).volatility
    for option, volatility in zip(position["book"], shown, strict=False):
        if option["american"] and option.get("price"):
            option |= {"price": None, "volatility": volatility}
        option["american"] = False
    return position


def moment_after(position, days):
    """The date and time at which so many days of trading time have passed."""
    timeline = tchedge.load(position).scenario.valuation.timeline
    day = timeline.next_close
    while (left := timeline.trading_time(day) / timeline.day - days) < -1e-9:
        day = timeline.trading_day(day + pd.Timedelta(days=1), "forward")
    moment = timeline.close(day) - left * (timeline.close(day) - timeline.open(day))
    return pd.Timestamp(moment).round("min")


def test_a_what_if_of_the_date_ages_the_legs_as_a_simulation_does(seed):
    position = as_european(marked_position(seed)) | {"world": None, "strategies": ["unhedged"]}
    problem = tchedge.load(position).scenario.problem()
    day, first = problem.market.day, problem.liability.payoffs[0].expiry
    days = min(1 + seed % 4, int(first / day - 1e-6))
    if not days:
        pytest.skip("a leg expires within a day")
    changes = {"simulation": {"paths": 3, "horizon": days * day, "premium": 0}}
    paths = tchedge.simulate(position, changes, by_path=True)
    when = moment_after(position, days)
    if when.hour > 16 and position["market"].get("dividends"):
        pytest.skip("a share has no evening session")
    sweep = {"market.date": [f"{when:%Y-%m-%d %H:%M}"], "market.spot": paths.final_spot.tolist()}
    sign = 1 if position["side"] == "long" else -1
    simulated = sign * paths.pnl / problem.market.discount(days * day)
    # A path spreads a night's interest over the session that follows it.
    slack = 0.04 * 4 / 365 * notional_of(position) * (problem.market.rate != 0)
    slack += 0.02 * 4 / 365 * notional_of(position) * (problem.market.dividend_yield != 0)
    is_at_a_close = position["market"]["date"].endswith("16:00") and when.hour == 16
    slack = 1e-6 * notional_of(position) + slack * (not is_at_a_close)
    assert book_rows(position, sweep).value.tolist() == pytest.approx(simulated.tolist(), abs=slack)


def test_the_shell_and_python_give_the_same_trades(seed, cli):
    position = marked_position(seed) | {"strategies": ["black-scholes", "whalley-wilmott"]}
    Path("p.yaml").write_text(json.dumps(position))
    shell = cli("hedge", "p.yaml", "--holding=30", "--format=csv").frame
    python = tchedge.hedge(position, holding=30)
    numbers = python.select_dtypes("number").columns
    assert np.allclose(shell[numbers], python[numbers], rtol=1e-12, equal_nan=True)


def test_legs_at_their_true_value_earn_nothing(seed):
    position = as_european(marked_position(seed)) | {"costs": None, "strategies": ["black-scholes"]}
    market = position["market"]
    market["volatility"] = tchedge.load(position).scenario.problem().market.volatility.at(0)
    position["world"] = position.get("world") or [{"elasticity": -2}, {"name": "as is"}][seed % 2]
    first = min(option["expiry"] for option in position["book"])
    if any(each["date"] > first for each in market.get("dividends", ())):
        del market["dividends"]  # paths and legs would escrow it differently, as a warning says
    for option in position["book"]:
        option |= {"price": None, "volatility": None}
    for option in position["book"]:
        unit = option | {"quantity": 1, "multiplier": 1}
        option["price"] = tchedge.price(position | {"book": [unit]}).world_value[0]
    end = tchedge.load(position).scenario.end
    horizon = end * np.random.default_rng([seed, 4]).uniform(0.05, 1)
    row = tchedge.simulate(position, {"simulation.horizon": horizon}, workers=1).iloc[0]
    assert abs(row["mean"]) < 4 * row.mean_se


@pytest.mark.parametrize("is_overnight", [False, True])
def test_each_greek_is_the_slope_of_the_value_by_a_sweep(seed, is_overnight):
    position = marked_position(seed)
    market = position["market"]
    if is_overnight:
        morning = pd.Timestamp(market["date"][:10]) + pd.Timedelta(days=1, hours=9.5)
        market |= {"marked": {"date": market["date"]}, "date": f"{morning:%Y-%m-%d %H:%M}"}
    greeks = tchedge.greeks(position)
    legs, book = greeks[:-1], greeks.iloc[-1]
    # The solver's cells blur an American leg's greeks, most of all beside its exercise boundary.
    error = 0.03 if any(option["american"] for option in position["book"]) else 1e-3
    for greek, of, key, middle, step in (
        ("delta", "value", "spot", market["spot"], 2e-4 * market["spot"]),
        ("vega", "value", "volatility_shift", 0, 1e-3),
        ("rho", "value", "rate", market["rate"], 1e-3 if market["rate"] else 0),
    ):
        if step:
            rows = book_rows(position, {f"market.{key}": [middle - step, middle + step]})
            slope = (rows[of][1] - rows[of][0]) / (2 * step)
            assert slope == pytest.approx(book[greek], abs=error * legs[greek].abs().sum() + 1e-6)


def test_a_minute_changes_little_and_a_night_nothing_but_interest(seed):
    position = marked_position(seed)
    market = position["market"]
    start = pd.Timestamp(market["date"])
    events = [option["expiry"] for option in position["book"]]
    events += [each["date"] for each in market.get("dividends", ())]
    # Up to the last midnight before an expiry or an ex-date.
    end = pd.Timestamp(min(events)) - pd.Timedelta(minutes=2)
    hours = ["00:00", "09:30", "13:00", "15:00", "16:00", "17:00"]
    moments = [
        moment
        for day in pd.date_range(start.normalize(), end)[:4]
        for hour in hours
        if start < (moment := pd.Timestamp(f"{day:%Y-%m-%d} {hour}")) < end
    ]
    if not moments:
        pytest.skip("an expiry or an ex-date comes first")
    minutes = [moment + pd.Timedelta(minutes=n) for moment in moments for n in (-1, 1)]
    rows = book_rows(position, {"market.date": [f"{each:%Y-%m-%d %H:%M}" for each in minutes]})
    before, after = rows[::2].reset_index(), rows[1::2].reset_index()
    # An American call's last minutes before its last chance are as steep as those of an expiry.
    is_last_chance = np.array([end - moment < pd.Timedelta(days=4) for moment in moments])
    is_last_chance &= bool(market.get("dividends"))
    moved = (after.value - before.value).abs() / notional_of(position)
    assert (moved < np.where(is_last_chance, 1e-3, 4e-5)).all()
    assert (after.delta - before.delta).abs()[~is_last_chance].le(0.005 * shares_of(position)).all()

    if market["calendar"] != "CME" and not market.get("close"):
        evening = start.normalize() + pd.Timedelta(hours=16)
        if (morning := evening + pd.Timedelta(hours=17.5)) < end:
            night = book_rows(position, {"market.date": [str(evening), str(morning)]})
            interest = (market["rate"] + (market.get("dividend_yield") or 0)) / 365
            assert abs(night.value.diff()[1]) <= (interest + 2e-6) * notional_of(position)
