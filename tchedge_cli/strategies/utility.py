"""The exact optimum for exponential utility, in the market's dynamics or the world's."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered, log
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.dates import INSTANT, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.aversion import lower_aversion, required_aversion
from tchedge_cli.pricing.envelope import static_bounds
from tchedge_cli.pricing.outlook import WORTHLESS
from tchedge_cli.pricing.utility.induction import STEP_REACH, Policy, optimal_policy
from tchedge_cli.pricing.utility.lattice import Lattice
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import Strategy, VolatilityTracking
from tchedge_cli.strategies.exercise_decay import exercise_decay
from tchedge_cli.strategies.hedgers import DeltaHedger, Hedger
from tchedge_cli.strategies.marking import corrected_mark
from tchedge_cli.strategies.policy_hedger import DifferenceHedger, PolicyHedger
from tchedge_cli.strategies.quote import ERROR_LIMIT, Quote, negligible, quote_of
from tchedge_cli.strategies.settings import DriftSettings
from tchedge_cli.strategies.simplified import Simplified

_METHOD = "exact utility"
_ON_DATES = (
    "impact depends on how often you trade, so its quote is for its own dates, and includes the "
    "risk between them"
)
_CONTINUOUS = (
    f"its quote is for continuous trading, which here leaves out impact worth under "
    f"{ERROR_LIMIT:.0%} of the cost of hedging"
)
# The fineness of the two grids of a quote on dates. That of the rule's own grid is 1.
_ROUGH = 0.5
_FINE = 0.75
_TIGHTER_CUT = STEP_REACH - 1
_LARGEST_TAIL = 0.05  # the share of the cost that may move with the cut, without a warning


def _correction(problem: Problem) -> float:
    """Estimate the cost of hedging from two coarse lattices, quickly enough for many spots."""
    simple = problem.without_dividends()
    cost = Lattice(simple).rough_cost()
    if problem.invests:
        return cost - Lattice(simple.without_book()).rough_cost()
    return max(cost, 0.0)


class Utility(Strategy[DriftSettings]):
    """The rule that maximises expected exponential utility, trading only on its dates.

    The quote is for continuous trading, unless a world or price impact ties it to those dates.
    """

    settings_type = DriftSettings
    has_band = True

    @property
    def follows(self) -> VolatilityTracking:
        return VolatilityTracking.BETWEEN_SOLUTIONS

    def check(self) -> None:
        problem = self.problem
        required_aversion(problem)
        if problem.liability.has_jumps:
            raise NotCovered("covers only continuous payoffs; for a digital use leland")
        if problem.world:
            return
        if problem.invests and problem.costs.impact:
            raise NotCovered(
                "with costs.impact its trades have no band, so use_drift has none to subtract; "
                "turn it off"
            )
        if 0 in problem.market.volatility.levels(problem.end):
            raise NotCovered("needs a positive market.volatility; use black-scholes")
        count = count_dates(self.step, problem.end)
        if count > limits.UTILITY_DATES:
            raise NotCovered(
                f"{count:,} dates are past its limit of {limits.UTILITY_DATES:,}; "
                "use a longer interval"
            )

    @cached_property
    def simplified(self) -> Simplified:
        problem = self.problem
        if problem.invests:  # the book's own holding is in lots, and not the investor's whole one
            problem = replace(problem, costs=replace(problem.costs, lot=0.0), holding=0.0)
        return Simplified(problem, self.marks)

    @cached_property
    def policy(self) -> Policy:
        return optimal_policy(self.simplified.problem, self.dates)

    def hedger(self) -> Hedger:
        if self.problem.end <= INSTANT:
            return DeltaHedger(self.problem.marks.delta)
        if self.problem.invests:
            return self.simplified.hedger(self._difference, decay=self._exercise_decay)
        simple = PolicyHedger(self.policy, self.simplified.problem)
        return self.simplified.hedger(simple, decay=self._exercise_decay)

    @cached_property
    def _exercise_decay(self) -> Callable[[Tick], Array] | None:
        def cost_ahead(tick: Tick) -> Array:
            if self.problem.invests:  # most of its programme's value is the investor's own
                return np.zeros_like(tick.spot)
            return self._cost_ahead(self.policy, tick)

        return exercise_decay(self.simplified, self.dates, cost_ahead)

    @cached_property
    def _difference(self) -> DifferenceHedger:
        problem = self.simplified.problem
        with_book = self.policy
        without_book = optimal_policy(problem.without_book(), self.dates)
        return DifferenceHedger(with_book, without_book, problem)

    def _lattices(self, is_all_in: bool) -> list[Lattice]:
        """Return the book's lattice, and for an investor the one without it, to be subtracted."""
        problem = self.simplified.problem
        posed = [problem, problem.without_book()] if problem.invests else [problem]
        return [Lattice(each, is_all_in) for each in posed]

    @cached_property
    def _free_lattices(self) -> list[Lattice]:
        """The lattices on which the first trade and the unwind cost nothing."""
        return self._lattices(is_all_in=False)

    def cost_of_ends(self, costs: Costs) -> float:
        """Solve again with the ends charged. The difference needs only coarse grids."""
        problem = self.simplified.problem
        has_one_end = len(problem.liability.payoffs) == 1
        if problem.end <= INSTANT or not costs.components:
            return super().cost_of_ends(costs)
        if has_one_end and not (costs.entry or costs.exit):
            return 0.0
        if problem.world or costs.impact:
            return optimal_policy(problem, self.dates, _ROUGH).cost_all_in - self._rough_cost
        pairs = zip(self._lattices(is_all_in=True), self._free_lattices, strict=True)
        ours, *alone = (all_in.rough_cost() - free.rough_cost() for all_in, free in pairs)
        return ours - sum(alone)

    @property
    def _is_frictionless(self) -> bool:
        problem = self.problem
        has_gamma = any(payoff.corners for book in problem.books for payoff, _ in book.parts)
        return not (problem.costs.components and has_gamma)

    def approximations(self) -> Iterator[Quote]:
        if self.problem.end > INSTANT and (self.problem.world or self._impact_needs_dates):
            return self._on_dates()
        if self._is_frictionless or self.problem.world:
            return iter([replace(quote_of(self.marks, _METHOD), volatility=None)])
        return self._in_continuous_time()

    def _in_continuous_time(self) -> Iterator[Quote]:
        """Yield the quote for continuous trading, from ever finer lattices."""
        problem = self.simplified.problem
        fair = problem.marks.today()
        # Extrapolation may overshoot what a static hedge costs.
        dearest = static_bounds(problem.liability, problem.market)[1] - fair
        solved = zip(*(each.approximations() for each in self._free_lattices), strict=True)
        for count, ((cost, delta), *alone) in enumerate(solved, start=1):
            if not math.isfinite(cost):
                raise NotCovered(
                    f"its disutility is past the range of numbers; use {lower_aversion(problem)}"
                )
            if alone:
                cost = cost - alone[0].cost
                delta = delta - alone[0].delta
            elif problem.costs.lot:
                cost = max(cost, 0.0)
            else:
                cost = max(min(cost, dearest), 0.0)
            quote = Quote(fair + cost, delta, _METHOD, is_tentative=count < 3)
            yield self.simplified.quote(quote)

    def _on_dates(self) -> Iterator[Quote]:
        """Yield the quote for trading on the rule's dates, from a rough grid and a finer one."""
        where = " in the world" if self.problem.world else ""
        method = f"{_METHOD}{where}, on its dates"
        fair = replace(quote_of(self.marks), method=method, volatility=None)
        yield replace(fair, value=fair.value + self._rough_cost)
        yield replace(fair, value=fair.value + self._quoted_policy.cost)

    def _free_ends(self, problem: Problem, fineness: float, cut: float = STEP_REACH) -> Policy:
        """Solve on the rule's dates, as a quote does: with a free entry and a free exit."""
        costs = replace(problem.costs, exit=False)
        start = problem.marks.delta(problem.now)[0]
        free = replace(problem, costs=costs, holding=start)
        return optimal_policy(free, self.dates, fineness, cut)

    @cached_property
    def _impact_needs_dates(self) -> bool:
        """Whether continuous trading would dodge much of the impact, by splitting every trade."""
        whole = self.simplified.problem
        if not whole.costs.impact or self._is_frictionless:
            return False
        for book in whole.books:
            problem = replace(whole, liability=book)
            no_impact = replace(problem, costs=replace(problem.costs, impact=0.0))
            on_dates = self._free_ends(problem, _ROUGH).cost
            without = self._free_ends(no_impact, _ROUGH).cost
            # With a fee, trades are not split, so the continuous quote sees some of the impact.
            seen = _correction(problem) - _correction(no_impact) if whole.costs.fee else 0.0
            missed = on_dates - without - seen
            if missed > max(ERROR_LIMIT * on_dates, negligible(book, whole.market)):
                return True
        return False

    @cached_property
    def _rough_cost(self) -> float:
        return self._free_ends(self.simplified.problem, _ROUGH).cost

    def mark(self, tick: Tick) -> Array:
        if self.problem.world or self._impact_needs_dates:
            fair = super().mark(tick)
            return fair + self._cost_ahead(self._quoted_policy, self.simplified.tick(tick))
        if self._is_frictionless:
            return super().mark(tick)
        return corrected_mark(self.problem, _correction, tick)

    @cached_property
    def _quoted_policy(self) -> Policy:
        return self._free_ends(self.simplified.problem, _FINE)

    def _cost_ahead(self, policy: Policy, tick: Tick) -> Array:
        """Return what hedging on the remaining dates will cost, in the money of that time."""
        market = self.problem.market
        end = self.problem.end
        times = policy.grid.times
        log_forward = tick.log_spot + math.log(market.growth(end, tick.time))
        index = min(int(np.searchsorted(times, tick.time, side="right")), len(times) - 1)
        before, after = (
            policy.grid.at(n).place(log_forward, tick.state).read(policy.costs_ahead[n])
            for n in (index - 1, index)
        )
        share = (tick.time - times[index - 1]) / (times[index] - times[index - 1])
        return market.discount(end, tick.time) * (before + share * (after - before))

    def notes(self) -> Iterator[str]:
        if self.problem.market.drift != self.problem.market.rate and not self.problem.invests:
            yield "its rule is the best at drift = rate; use_drift makes it allow for the drift"
        if self.problem.invests:
            yield (
                "with use_drift its all-in quotes are those of an investor who holds shares for "
                "their return anyway, and whose own trades the hedge can offset"
            )

    def doubts_of(self, quote: Quote, owed: Book) -> Iterator[str]:
        if self.problem.costs.impact and not self.problem.world and self.problem.end > INSTANT:
            log.info("utility: %s", _ON_DATES if self._impact_needs_dates else _CONTINUOUS)
        return super().doubts_of(quote, owed)

    def doubts(self) -> Iterator[str]:
        problem = self.problem
        if problem.end <= INSTANT:
            return
        if problem.invests:
            band = self._difference.difference(self.simplified.tick(problem.now))
            if band.upper[0] < band.lower[0] - WORTHLESS * problem.liability.size:
                yield (
                    "the drift outweighs the book's gamma, so its band is floored at zero and its "
                    "rule trades more than its quote allows for; turn off use_drift"
                )
        if problem.world:
            tighter = self._free_ends(self.simplified.problem, _ROUGH, _TIGHTER_CUT)
            moved = abs(tighter.cost - self._rough_cost)
            if moved > _LARGEST_TAIL * abs(self._rough_cost) + 1e-5 * abs(self.marks.today()):
                yield (
                    "its rule and quote rest on where the world's tails are cut; rank rules by "
                    f"sd or expected shortfall, or use {lower_aversion(problem)}"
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
