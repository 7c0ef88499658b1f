"""Fitting a world to quotes and to a history."""

import math
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, rule, warnings_of_tchedge

import tchedge

MARKET = {"date": "2026-12-18", "calendar": "NYSE", "rate": 0.04}
HESTON = {"long_run": 0.22, "reversion": 3, "vol_of_vol": 0.5, "correlation": -0.7}
JUMPS = {"intensity": 0.6, "mean": -0.12, "sd": 0.1}
WORLDS = {
    "heston": {"volatility": 0.18, "heston": HESTON},
    "jumps": {"volatility": 0.15, "jumps": JUMPS},
    "both": {"volatility": 0.18, "heston": HESTON, "jumps": JUMPS},
    "elasticity": {"volatility": 0.25, "elasticity": -1.5},
}
OPTIONS = [
    leg("put" if strike < 100 else "call", strike, expiry)
    for expiry in ("2027-01-22", "2027-03-19", "2027-06-17", "2027-12-17")
    for strike in (82, 88, 94, 99, 105, 109, 113)
]


def values(world, options=OPTIONS, **market):
    posed = config(market=MARKET | market, world=world)
    sweep = [{f"book.0.{key}": value for key, value in each.items()} for each in options]
    return tchedge.price(posed | {"sweep": sweep}).world_value.to_numpy()


def flat(world):
    return pd.json_normalize(world).iloc[0].to_dict()


@pytest.mark.parametrize("model", WORLDS)
def test_a_worlds_own_prices_give_it_back(model):
    book = [
        each | {"price": price} for each, price in zip(OPTIONS, values(WORLDS[model]), strict=True)
    ]
    frame = tchedge.fit(config(book=book, market=MARKET), model=model)
    assert flat(frame.attrs["world"]) == pytest.approx(flat(WORLDS[model]), rel=0.01)
    assert frame.set_index("parameter").value["rms_error"] < 2e-5


def test_the_written_experiment_reprices_a_chain_to_the_stated_error(cli):
    both = [each | {"type": right} for each in OPTIONS for right in ("call", "put")]
    prices = values(WORLDS["both"], both, dividend_yield=0.02)
    lines = [
        f"XSP{each['expiry'][2:].replace('-', '')}{each['type'][0].upper()}{each['strike']:05}000,"
        f"2026-12-01,{each['strike']},9.9,{price - 0.001:.5f},{price + 0.001:.5f},0.00001"
        for each, price in zip(both, prices, strict=True)
    ]
    heading = (
        "contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility"  # yfinance's
    )
    junk = ["XSP270122P00050000,,50,1,0,0.05,1", "XSP261120P00090000,,90,1,1,2,1"]
    Path("c.csv").write_text("\n".join([heading, *lines, *junk]))
    ran = cli("fit", "puts", "--chain=c.csv", "-o", "w.yaml", "--plot=f.png")
    assert "1 without a bid, 1 expired or expiring today, 28 in the money" in ran.err
    scenario = tchedge.load("w.yaml").scenario
    assert scenario.market.dividend_yield == pytest.approx(0.02, abs=1e-4)

    def volatilities(world):
        priced = zip(OPTIONS, values(world, dividend_yield=0.02), strict=True)
        book = [each | {"price": price} for each, price in priced]
        market = MARKET | {"dividend_yield": 0.02}
        return tchedge.greeks(config(book=book, market=market)).volatility[:-1]

    misses = volatilities(scenario.world.model_dump()) - volatilities(WORLDS["both"])
    stated = tchedge.fit("puts", chain="c.csv").value.iloc[-1]
    assert math.sqrt((misses**2).mean()) == pytest.approx(stated, rel=0.02)
    assert stated > 0.001  # Heston alone cannot have the jumps' smile


def test_forwards_that_no_yield_gives_are_written_as_cash_dividends(cli):
    both = [each | {"type": right} for each in OPTIONS for right in ("call", "put")]
    prices = values(WORLDS["heston"], both, dividends=[{"date": "2027-02-10", "amount": 3}])
    rows = [
        f"{o['expiry']},{o['strike']},{o['type']},{p}" for o, p in zip(both, prices, strict=True)
    ]
    Path("c.csv").write_text("\n".join(["expiry,strike,right,mark", *rows]))
    changes = tchedge.fit("puts", chain="c.csv").attrs["changes"]
    repriced = values(changes["world"], both, dividends=changes["market.dividends"])
    assert repriced == pytest.approx(prices, abs=0.002)
    rows[3] = rows[3].rpartition(",")[0] + f",{4 * prices[3]}"
    Path("c.csv").write_text("\n".join(["expiry,strike,right,mark", *rows]))
    assert "misses the strike 88 of 2027-01-22" in cli("fit", "puts", "--chain=c.csv").err


def test_an_implied_series_that_is_late_or_stale_is_refused():
    prices, implied = next(history(WORLDS["heston"], seed=1, years=3))
    with pytest.raises(tchedge.InputError, match="row before"):
        tchedge.fit("call", prices=prices, implied=implied.shift(1).bfill())
    with pytest.raises(tchedge.InputError, match="stands still"):
        tchedge.fit("call", prices=prices, implied=implied[::3])


def test_implied_volatilities_may_be_fractions_or_percent(cli):
    def fitted(spell):
        rows = (
            f"{o['expiry']},{o['strike']},put,{spell(0.5 - o['strike'] / 400)}" for o in OPTIONS
        )
        Path("c.csv").write_text("expiry,strike,right,implied_volatility\n" + "\n".join(rows))
        return tchedge.fit("puts", chain="c.csv", model="elasticity").value.tolist()

    assert fitted("{:.2%}".format) == pytest.approx(fitted(str), rel=1e-4)
    assert fitted(lambda each: 100 * each) == pytest.approx(fitted(str), rel=1e-4)


