"""A position as it was understood, to stand above the trades."""

import numpy as np
from scipy.special import ndtri

from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.valuation import Held
from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import DAY, INSTANT, SAME_TIME
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.report.layouts import decimals_for, fixed
from tchedge_cli.report.sheet import Line, Sheet
from tchedge_cli.syntax.moments import spell_when


def position_sheet(scenario: Scenario, holding: float) -> Sheet:
    problem, held = scenario.problem(), scenario.valuation.held
    signed = [(-scenario.sign, each) for each in held["book"]]
    signed += [(-1, each) for each in held["existing_book"]]
    models = [QuotedMarks(Book((each.leg,)), problem.market) for _, each in signed]
    deltas = [
        sign * model.delta(problem.now)[0] for (sign, _), model in zip(signed, models, strict=True)
    ]
    deltas += [holding, sum(deltas) + holding]
    decimals = 1 if max(map(abs, deltas)) >= 100 else decimals_for(deltas)
    rows = [
        _leg(sign, each, model, problem) for (sign, each), model in zip(signed, models, strict=True)
    ]
    rows += [
        [f"{_held(holding)} shares" if holding else "no shares", *[""] * 4],
        ["net", *[""] * 4],
    ]
    lines = [Line([*row, fixed(delta, decimals)]) for row, delta in zip(rows, deltas, strict=True)]
    when = f" on {scenario.market.date}" if scenario.market.date else ""
    title = f"Your position{when}, at a spot of {problem.market.spot:.8g}"
    header = ["leg", "expiry", "trading days", "price", "volatility", "delta"]
    return Sheet(header, lines, 1, title, _what_aversion_means(problem, holding))


def _held(quantity: float) -> str:
    return f"{'long' if quantity > 0 else 'short'} {abs(quantity):,.10g}"


def _leg(sign: int, held: Held, model: Marks, problem: Problem) -> list[str]:
    (block, leg), (life,) = held, model.lives(problem.now)
    size = f" x{block.multiplier:g}" if block.multiplier else ""
    price = model.value(problem.now)[0] / leg.quantity if leg.quantity else 0.0
    return [
        f"{_held(sign * block.quantity)}{size} {leg.type} {leg.strike:g}",
        spell_when(block.expiry),
        f"{round(leg.expiry / DAY, 2):g}",
        fixed(price, max(2, decimals_for([price]) - 2)),
        f"{life.quoted_volatility:.2%}" if life.payoff.corners else "",
    ]


def _what_aversion_means(problem: Problem, holding: float) -> list[str]:
    if (aversion := problem.risk_aversion) is None:
        return []
    market, model = problem.market, QuotedMarks(problem.liability, problem.market)
    until = min([DAY, *(each.expiry for each in model.book.payoffs if each.expiry > INSTANT)])
    scores = ndtri(np.linspace(0, 1, 4001)[1::2])
    spots = market.spot * np.exp(market.variance.integral(0.0, until) ** 0.5 * scores)
    owed = model.value(Tick.at(until, spots)) + model.book.paid(until, spots)
    sd = float((holding * spots - owed).std())
    what = "a day's P&L" if until > DAY - SAME_TIME else "P&L to today's expiry"
    money = (
        f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
        for amount in (sd, aversion * sd * sd / 2)
    )
    return [
        f"As it stands, {what} has an sd of about {next(money)}. At your risk_aversion of "
        f"{aversion:.3g} you would pay {next(money)} to be rid of that."
    ]
