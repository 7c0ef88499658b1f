"""Hold the Black-Scholes delta."""

from types import MappingProxyType

from tchedge_cli.strategies.base import DeltaHedger, Hedger, Strategy, TimedSettings
from tchedge_cli.syntax import fields


class DeltaSettings(TimedSettings):
    volatility: fields.Volatility | None = None


class BlackScholesDelta(Strategy[DeltaSettings]):
    settings_type = DeltaSettings
    free_settings = MappingProxyType({"interval": None})

    def hedger(self) -> Hedger:
        return DeltaHedger(self.black_scholes.delta)
