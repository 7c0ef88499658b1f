"""The exact optimum for exponential utility, in the market's dynamics or the world's."""

from collections.abc import Iterator
from dataclasses import replace

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import INSTANT, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.aversion import lower_aversion, required_aversion
from tchedge_cli.pricing.envelope import static_bounds
from tchedge_cli.pricing.surface import richardson
from tchedge_cli.pricing.utility.induction import STEP_REACH, Policy, optimal_policy
from tchedge_cli.pricing.utility.lattice import Lattice
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import Follows, Strategy
from tchedge_cli.strategies.flattening import Flattening
from tchedge_cli.strategies.hedgers import DeltaHedger, Hedger
from tchedge_cli.strategies.marking import corrected_mark
from tchedge_cli.strategies.policy_hedger import PolicyHedger
from tchedge_cli.strategies.quote import Quote, quote_of
from tchedge_cli.strategies.settings import ModelSettings

_METHOD = "exact utility"
_ROUGH, _FINE = 0.5, 0.75  # the fineness of the two grids of a quote on dates; the rule's is 1
_TIGHTER_CUT = STEP_REACH - 1
_LARGEST_TAIL = 0.05  # the share of the cost that may move with the cut, without a warning


def _correction(problem: Problem) -> float:
    """Estimate the cost of hedging from two coarse lattices, quickly enough for many spots."""
    lattice = Lattice(Flattening(problem).problem)
    return max(richardson(lattice.solved(80).cost, lattice.solved(320).cost), 0.0)


class Utility(Strategy[ModelSettings]):
    """The rule is the optimum for its dates. The quote is for continuous trading, if it can be."""

    settings_type = ModelSettings
    has_band = True

    @property
    def follows(self) -> Follows:
        return Follows.BETWEEN_SOLUTIONS

    def check(self) -> None:
        problem = self.problem
        required_aversion(problem)
        if problem.world:
            return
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

    @cached_property
    def policy(self) -> Policy:
        return optimal_policy(self.flattening.problem, self.dates)

    def hedger(self) -> Hedger:
        if self.problem.end <= INSTANT:
            return DeltaHedger(self.problem.marks.delta)
        return self.flattening.hedger(PolicyHedger(self.policy, self.flattening.problem))

    @property
    def _is_frictionless(self) -> bool:
        problem = self.problem
        return not (problem.costs.components and any(book.corners for book in problem.books))

    def approximations(self) -> Iterator[Quote]:
        if self.problem.world and self.problem.end > INSTANT:
            return self._on_dates()
        if self._is_frictionless or self.problem.world:
            return iter([replace(quote_of(self.marks, _METHOD), volatility=None)])
        return self._in_continuous_time()

    def _in_continuous_time(self) -> Iterator[Quote]:
        problem = self.flattening.problem
        fair = problem.marks.today()
        # Extrapolation may overshoot what a static hedge costs.
        dearest = static_bounds(problem.liability, problem.market)[1] - fair
        for count, (cost, delta) in enumerate(Lattice(problem).approximations(), start=1):
            cost = cost if problem.costs.lot else min(cost, dearest)
            quote = Quote(fair + max(cost, 0.0), delta, _METHOD, is_tentative=count < 3)
            yield self.flattening.quote(quote)

    def _on_dates(self) -> Iterator[Quote]:
        fair = replace(quote_of(self.marks), method="exact utility in the world, on its dates")
        yield replace(fair, value=fair.value + self._rough_cost)
        yield replace(fair, value=fair.value + self._cost_on_dates(_FINE))

    def _cost_on_dates(self, fineness: float, cut: float = STEP_REACH) -> float:
        """Return the cost of hedging on the rule's dates, with a free entry and exit."""
        problem = self.flattening.problem
        free = replace(problem, costs=replace(problem.costs, exit=False))
        return optimal_policy(free, self.dates, fineness, cut).cost

    @cached_property
    def _rough_cost(self) -> float:
        return self._cost_on_dates(_ROUGH)

    def mark(self, tick: Tick) -> Array:
        if self._is_frictionless or self.problem.world:
            return super().mark(tick)
        return corrected_mark(self.problem, _correction, tick)

    def notes(self) -> Iterator[str]:
        yield from self.flattening.notes()
        if self.problem.market.drift != self.problem.market.rate:
            yield "its rule is the best at drift = rate; it does not bet on the drift"

    def doubts(self) -> Iterator[str]:
        problem = self.problem
        if problem.end <= INSTANT:
            return
        if problem.world:
            moved = abs(self._cost_on_dates(_ROUGH, _TIGHTER_CUT) - self._rough_cost)
            if moved > _LARGEST_TAIL * abs(self._rough_cost) + 1e-5 * abs(self.marks.today()):
                yield (
                    "its rule and quote rest on where the world's tails are cut; rank rules by "
                    f"--objective sd or es, or use {lower_aversion(problem)}"
                )
        elif self.policy.rests_on_rare_steps:
            yield (
                f"its rule is set by where it cuts each price step, at {STEP_REACH} standard "
                f"deviations; use a shorter interval, or {lower_aversion(problem)}"
            )
        elif self.policy.rests_on_rare_prices:
            yield (
                "its rule and quote rest on prices that are all but out of reach; use "
                + lower_aversion(problem)
            )
