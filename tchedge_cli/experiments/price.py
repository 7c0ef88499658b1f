"""`price`: each strategy's bid and ask."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import NotCovered
from tchedge_cli.experiments.lineup import Entry, entries
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import spell_time
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.strategies.base import AnyStrategy, Quote
from tchedge_cli.threads import map_on_threads

GREEKS = ("value", "delta", "gamma", "vega", "theta", "rho")


class Opening(NamedTuple):
    """A strategy's first holding, and the band around it, in shares."""

    holding: float = 0.0
    half_width: float = 0.0
    rebalance_to: float = 0.0

    @classmethod
    def of(cls, strategy: AnyStrategy) -> "Opening":
        now, flat = strategy.problem.now, np.zeros(1)
        band = strategy.hedger().advise(now, flat)
        first = (
            band.apply(flat) if strategy.problem.costs.entry else strategy.hedger().enter_free(now)
        )
        return cls(first[0], (band.upper - band.lower)[0] / 2, (band.sell_to - band.buy_to)[0] / 2)


def price_rows(scenario: Scenario, executor: Executor) -> list[Row]:
    return [
        executor.call(partial(_price_row, scenario, entry, executor.workers))
        for entry in entries(scenario)
    ]


def check_price(scenario: Scenario) -> None:
    for entry in entries(scenario):
        entry.on(scenario.problem())


def _price_row(scenario: Scenario, entry: Entry, threads: int) -> Row:
    """A quote is the change in what the hedger's whole position costs to owe."""
    own, problem = scenario.sign, scenario.problem()
    strategies = {own: entry.on(problem)}
    if scenario.existing_book:
        strategies[0] = entry.on(scenario.problem(0))
    note = None
    try:
        strategies[-own] = type(strategies[own])(entry.settings, scenario.problem(-own))
    except NotCovered as refusal:
        note = f"no {'bid' if own == 1 else 'ask'}: {refusal}"
    with entry.blamed():
        solved = map_on_threads(lambda each: each.quote(), strategies.values(), threads)
        quotes = dict(zip(strategies, solved, strict=True))
        opening = np.array(Opening.of(strategies[own]))
        if scenario.existing_book:
            opening -= Opening.of(strategies[0])
    first_trade, half_width, rebalance_to = opening
    before, quote = quotes.pop(0, Quote(0.0, 0.0, "", turnover=0.0)), quotes[own]
    prices = {sign: sign * (each.value - before.value) for sign, each in quotes.items()}
    errors = [each.error or 0.0 for each in quotes.values()]
    fair = BlackScholes.at_market(scenario.new_legs, problem.market).value(problem.now)[0]
    entry_cost = problem.costs.charge(np.abs([first_trade]), problem.now.spot, problem.dust)[0]
    has_turnover = quote.turnover is not None and before.turnover is not None
    has_band = strategies[own].has_band
    return {
        "strategy": entry.name,
        "method": quote.method,
        "black_scholes": fair,
        "bid": prices.get(-1),
        "ask": prices.get(1),
        "delta": own * (quote.delta - before.delta),
        "entry_cost": entry_cost if problem.costs.entry else 0.0,
        "interval": strategies[own].interval,
        "leland_number": quote.leland_number,
        "volatility": quote.volatility,
        "turnover": (quote.turnover or 0) - (before.turnover or 0) if has_turnover else None,
        "total_cost": own * (prices[own] - fair),
        "error_estimate": (max(errors) + (before.error or 0.0)) or quote.error,
        "first_trade": first_trade,
        "half_width": half_width if has_band else None,
        "rebalance_to": rebalance_to if has_band else None,
        "ratio": quote.ratio,
        "note": note,
    }


def greek_rows(scenario: Scenario) -> list[Row]:
    """Black-Scholes greeks of each leg and of the book, as its owner sees them."""
    problem, book = scenario.problem(), scenario.new_legs
    parts = [
        (f"{leg.quantity:g} x {leg.type} {leg.strike:g} {spell_time(leg.expiry)}", Book((leg,)))
        for leg in book.legs
    ]
    rows = []
    for name, part in [*parts, ("book", book)]:
        model = BlackScholes.at_market(part, problem.market)
        rows.append({"leg": name} | {key: getattr(model, key)(problem.now)[0] for key in GREEKS})
    return rows
