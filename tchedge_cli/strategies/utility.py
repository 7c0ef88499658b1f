"""The exact optimum for exponential utility."""

from collections.abc import Iterator
from dataclasses import replace

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import INSTANT, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import fair_value
from tchedge_cli.pricing.envelope import static_bounds
from tchedge_cli.pricing.surface import richardson
from tchedge_cli.pricing.utility.price import Lattice
from tchedge_cli.pricing.utility.rule import STEP_REACH, Policy, optimal_policy
from tchedge_cli.strategies.base import DeltaHedger, Follows, Hedger, ModelSettings, Strategy
from tchedge_cli.strategies.flattening import Flattening
from tchedge_cli.strategies.marking import corrected_mark
from tchedge_cli.strategies.policy_hedger import GridHedger
from tchedge_cli.strategies.quote import Quote

_METHOD = "exact utility"


def _correction(problem: Problem) -> float:
    """From two coarse lattices, which is quick enough to repeat over spots."""
    lattice = Lattice(Flattening(problem).problem)
    return max(richardson(lattice.solved(80).cost, lattice.solved(320).cost), 0.0)


class Utility(Strategy[ModelSettings]):
    settings_type = ModelSettings
    follows = Follows.BETWEEN_SOLUTIONS
    has_band = has_solver = True
    fewest_approximations = 3

    def check(self) -> None:
        problem = self.problem
        problem.required_risk_aversion()
        if problem.liability.has_jumps:
            raise NotCovered("covers only continuous payoffs; for a digital use leland")
        if 0 in problem.market.volatility.levels(problem.end):
            raise NotCovered("needs a positive market.volatility; use black-scholes")
        if (count := count_dates(self.step, problem.end)) > limits.UTILITY_DATES:
            raise NotCovered(
                f"{count:,} dates are past its limit of {limits.UTILITY_DATES:,}; "
                "use a longer interval"
            )

    @cached_property
    def flattening(self) -> Flattening:
        return Flattening(self.problem)

    def notes(self) -> Iterator[str]:
        yield from self.flattening.notes()
        if self.problem.market.drift != self.problem.market.rate:
            yield "its rule is the best at drift = rate; it does not bet on the drift"

    @property
    def _is_frictionless(self) -> bool:
        problem = self.problem
        return not (problem.costs.components and any(book.corners for book in problem.frame))

    def approximations(self) -> Iterator[Quote]:
        problem = self.flattening.problem
        if self._is_frictionless:
            yield replace(self.quote_from(self.black_scholes, _METHOD), volatility=None)
            return
        fair = fair_value(problem)
        # Extrapolation may overshoot what a static hedge costs.
        dearest = static_bounds(problem.liability, problem.market)[1] - fair
        for cost, delta in Lattice(problem).approximations():
            cost = cost if problem.costs.lot else min(cost, dearest)
            yield self.flattening.quote(Quote(fair + max(cost, 0.0), delta, _METHOD))

    def doubts(self) -> Iterator[str]:
        if self.problem.end <= INSTANT:
            return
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
        return optimal_policy(self.flattening.problem, self.dates)

    def hedger(self) -> Hedger:
        if self.problem.end <= INSTANT:
            return DeltaHedger(self.black_scholes.delta)
        return self.flattening.hedger(GridHedger(self.policy, self.flattening.problem))
