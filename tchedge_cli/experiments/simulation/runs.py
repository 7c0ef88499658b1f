"""`simulate`: every strategy on the same simulated paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Self

import numpy as np
import pandas as pd

from tchedge_cli import limits
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import MonteCarlo, check_size
from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.experiments.lineup import (
    Solved,
    common_premium,
    covered,
    entries,
    held_to_expiry,
)
from tchedge_cli.experiments.simulation.control import known_payout
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.world import market_marks
from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.pricing.outlook import gross_time_value
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy

_LARGEST_LATE_DIVIDEND = 0.002  # of the spot; it lowers a 20% volatility by 0.04 of a point
_LARGEST_EDGE = 0.01  # of the options' time value: about what 100,000 paths can tell from zero


def check_simulation(scenario: Scenario) -> list[AnyStrategy]:
    """Return the strategies that can trade this scenario, or refuse if none can."""
    problem = held_to_expiry(scenario)
    return [each for _, each in covered(entries(scenario), lambda e: e.ready_to_trade(problem))]


def _warn_of_late_dividends(problem: Problem) -> None:
    """Warn if dividends after the first expiry lower the volatility that its legs meet."""
    market = problem.market
    first_expiry = problem.liability.payoffs[0].expiry
    late = (market.escrow(0.0) - market.escrow(0.0, first_expiry)) / market.spot
    if late > _LARGEST_LATE_DIVIDEND:
        log.warning(
            "simulated prices escrow dividends that follow the first expiry, so those legs meet a "
            "volatility %.1f%% of itself below their own, which favours their seller; simulate "
            "each expiry alone",
            100 * late,
        )


def _warn_of_day_count(scenario: Scenario) -> None:
    """Warn if the day count alone gives the position an edge.

    A volatility on Actual/365 gives another variance than the same one gives moving prices.
    """
    valuation = scenario.valuation
    has_own_level = scenario.world and scenario.world.volatility is not None
    if scenario.market.volatility is None or has_own_level:  # prices then do not move at it
        return
    marks = valuation.marks.european

    def edge_over(leg: Leg, volatility: Curve | None) -> float:
        return marks.of_leg(leg).today() - marks.of_leg(replace(leg, volatility=volatility)).today()

    edge = 0.0
    is_the_markets = False
    for held in valuation.held:
        has_price = held.block.given_price is not None
        if not held.leg.is_on_calendar or (has_price and scenario.world):
            continue
        own = valuation.own_volatility(held)
        gap = edge_over(held.leg, None if own is None else Curve((own + valuation.shift,)))
        if has_price:  # which may already allow for the day count, in whole or in part
            gap = median([0.0, gap, edge_over(held.leg, None)])
        edge += gap * (scenario.sign if held.key.startswith("book.") else 1)
        is_the_markets |= own is None
    time_value = gross_time_value(scenario.problem().marks) if edge else 0.0
    if abs(edge) > _LARGEST_EDGE * time_value and isinstance(scenario.premium(), str):
        fix = "; 'market.day_count: trading' values legs as prices move" if is_the_markets else ""
        log.warning(
            "the day count alone gives you an edge of %+.3g, since volatilities are quoted on "
            "Actual/365 and prices move on trading days%s",
            edge,
            fix,
        )


def monte_carlo(
    scenario: Scenario, strategies: Sequence[AnyStrategy], details: tuple[str, ...] = ()
) -> MonteCarlo:
    """Return the simulation of these strategies, ready to run."""
    settings = scenario.simulation
    problem = scenario.problem().european()
    _warn_of_late_dividends(problem)
    _warn_of_day_count(scenario)
    plan = replace(
        Plan.of(problem, strategies, settings.horizon),
        marks=market_marks(problem),
        details=details,
        marks_at_market=scenario.premium() != "own",
    )
    return MonteCarlo(plan, settings.paths, settings.seed)


@dataclass(frozen=True)
class Simulation:
    """A scenario whose rules are solved, and whose paths are yet to be drawn."""

    scenario: Scenario
    premiums: dict[str, float]  # by strategy
    engine: MonteCarlo

    @classmethod
    def of(cls, scenario: Scenario, details: tuple[str, ...]) -> Self:
        problem = held_to_expiry(scenario)
        lineup = entries(scenario)
        check_size(scenario.simulation.paths, len(lineup) * max(3, 2 + len(details)) // 3, 1)
        premium = common_premium(scenario, problem)
        ready = covered(lineup, lambda entry: entry.solved(problem, premium))
        return cls.of_solved(scenario, {entry.name: each for entry, each in ready}, details)

    @classmethod
    def of_solved(
        cls, scenario: Scenario, solved: dict[str, Solved], details: tuple[str, ...] = ()
    ) -> Self:
        engine = monte_carlo(scenario, [strategy for strategy, _ in solved.values()], details)
        return cls(scenario, {name: premium for name, (_, premium) in solved.items()}, engine)

    def draws_as(self, other: "Simulation") -> bool:
        """Tell whether the two simulations would draw the same paths."""
        ours = self.engine
        theirs = other.engine
        return (
            ours.plan.problem.market == theirs.plan.problem.market
            and self.scenario.world == other.scenario.world
            and ours.paths == theirs.paths
            and ours.seed == theirs.seed
            and np.array_equal(ours.plan.times, theirs.plan.times)
        )


def run_together(simulations: Sequence[Simulation], executor: Executor) -> list[list[Result]]:
    """Run simulations that draw the same paths at once. Each gets what it would get alone."""
    first, *others = (each.engine for each in simulations)
    together = replace(first, companions=tuple(each.plan for each in others))
    outcomes = iter(together.run(executor))
    results = []
    for each in simulations:
        scenario = each.scenario
        problem = scenario.problem()
        payout = known_payout(scenario, problem)
        plain = (
            Result(name, problem, scenario.sign, received, next(outcomes))
            for name, received in each.premiums.items()
        )
        results.append([result.with_control(payout) for result in plain])
    return results


def simulate(scenario: Scenario, executor: Executor, details: tuple[str, ...] = ()) -> list[Result]:
    """Return each strategy's result on the same paths."""
    return run_together([Simulation.of(scenario, details)], executor)[0]


