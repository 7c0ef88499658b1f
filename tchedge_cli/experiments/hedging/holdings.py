"""What the hedger holds, and how a rule's band turns that into a target."""

from dataclasses import dataclass, replace

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.experiments.lineup import position
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.hedgers import Band


@dataclass(frozen=True)
class HedgeHoldings:
    """The hedger's holdings, in units of the underlying.

    Only `tradable` can change. Rules see it with `fixed`: the other hedges, less the delta to keep.
    """

    scenario: Scenario
    holding: float  # of the instrument

    @property
    def units(self) -> float:
        return self.scenario.traded.units

    @property
    def tradable(self) -> float:
        return self.holding * self.units

    @property
    def total(self) -> float:
        return self.tradable + self.scenario.traded.other_hedges

    @property
    def fixed(self) -> float:
        return self.scenario.traded.other_hedges - (self.scenario.target_delta or 0.0)

    @cached_property
    def problem(self) -> Problem:
        """What the rules solve. Lots that `fixed` puts out of step are applied afterwards."""
        problem = replace(position(self.scenario), holding=self.tradable + self.fixed)
        is_in_step = problem.costs.in_lots(np.array(self.fixed)) == self.fixed
        return problem if is_in_step else replace(problem, costs=replace(problem.costs, lot=0.0))

    @cached_property
    def costs(self) -> Costs:
        return self.scenario.problem().costs

    def band(self, strategy: AnyStrategy, tick: Tick, tradable: float) -> Band:
        """Return the rule's band for the tradable units, at each price."""
        band = strategy.hedger().advise(tick, np.full_like(tick.spot, tradable + self.fixed))
        return Band(*(line - self.fixed for line in band))

    def target(self, band: Band, tradable: float) -> Array:
        """Return the whole lots nearest to what the band wants, unless the holding is nearer still.

        So rounding never takes an odd holding further from delta than it is.
        """
        wanted = band.apply(np.full_like(band.lower, tradable))
        rounded = self.costs.in_lots(wanted)
        is_kept = np.abs(wanted - tradable) <= np.abs(wanted - rounded) + self.problem.dust
        return np.where(is_kept, tradable, rounded)
