"""The marks of a hedger who knows how volatility depends on the price."""

from dataclasses import dataclass

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Greek
from tchedge_cli.marks.model import WorldMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.costs import Costs
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.pricing.two_volatility import LocalVariances, two_volatility_surface
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.simplified import Simplified


@dataclass(frozen=True)
class LocalMarks(WorldMarks):
    """The world's values, by finite differences. The market is complete, so delta hedges them."""

    @cached_property
    def _simplified(self) -> Simplified:
        problem = Problem(
            market=self.market, liability=self.book, costs=Costs(), end=self.book.last_expiry
        )
        twin = problem.european()
        return Simplified(twin, twin.marks)

    @cached_property
    def _surface(self) -> Surface:
        problem = self._simplified.problem
        variance = problem.market.variance
        local = LocalVariances(self.world, problem.end)
        return two_volatility_surface(problem, Variances(variance, variance), local)

    def greek(self, name: Greek, tick: Tick) -> Array:
        if not self.book.corners:
            return super().greek(name, tick)
        solved = getattr(self._surface, name)(self._simplified.tick(tick))
        return solved + self._simplified.gap(name, tick)