def test_a_few_marks_give_no_confident_number():
    frame = tchedge.fit("desk").set_index("parameter")
    assert frame.value.drop(["rms_error", "rms_error_near"]).isna().all()
    assert "do not pin down" in frame.attrs["warnings"][0]


def history(world, seed, years=12):
    """Prices, and the 30-day implied volatility with a premium of a fifth."""
    posed = config(rule("unhedged"), book=[leg(expiry=years)], world=world)
    problem = tchedge.load(posed).scenario.problem()
    times, dynamics = np.arange(252 * years + 1) / 252, problem.dynamics
    ticks = list(dynamics.ticks(problem.market, times, 100, np.random.default_rng(seed)))
    ahead = [dynamics.diffusion(0, 30 / 365, t.state) * 365 / 30 + 0 * t.spot for t in ticks]
    dates = pd.bdate_range("2000", periods=len(times))
    for path in range(100):
        prices = pd.Series([tick.spot[path] for tick in ticks], dates)
        implied = pd.Series([1.2 * each[path] ** 0.5 for each in ahead], dates)
        yield tchedge.read_prices(prices, periods_per_year=252), implied


@pytest.mark.slow
def test_two_errors_cover_the_parameters_of_a_simulated_history():
    covered = []
    for prices, implied in history(WORLDS["heston"], seed=1):
        rows = tchedge.fit("call", prices=prices, implied=implied).set_index("parameter")[1:]
        truth = pd.Series(flat(WORLDS["heston"]))[rows.index]
        covered.append((rows.value - truth).abs() <= 2 * rows.value_se)
    print(shares := pd.DataFrame(covered).mean())
    assert shares.min() >= 0.88


def test_histories_with_jumps():
    world = WORLDS["both"] | {"jumps": {"intensity": 3, "mean": -0.06, "sd": 0.03}}
    fits = [
        tchedge.fit("call", prices=prices, implied=implied, model="both").set_index("parameter")
        for prices, implied in islice(history(world, seed=2), 8)
    ]
    means = pd.concat([each.value for each in fits], axis=1).mean(axis=1)[1:]
    # Small jumps pass for ordinary days, and the reverse, so these estimates are a little biased.
    assert means.to_dict() == pytest.approx({key: flat(world)[key] for key in means.index}, rel=0.4)


def test_what_cannot_be_fitted_is_refused(cli):
    cli("fit", "call", "--prices=sample").assert_refused("--implied", "resample")
    assert cli("fit", "call", "--prices=sample", "--implied=sample", "--plot=h.png").code == 0
    cli("fit", "call").assert_refused("no leg has a mark")
    cli("fit", "call", "--chain=sample").assert_refused("market.date")
    cli("fit", "puts", "--chain=sample", "--set=market.date=2028-01-03").assert_refused("expired")
    with warnings_of_tchedge(), pytest.raises(tchedge.InputError, match="a year"):
        tchedge.fit("call", prices="sample", implied="sample", end="2015-06-01")


def test_a_history_gives_back_its_elasticity():
    returns = np.random.default_rng(3).normal(0, 0.01, 600)
    prices = pd.Series(100 * np.exp(returns.cumsum()), pd.bdate_range("2020", periods=600))
    implied = 0.2 * (prices / 100) ** -1.5
    frame = tchedge.fit("call", prices=prices, implied=implied, model="elasticity")
    assert frame.attrs["world"]["elasticity"] == pytest.approx(-1.5, rel=0.01)


def test_a_fast_variance_moves_more_than_the_index_that_averages_a_month_of_it():
    heston = {"long_run": 0.2, "reversion": 12, "vol_of_vol": 0.6, "correlation": -0.5}
    prices, implied = next(history({"volatility": 0.2, "heston": heston}, seed=4, years=30))
    seen = (1 - math.exp(-12 * 30 / 365)) / (12 * 30 / 365)
    implied.iloc[-1] = 1.2 * math.sqrt(0.04 + seen * (0.3**2 - 0.04))  # today's is 30%
    rows = tchedge.fit("call", prices=prices, implied=implied).set_index("parameter")
    for name, truth in (("volatility", 0.3), ("heston.vol_of_vol", 0.6)):
        assert abs(rows.value[name] - truth) < 3 * rows.value_se[name] < 0.2 * truth


def test_a_stormy_days_return_is_not_taken_for_a_jump():
    heston = {"long_run": 0.2, "reversion": 25, "vol_of_vol": 1.3, "correlation": 0}
    world = {"volatility": 0.2, "heston": heston, "jumps": {"intensity": 2, "mean": -0.08}}
    prices, implied = next(history(world, seed=5, years=30))
    fitted = tchedge.fit("call", prices=prices, implied=implied, model="both").attrs["world"]
    assert fitted["jumps"]["intensity"] == pytest.approx(2, rel=0.3)


def test_the_errors_of_a_fit_to_quotes_are_the_scatter_that_noisy_quotes_give():
    generator, fits = np.random.default_rng(6), []
    for _ in range(25):
        noise = generator.normal(0, 0.01, len(OPTIONS))
        book = [each | {"volatility": 0.25 + n} for each, n in zip(OPTIONS, noise, strict=True)]
        fits.append(tchedge.fit(config(book=book, market=MARKET), model="elasticity").iloc[0])
    fits = pd.DataFrame(fits)
    assert fits.value_se.mean() == pytest.approx(fits.value.std(), rel=0.35)
