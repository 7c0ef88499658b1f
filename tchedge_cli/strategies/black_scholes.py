"""Hold the delta of the marks: Black-Scholes's, or the hedge with the least variance in a world."""

from types import MappingProxyType

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.strategies.base import Strategy
from tchedge_cli.strategies.hedgers import DeltaHedger, Hedger
from tchedge_cli.strategies.settings import TimedSettings


class BlackScholesDelta(Strategy[TimedSettings]):
    """Go back to the marks' delta at every date."""

    free_settings = MappingProxyType({"interval": None})

    def hedger(self) -> Hedger:
        return DeltaHedger(self._delta)

    def _delta(self, tick: Tick) -> Array:
        """Return delta, which is computed once for all the rules with the same marks and prices."""
        key = self._beliefs
        if key not in tick.shared:
            tick.shared[key] = self.marks.delta(tick)
        return tick.shared[key]

    @cached_property
    def _beliefs(self) -> str:
        """A key that is equal for rules whose marks are equal."""
        return repr(self.marks)


class MinimumVarianceSettings(TimedSettings):
    """The keys of `minimum-variance`, which always hedges by the world."""

    @property
    def knows_world(self) -> bool:
        return True


class MinimumVariance(BlackScholesDelta):
    """The same rule with a world's marks, whose delta is the hedge with the least variance."""

    settings_type = MinimumVarianceSettings
