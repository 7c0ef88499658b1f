"""Short ways to write an experiment, and formulas written apart from the product's."""

import logging
import math
from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st
from scipy.stats import norm

import tchedge_cli as tchedge
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan, run_ledger
from tchedge_cli.experiments.simulation.runs import check_simulation, simulate
from tchedge_cli.model.market import Tick

FREE_ENDS = {"entry": False, "exit": False}


def leg(kind="call", strike=100, expiry=1, quantity=1, **more):
    return {"type": kind, "strike": strike, "expiry": expiry, "quantity": quantity, **more}


def spread(expiry=1):
    return [leg(strike=95, expiry=expiry), leg(strike=110, expiry=expiry, quantity=-1)]


def butterfly(expiry=0.25):
    return [leg("call", k, expiry, q) for k, q in ((90, 1), (100, -2), (110, 1))]


def rule(kind, **settings):
    return {"type": kind, **settings}


def config(*strategies, book=None, paths=20_000, market=None, horizon=None, **blocks):
    return {
        "market": {"spot": 100, "volatility": 0.2} | (market or {}),
        "book": book or [leg()],
        "strategies": list(strategies),
        "simulation": {"paths": paths, "seed": 7, "horizon": horizon},
    } | blocks


def quote(*strategies, **blocks):
    return tchedge.price(config(*strategies, **blocks)).iloc[0]


def simulated(*strategies, **blocks):
    return tchedge.simulate(config(*strategies, **blocks)).iloc[0]


@contextmanager
def warnings_of_tchedge():
    said, handler = [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: said.append(record.getMessage())
    logging.getLogger("tchedge").addHandler(handler)
    try:
        yield said
    finally:
        logging.getLogger("tchedge").removeHandler(handler)


def results(*strategies, **blocks):
    return simulate(tchedge.load(config(*strategies, **blocks)).scenario, Executor(1))


def strategy(settings, **blocks):
    return check_simulation(tchedge.load(config(settings, **blocks)).scenario)[0]


def along(prices, hedge):
    """The holdings after each date of one path, and the outcome."""
    plan, holdings = Plan.of(hedge.problem, [hedge]), []
    ticks = [Tick.at(time, price) for time, price in zip(plan.times, prices, strict=True)]
    (outcome,) = run_ledger(plan, ticks, lambda _, books: holdings.append(books[0].holding[0]))
    return np.array(holdings), outcome


def textbook_call(spot=100, strike=100, sigma=0.2, years=1, rate=0, dividend=0):
    """Value, delta and gamma."""
    sd, carry = sigma * math.sqrt(years), math.exp(-dividend * years)
    d1 = (np.log(spot / strike) + (rate - dividend) * years) / sd + sd / 2
    value = spot * carry * norm.cdf(d1) - strike * math.exp(-rate * years) * norm.cdf(d1 - sd)
    return value, carry * norm.cdf(d1), carry * norm.pdf(d1) / (spot * sd)


def leland_number(round_trip, interval, sigma=0.2):
    return math.sqrt(2 / math.pi) * round_trip / (sigma * math.sqrt(interval))


def cost_for(number, interval=1 / 252, sigma=0.2):
    """The costs block that gives this Leland number."""
    return {"round_trip": number / leland_number(1, interval, sigma)}


markets = st.fixed_dictionaries(
    {
        "spot": st.integers(70, 140),
        "volatility": st.integers(10, 50).map(lambda n: n / 100),
        "rate": st.integers(-2, 8).map(lambda n: n / 100),
        "dividend_yield": st.integers(0, 5).map(lambda n: n / 100),
    }
)
strikes = st.integers(80, 125)
expiries = st.sampled_from([0.1, 0.25, 0.5, 1, 2])
cost_rates = st.integers(1, 300).map(lambda n: n / 10_000)
