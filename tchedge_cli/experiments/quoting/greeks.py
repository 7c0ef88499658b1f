"""`price --greeks`: each leg's value and greeks, and the position's as a desk reads them."""

from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.marks.american import vegas_and_rhos
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.book import Book

GREEKS = ("value", "delta", "gamma", "vega", "theta", "rho")
_DESK = ("position_delta", "position_gamma", "theta_day", "vega_point")


def greek_rows(scenario: Scenario) -> list[Row]:
    """Return a row for each leg and one for the book.

    `GREEKS` have the book's sign, and the desk's columns the hedger's own.
    """
    market, own, rows = scenario.valuation.market, -scenario.sign, list[Row]()
    held = scenario.valuation.of("book")
    early = vegas_and_rhos([each.leg for each in held], market)
    for (_, block, leg), (more_vega, more_rho) in zip(held, early, strict=True):
        marks = QuotedMarks(Book((leg,)), market)
        row: Row = {key: getattr(marks, key)(market.now)[0] for key in GREEKS}
        row |= {"vega": row["vega"] + more_vega, "rho": row["rho"] + more_rho}
        (life,) = marks.lives(market.now)
        day = market.day if leg.calendar_ratio is None else 1 / 365
        desk = (row["delta"], row["gamma"], row["theta"] * day, row["vega"] / 100)
        row["volatility"] = life.quoted_volatility if life.payoff.corners else None
        row |= {name: own * value for name, value in zip(_DESK, desk, strict=True)}
        rows.append({"leg": f"{block.quantity:g} x {block.name(market.day)}"} | row)
    totals = {key: sum(row[key] for row in rows) for key in (*GREEKS, *_DESK)}
    return [*rows, dict.fromkeys(rows[0]) | {"leg": "book"} | totals]
