"""The exact optimum for exponential utility."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from tchedge_cli import limits
from tchedge_cli.errors import NotCovered, log
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.dates import count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.pricing.envelope import static_bounds
from tchedge_cli.pricing.surface import richardson
from tchedge_cli.pricing.utility.price import Lattice
from tchedge_cli.pricing.utility.rule import STEP_REACH, Policy, optimal_policy
from tchedge_cli.strategies.base import Band, Hedger, Strategy, TimedSettings
from tchedge_cli.strategies.marking import corrected_mark
from tchedge_cli.strategies.quote import Quote

_METHOD = "exact utility"


def _correction(problem: Problem) -> float:
    """From two coarse lattices, which is quick enough to repeat over spots."""
    lattice = Lattice(problem)
    return max(richardson(lattice.solved(80).cost, lattice.solved(320).cost), 0.0)


class PolicyHedger(Hedger):
    def __init__(self, policy: Policy, model: BlackScholes, end: float) -> None:
        self.policy, self.model, self.end = policy, model, end
        self.remote = replace(model, book=policy.remote)
        self.near = replace(model, book=model.book + -policy.remote)

    def _shares_per_forward(self, tick: Tick) -> float:
        return self.model.market.shares_per_forward(self.end - tick.time)

    def _remote_delta(self, tick: Tick) -> Array:
        """Options out of reach are hedged at delta once a price comes their way after all."""
        delta = self.remote.delta(tick)
        delta[np.abs(delta) < 1e-6 * self.policy.remote.size] = 0.0
        return delta

    def enter_free(self, tick: Tick) -> Array:
        return np.full_like(tick.spot, self.policy.free_entry * self._shares_per_forward(tick))

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.advise(tick, held).apply(held)

    def advise(self, tick: Tick, held: Array) -> Band:
        policy, grid = self.policy, self.policy.log_forwards
        date = int(np.abs(policy.dates - tick.time).argmin())
        log_growth = np.log(self.model.market.growth(self.end - tick.time))
        place = (tick.log_spot + (log_growth - grid[0])) / (grid[1] - grid[0])
        inside = np.clip(place, 0, len(grid) - 1)
        cell: Indices = np.minimum(inside.astype(np.intp), len(grid) - 2)
        table = policy.bands[date] * self._shares_per_forward(tick)
        lines = table.take(cell, axis=1) + (inside - cell) * np.diff(table).take(cell, axis=1)
        if (beyond := place != inside).any():
            # Past the grid, the band keeps its distance from delta.
            at_edge = np.exp(grid[inside[beyond].astype(np.intp)] - log_growth)
            here, there = (Tick.at(tick.time, spot) for spot in (tick.spot[beyond], at_edge))
            lines[:, beyond] += self.near.delta(here) - self.near.delta(there)
        if policy.remote.legs:
            lines += self._remote_delta(tick)
        band = Band(*lines)
        if policy.flat is None:
            return band
        below, above, stays = policy.flat[date].take(np.rint(inside).astype(np.intp), axis=1)
        band.buy_to[below & ~beyond] = 0.0
        band.sell_to[above & ~beyond] = 0.0
        lines[:, stays & (held == 0) & ~beyond & ((band.lower > 0) | (band.upper < 0))] = 0.0
        return band


class Utility(Strategy[TimedSettings]):
    has_band = True
    fewest_approximations = 3

    def check(self) -> None:
        problem = self.problem
        problem.required_risk_aversion()
        problem.require_costs_within("round_trip", "per_share", "per_trade")
        if problem.liability.has_jumps:
            raise NotCovered("covers only continuous payoffs; for a digital use leland")
        if 0 in problem.market.volatility.levels(problem.end):
            raise NotCovered("needs a positive market.volatility; use black-scholes")
        if (count := count_dates(self.step, problem.end)) > limits.UTILITY_DATES:
            raise NotCovered(
                f"{count:,} dates are past its limit of {limits.UTILITY_DATES:,}; "
                "use a longer interval"
            )
        if problem.market.drift != problem.market.rate:
            log.info("utility: its rule is the best at drift = rate; it does not bet on the drift")

    @property
    def _is_frictionless(self) -> bool:
        problem = self.problem
        return not (problem.costs.components and any(book.corners for book in problem.frame))

    def approximations(self) -> Iterator[Quote]:
        problem = self.problem
        fair = replace(self.quote_from(self.black_scholes, _METHOD), volatility=None)
        if self._is_frictionless:
            yield fair
            return
        # Extrapolation may overshoot what a static hedge costs.
        dearest = static_bounds(problem.liability, problem.market)[1] - fair.value
        for cost, delta in Lattice(problem).approximations():
            yield replace(fair, value=fair.value + max(min(cost, dearest), 0.0), delta=delta)

    def doubts(self) -> Iterator[str]:
        step, price, harmless = self.policy.tails
        if step > harmless:
            yield (
                f"its rule is set by where it cuts each price step, at {STEP_REACH} standard "
                f"deviations; use a shorter interval, or {self.problem.lower_risk_aversion()}"
            )
        elif price > harmless:
            yield (
                "its rule and quote rest on prices that are all but out of reach; use "
                + self.problem.lower_risk_aversion()
            )

    def mark(self, tick: Tick) -> Array:
        if self._is_frictionless:
            return super().mark(tick)
        return corrected_mark(self.problem, _correction, tick)

    @cached_property
    def policy(self) -> Policy:
        return optimal_policy(self.problem, self.dates)

    def hedger(self) -> Hedger:
        return PolicyHedger(self.policy, self.black_scholes, self.problem.end)
