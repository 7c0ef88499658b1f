"""Hold the Black-Scholes delta."""

from types import MappingProxyType

from tchedge_cli.strategies.base import DeltaHedger, Hedger, Strategy, TimedSettings


class BlackScholesDelta(Strategy[TimedSettings]):
    free_settings = MappingProxyType({"interval": None})

    def hedger(self) -> Hedger:
        return DeltaHedger(self.black_scholes.delta)
