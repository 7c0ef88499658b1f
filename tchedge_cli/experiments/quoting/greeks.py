"""`price --greeks`: each leg's value and greeks, and the position's as a desk reads them."""

from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.marks import day_count
from tchedge_cli.marks.base import Greek, Marks
from tchedge_cli.model.book import Leg
from tchedge_cli.model.market import Market

GREEKS: tuple[Greek, ...] = ("value", "delta", "gamma", "vega", "theta", "rho")
_DESK = ("position_delta", "position_gamma", "theta_day", "vega_point")


def greek_rows(scenario: Scenario) -> list[Row]:
    """Return a row for each leg and one for the book.

    `GREEKS` have the book's sign, and the desk's columns the hedger's own.
    """
    valuation = scenario.valuation
    market = valuation.market
    marks = valuation.marks.of(scenario.new_legs)
    by_leg = {name: marks.by_leg(name, market.now) for name in GREEKS}
    rows = []
    for n, held in enumerate(valuation.of("book")):
        block = held.block
        leg = held.leg
        row: Row = {"leg": f"{block.quantity:g} x {block.name(market.day)}"}
        row |= {name: by_leg[name][n][0] for name in GREEKS}
        row["vega"] = day_count.shown_vega(row["vega"], leg, market)
        row["theta"] = day_count.shown_theta(row["theta"], row["gamma"], leg, market)
        row["volatility"] = shown_volatility(leg, market)
        row["position_delta"] = -scenario.sign * row["delta"]
        row["position_gamma"] = -scenario.sign * row["gamma"]
        row["theta_day"] = -scenario.sign * row["theta"] * day_count.shown_day(leg, market)
        row["vega_point"] = -scenario.sign * row["vega"] / 100
        rows.append(row)
    totals = {key: sum(row[key] for row in rows) for key in (*GREEKS, *_DESK)}
    book_row = dict.fromkeys(rows[0]) | {"leg": "book"} | totals
    return [*rows, book_row]


def shown_volatility(leg: Leg, market: Market) -> float | None:
    """Return a leg's volatility on the screen, or None if its value does not depend on one."""
    is_option = any(corner.bend or corner.jump for corner in leg.payoff.corners)
    return day_count.shown_level(leg, market) if is_option else None


def vega_point(marks: Marks) -> float:
    """Return what the book gains if every volatility on the screen rises by a point."""
    market = marks.market
    vegas = zip(marks.book.legs, marks.by_leg("vega", market.now), strict=True)
    return sum(day_count.shown_vega(vega[0], leg, market) for leg, vega in vegas) / 100
