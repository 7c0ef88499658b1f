"""`price --greeks`: each leg's Black-Scholes greeks, and the position's as a desk reads them."""

from datetime import date

from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import DAY

GREEKS = ("value", "delta", "gamma", "vega", "theta", "rho")
_DESK = ("position_delta", "position_gamma", "theta_day", "vega_point")


def greek_rows(scenario: Scenario) -> list[Row]:
    """`GREEKS` have the book's sign, and the desk's columns the hedger's own."""
    problem, own, rows = scenario.problem(), -scenario.sign, list[Row]()
    for held in scenario.valuation.held["book"]:
        model = QuotedMarks(Book((held.leg,)), problem.market)
        row: Row = {key: getattr(model, key)(problem.now)[0] for key in GREEKS}
        (life,) = model.lives(problem.now)
        day = 1 / 365 if isinstance(held.block.expiry, date) else DAY
        desk = (row["delta"], row["gamma"], row["theta"] * day, row["vega"] / 100)
        row["volatility"] = life.quoted_volatility if life.payoff.corners else None
        row |= {name: own * value for name, value in zip(_DESK, desk, strict=True)}
        rows.append({"leg": f"{held.block.quantity:g} x {held.block.name}"} | row)
    totals = {key: sum(row[key] for row in rows) for key in (*GREEKS, *_DESK)}
    return [*rows, dict.fromkeys(rows[0]) | {"leg": "book"} | totals]