def check_path_rows(scenarios: Sequence[Scenario]) -> None:
    """Refuse a listing of paths that is past the limit."""
    rows = sum(each.simulation.paths * len(entries(each)) for each in scenarios)
    if rows > limits.PATH_ROWS:
        raise InputError(
            f"{option_name('by_path')}: {rows:,} rows are past the limit of {limits.PATH_ROWS:,}; "
            "lower simulation.paths"
        )


def path_rows(results: Sequence[Result]) -> pd.DataFrame:
    """Return each strategy's P&L path by path, with paths counted from 1."""

    paths = len(results[0].pnl)
    tables = [
        {
            "pnl": each.pnl,
            "costs": each.outcome.costs,
            "trades": each.outcome.trades.astype(int),
            "final_spot": each.outcome.details["final_spot"],
            **each.parts,
        }
        for each in results
    ]
    keys = {
        "path": np.repeat(np.arange(1, paths + 1), len(results)),
        "strategy": [result.name for result in results] * paths,
    }
    interleaved = {
        name: np.transpose([each[name] for each in tables]).ravel() for name in tables[0]
    }
    return pd.DataFrame(keys | interleaved)


def simulated_prices(scenario: Scenario) -> pd.DataFrame:
    """Return the paths that `simulate` draws: a row for each path, and a column for each time."""
    engine = monte_carlo(scenario, check_simulation(scenario))
    times = engine.plan.times
    count = engine.paths * len(times)
    if count > limits.STORED_OUTCOMES:
        raise InputError(
            f"simulation.paths: {count:,} prices are past the limit of {limits.STORED_OUTCOMES:,}; "
            "use fewer paths or dates"
        )
    blocks = [np.array([tick.spot for tick in engine.ticks(block)]).T for block in engine.blocks]
    index = pd.RangeIndex(1, engine.paths + 1, name="path")
    columns = pd.Index(times, name="time")
    return pd.DataFrame(np.concatenate(blocks), index=index, columns=columns, copy=False)
