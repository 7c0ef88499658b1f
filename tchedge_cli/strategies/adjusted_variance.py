"""What Leland's and the risk-reward strategy share: one variance for each sign of gamma."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.black_scholes import NEGLIGIBLE_SD, BlackScholes
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.pricing.two_volatility import two_volatility_surface
from tchedge_cli.strategies.base import DeltaHedger, Hedger, OwnSettings, Strategy
from tchedge_cli.strategies.quote import Quote


class AdjustedVariance(Strategy[OwnSettings]):
    @property
    @abstractmethod
    def variances(self) -> Variances: ...

    @cached_property
    def closed_form(self) -> BlackScholes | None:
        """Black-Scholes at one variance, where gamma keeps one sign or the two are the same."""
        problem, (high, low) = self.problem, self.variances
        is_flat = high.integral(0, problem.end) - low.integral(0, problem.end) < NEGLIGIBLE_SD**2
        if not (is_flat or all(book.is_convex or book.is_concave for book in problem.frame)):
            return None
        variance = high if is_flat or problem.liability.is_convex else low
        return BlackScholes(problem.liability, problem.market, variance)

    @cached_property
    def surface(self) -> Surface:
        return two_volatility_surface(self.problem, self.variances)

    @property
    def model(self) -> BlackScholes | Surface:
        return self.closed_form or self.surface

    def approximations(self) -> Iterator[Quote]:
        if self.closed_form:
            yield self.quote_from(self.closed_form, "closed form")
            return
        now, surface = self.problem.now, self.surface
        method = "two-volatility equation" if surface.floor is None else "obstacle problem"
        for level in (-2, -1):
            yield Quote(surface.value(now, level)[0], surface.delta(now)[0], method)

    def mark(self, tick: Tick) -> Array:
        return self.model.value(tick)

    def hedger(self) -> Hedger:
        return DeltaHedger(self.model.delta)
