"""Hedges that know the world: the minimum-variance hedge, and a band round it."""

from collections.abc import Iterator

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.model.world import World
from tchedge_cli.pricing.band_shape import optimal_band
from tchedge_cli.pricing.fourier import world_value
from tchedge_cli.pricing.world_model import WorldModel
from tchedge_cli.strategies.base import (
    Band,
    BandHedger,
    DeltaHedger,
    Follows,
    Hedger,
    Strategy,
    TimedSettings,
)
from tchedge_cli.strategies.black_scholes import BlackScholesDelta
from tchedge_cli.strategies.quote import Quote
from tchedge_cli.strategies.whalley_wilmott import WhalleyWilmott


class InWorld(Strategy[TimedSettings]):
    """For a world with Heston or jumps. In a lognormal one, the plain rule takes its volatility."""

    follows = Follows.NEVER

    def check(self) -> None:
        problem, world = self.problem, self.world
        if world.resample:
            raise NotCovered(
                "a resampled world has no model to hedge by; use a rule that takes the market's"
            )
        if problem.liability.has_jumps:
            raise NotCovered(
                "in this world it covers only continuous payoffs; for a digital use leland"
            )
        if world.heston and self.settings.volatility is not None:
            raise NotCovered("under Heston it sees the true volatility; remove its own")
        if not world.heston and 0 in world.volatility.levels(problem.end):
            raise NotCovered("needs a positive world.volatility; use black-scholes")

    @property
    def world(self) -> World:
        assert self.problem.world is not None
        return self.problem.world

    @cached_property
    def model(self) -> WorldModel:
        return WorldModel(self.problem, self.world)

    @cached_property
    def fair(self) -> float:
        return world_value(self.problem.liability, self.problem.market, self.world)

    def approximations(self) -> Iterator[Quote]:
        yield Quote(
            self.fair, self.model.hedge(self.problem.now)[0], "the world's value, without costs"
        )

    def mark(self, tick: Tick) -> Array:
        return self.model.value(tick)


class MinimumVariance(InWorld):
    free_settings = BlackScholesDelta.free_settings

    def hedger(self) -> Hedger:
        return DeltaHedger(self.model.hedge)


class BandInWorld(InWorld):
    has_band = True

    def check(self) -> None:
        super().check()
        if getattr(self.settings, "use_drift", False):
            raise NotCovered("use_drift does not go with 'model: world'; turn it off")
        self.plain = WhalleyWilmott(self.settings, self.problem)  # type: ignore[arg-type]

    def doubts(self) -> Iterator[str]:
        return self.plain.doubts()

    def hedger(self) -> Hedger:
        return BandHedger(self.band)

    def band(self, tick: Tick) -> Band:
        hedge, tolerance = self.model.hedge(tick), self.plain.asymptotics.tolerance(tick.time)
        return Band.around(
            hedge,
            *optimal_band(self.problem.costs, tick.spot, self.model.churn(tick, hedge), tolerance),
        )
