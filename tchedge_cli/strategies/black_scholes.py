"""Hold the Black-Scholes delta."""

from types import MappingProxyType

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.strategies.base import DeltaHedger, Hedger, Strategy, TimedSettings


class BlackScholesDelta(Strategy[TimedSettings]):
    free_settings = MappingProxyType({"interval": None})

    def hedger(self) -> Hedger:
        return DeltaHedger(self._delta)

    def _delta(self, tick: Tick) -> Array:
        """Once for all the rules on these prices that believe the same."""
        if (key := self._beliefs) not in tick.shared:
            tick.shared[key] = self.black_scholes.delta(tick)
        return tick.shared[key]

    @cached_property
    def _beliefs(self) -> str:
        return repr((self.problem.liability, self.problem.market))
