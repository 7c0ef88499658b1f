"""Hold the Black-Scholes delta."""

from dataclasses import replace
from types import MappingProxyType

from tchedge_cli.model.curve import Curve
from tchedge_cli.model.problem import Problem
from tchedge_cli.strategies.base import DeltaHedger, Hedger, Strategy, TimedSettings
from tchedge_cli.syntax import fields


class DeltaSettings(TimedSettings):
    volatility: fields.Volatility | None = None


class BlackScholesDelta(Strategy[DeltaSettings]):
    settings_type = DeltaSettings
    free_settings = MappingProxyType({"interval": None})

    def __init__(self, settings: DeltaSettings, problem: Problem) -> None:
        super().__init__(settings, problem)
        if settings.volatility is not None:
            variance = Curve((settings.volatility**2,))
            self.black_scholes = replace(self.black_scholes, variance=variance)

    def hedger(self) -> Hedger:
        return DeltaHedger(self.black_scholes.delta)
