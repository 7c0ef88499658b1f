"""What `compare` ranks by, and whether enough paths carry it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.jumps import Jumps
from tchedge_cli.engine import statistics
from tchedge_cli.engine.statistics import Estimate
from tchedge_cli.experiments.summary import FEWEST_EFFECTIVE_PATHS, Result

SURE_ERRORS = 2  # a gap within this many standard errors may be noise
_FEWEST_CARRIERS = 30  # a mean of fewer is not near normal, and its error is a guess
# The tail index up to which two errors covered a score nine times in ten, over 24 seeds. With jumps
# it is lower, since a larger jump than any that was drawn can outweigh all the rest.
_HEAVIEST_TAIL = 0.75
_HEAVIEST_WITH_JUMPS = 0.35

# Each is a cost of hedging, so lower is better on either side, and no premium enters it.
Objective = Callable[[Result], Estimate]
OBJECTIVES: dict[str, Objective] = {
    "indifference": Result.certain_cost,
    "sd": Result.sd_of_cost,
    "es": Result.shortfall_of_cost,
}


@dataclass(frozen=True)
class Score:
    """One result's value of the objective, where lower is better."""

    result: Result
    objective: Objective

    @cached_property
    def estimate(self) -> Estimate:
        return self.objective(self.result)

    @property
    def value(self) -> float:
        return self.estimate.value

    def error(self, estimate: Estimate) -> float:
        """Return an estimate's standard error, or infinity if it has none."""
        error = self.result.error(estimate)
        return math.inf if error is None else error

    @property
    def margin(self) -> float:
        """How far from its estimate the true score may lie, through sampling and rounding."""
        return SURE_ERRORS * self.error(self.estimate) + self.result.rounding

    @cached_property
    def is_sound(self) -> bool:
        """Whether enough paths carry the score for it and its standard error to be trusted."""
        result = self.result
        problem = self.result.problem
        cost = self.result.hedging_cost
        if np.ptp(cost) <= result.rounding:
            # Either nothing is random, or no path reached a strike.
            is_random = problem.market.variance.integral(0.0, problem.end) > 0
            return not (is_random and problem.liability.corners)
        if np.ptp(self.estimate.influence) <= result.rounding:  # the worst paths all cost the same
            return int((cost >= cost.max() - result.rounding).sum()) >= _FEWEST_CARRIERS
        if self.objective is Result.certain_cost and self._has_unreliable_weights:
            return False
        # A history's errors are widened for few windows, so those need only be several apart.
        return self.estimate.carried_by >= max(_FEWEST_CARRIERS, 3 * (result.overlap or 0))

    @property
    def _has_unreliable_weights(self) -> bool:
        """Whether the certainty equivalent's weights are too few, or have too heavy a tail."""
        result = self.result
        if result.effective < FEWEST_EFFECTIVE_PATHS:
            return True
        if result.overlap:  # a history's errors are widened for its tail already
            return False
        heaviest = (
            _HEAVIEST_WITH_JUMPS if isinstance(result.problem.world, Jumps) else _HEAVIEST_TAIL
        )
        return statistics.tail_index(result.hedging_cost, result.present_risk_aversion) > heaviest

    @cached_property
    def floor(self) -> "Score | None":
        """A sound lower bound on this score, or None if there is none.

        A sound score is its own bound. Otherwise the worst costs are capped, which can only lower
        each objective, whatever lies in the tail that no path reached.
        """
        if self.is_sound:
            return self
        outcome = self.result.outcome
        kept = FEWEST_EFFECTIVE_PATHS
        if len(outcome.gain) <= kept:
            return None
        level = -self.result.hedging_cost
        gain = np.maximum(level, np.partition(level, kept)[kept]) - self.result.premium_over_mean
        capped_result = replace(self.result, outcome=outcome._replace(gain=gain))
        capped = Score(capped_result, self.objective)
        return capped if capped.is_sound else None

    @property
    def at_least(self) -> float:
        """A value that the true score is surely above."""
        return self.floor.value - self.floor.margin if self.floor else -math.inf

    def exceeds(self, other: "Score") -> bool:
        """Tell whether this score exceeds the other by more than the noise of their difference."""
        gap = self.estimate.minus(other.estimate)
        return gap.value > SURE_ERRORS * self.error(gap) + self.result.rounding
