"""Leland (1985), Tables I to VII."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.lineup import entries
from tchedge_cli.experiments.quoting.quotes import price_rows
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.dates import SAME_TIME, UNITS_PER_YEAR
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.papers.table import Cell, Key, Printed, Quantity, Table, percent
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import validated

WEEKS = UNITS_PER_YEAR["w"]


class ErrorLayout(fields.Block):
    """The `paper` block of a table of hedging errors."""

    months_left: Annotated[tuple[fields.Positive, ...], fields.list_of(50, "12", fewest=1)]
    free_of_costs: tuple[str, ...] = ()


def _grown(market: Market, spot: Array | float, start: float, end: float, score: Array) -> Array:
    """Return the lognormal price at `end`, from `spot` at `start`, for each normal score."""
    variance = market.variance.integral(start, end)
    trend = (market.drift - market.dividend_yield) * (end - start) - variance / 2
    return spot * np.exp(trend + math.sqrt(variance) * score)


def hedging_error(
    strategy: AnyStrategy, start: float, nodes: int = 60, costs: Costs | None = None
) -> tuple[float, float]:
    """Return the mean and sd of the hedging error ΔH over one period from `start`.

    This is footnote 8, with the cost of eq. (22). It takes Gauss-Hermite over the opening price,
    and a fine trapezoid rule over the move, in which the cost has a kink. `costs` are those that
    are charged, if not the strategy's own.
    """
    market = strategy.problem.market
    end = start + strategy.step
    opening_scores, opening_weights = hermegauss(nodes)
    move_scores = np.linspace(-8, 8, 20 * nodes + 1)
    weights = np.outer(opening_weights, np.exp(-(move_scores**2) / 2))
    opening = Tick.at(start, _grown(market, market.spot, 0.0, start, opening_scores)[:, None])
    closing = Tick.at(end, _grown(market, opening.spot, start, end, move_scores))

    hedger = strategy.hedger()
    shares = hedger.rebalance(opening, np.zeros_like(opening.spot))
    bonds = strategy.mark(opening) - shares * opening.spot
    shares = shares / market.shares_per_forward(strategy.step)
    trade = hedger.rebalance(closing, shares) - shares
    portfolio = shares * closing.spot + bonds / market.discount(strategy.step)
    charged = costs or strategy.problem.costs
    error = portfolio - strategy.mark(closing) - charged.bill(trade, closing.spot)
    mean = float(np.average(error, weights=weights))
    return mean, math.sqrt(np.average((error - mean) ** 2, weights=weights))


def _error_cells(experiment: Experiment, keys: list[str], annualize: bool) -> Iterator[Cell]:
    layout = validated(ErrorLayout, experiment.tree.get("paper"), ("paper",))
    for _, scenario in experiment.points:
        problem = scenario.problem()
        for entry in entries(scenario):
            free = entry.name in layout.free_of_costs
            strategy = entry.on(replace(problem, costs=Costs()) if free else problem)
            weeks = strategy.step * WEEKS
            cost = strategy.problem.costs.round_trip
            known: dict[str, Key] = {"round_trip": cost, "weeks": weeks, "strategy": entry.name}
            row = [known[key] for key in keys]
            means = []
            for months in layout.months_left:
                if not strategy.step + SAME_TIME < months / 12 <= problem.end + SAME_TIME:
                    raise InputError(
                        f"paper.months_left: {months:g} must be longer than the interval and "
                        "within the option's life; change the list"
                    )
                start = max(problem.end - months / 12, 0.0)
                mean, sd = hedging_error(strategy, start, costs=None if free else problem.costs)
                means.append(mean)
                yield Cell((*row, months), "mean", mean)
                yield Cell((*row, months), "sd", sd)
            if annualize:
                yield Cell((*row, "annualized"), "mean", float(np.mean(means)) / strategy.step)
                yield Cell((*row, "annualized"), "sd", sd / math.sqrt(strategy.step))


def _error_table(numeral: str, subject: str, headings: dict[str, str], annualize: bool) -> Table:
    keys = list(headings)

    def tolerance(cell: Cell, printed: Printed) -> float:
        if cell.quantity == "sd":
            return 0.035 * printed.value
        weeks = float(cell.keys[keys.index("weeks")])
        return 0.002 * (WEEKS / weeks if cell.keys[-1] == "annualized" else 1)

    return Table(
        name=f"leland-{numeral.lower()}",
        title=f"Leland (1985), Table {numeral}",
        subject=subject,
        topic="Hedging errors",
        keys=headings | {"months_left": "Months left"},
        quantities={"mean": Quantity("E[ΔH]", 3), "sd": Quantity("σ[ΔH]", 3)},
        compute=lambda experiment, _: _error_cells(experiment, keys, annualize),
        tolerance=tolerance,
        across="months_left",
        section="round_trip" if "round_trip" in keys else None,
        labels={
            "round_trip": percent,
            "months_left": lambda key: "Annualized" if key == "annualized" else f"{key} months",
        },
        causes={
            "decimal-point": "The printed figure is ten times off: a slipped decimal point.",
        },
        remark="" if numeral == "I" else "Our copy of the paper lacks the 3-month column.",
    )


def _turnover_cells(experiment: Experiment, executor: Executor) -> Iterator[Cell]:
    for _, scenario in experiment.points:
        (row,) = price_rows(scenario, executor)
        keys = (scenario.costs.build().round_trip, scenario.new_legs.legs[0].strike)
        yield Cell(keys, "call_price", row["black_scholes"])
        yield Cell(keys, "total_cost", row["total_cost"])
        yield Cell(keys, "turnover_pct", row["turnover"] and 100 * row["turnover"])


def _turnover_table(numeral: str, subject: str) -> Table:
    tolerances = {"call_price": 0.01, "total_cost": 0.002, "turnover_pct": 0.06}
    return Table(
        name=f"leland-{numeral.lower()}",
        title=f"Leland (1985), Table {numeral}",
        subject=f"Costs and turnover: {subject}",
        topic="Costs and turnover",
        keys={"round_trip": "Round-trip cost", "strike": "Strike"},
        quantities={
            "call_price": Quantity("BS price", 2),
            "total_cost": Quantity("Total cost", 3),
            "turnover_pct": Quantity("Turnover (%)", 2),
        },
        compute=_turnover_cells,
        tolerance=lambda cell, _: tolerances[cell.quantity],
        section="round_trip",
        labels={"round_trip": percent},
        causes={
            "zero-cost": "Ours is the exact limit of Proposition IV. Every printed figure is a "
            "whole multiple of 2^-25 / (10^-5 T), so it is a difference quotient at k = 10^-5, "
            "taken in single precision on a spot of 1."
        },
    )


_WEEKS = {"weeks": "Weeks"}
TABLES = (
    _error_table("I", "Hedging errors without costs", _WEEKS, annualize=True),
    _error_table(
        "II",
        "Hedging errors with costs",
        {"round_trip": "Round-trip cost"} | _WEEKS,
        annualize=True,
    ),
    _turnover_table("III", "1-year calls, revised weekly"),
    _turnover_table("IV", "1-year calls, revised every 4 weeks"),
    _turnover_table("V", "1-year calls, revised every 8 weeks"),
    _turnover_table("VI", "5-year calls, revised every 4 weeks"),
    replace(
        _error_table(
            "VII", "Hedging errors by strategy", _WEEKS | {"strategy": "Strategy"}, annualize=False
        ),
        remark="A: Black-Scholes without costs. B: Black-Scholes with costs. C: Leland with costs. "
        "Our copy of the paper lacks the 3-month column.",
    ),
)
