"""What Leland's and the risk-reward strategy share: one variance for each sign of gamma."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

from tchedge_cli.caching import cached_property
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.pricing.two_volatility import two_volatility_surface
from tchedge_cli.strategies.base import OwnSettings, Strategy
from tchedge_cli.strategies.flattening import Flattening
from tchedge_cli.strategies.hedgers import DeltaHedger, Hedger
from tchedge_cli.strategies.quote import Quote, quote_of


class AdjustedVariance(Strategy[OwnSettings]):
    @property
    @abstractmethod
    def shift(self) -> float:
        """The variance rates are σ(σ ± this)."""

    @cached_property
    def variances(self) -> Variances:
        return Variances.adjusted(self.problem.market.volatility, self.shift)

    @cached_property
    def closed_form(self) -> Marks | None:
        """Black-Scholes at one variance, where gamma keeps one sign or the two are the same."""
        problem, (high, low), shift = self.problem, self.variances, self.shift
        is_flat = high.integral(0, problem.end) - low.integral(0, problem.end) < NEGLIGIBLE_SD**2
        if not (is_flat or all(book.is_convex or book.is_concave for book in problem.books)):
            return None
        side = 0 if is_flat or problem.liability.is_convex else 1
        return replace(self.marks, adjusted=lambda each: Variances.adjusted(each, shift)[side])

    @cached_property
    def flattening(self) -> Flattening:
        return Flattening(self.problem)

    @cached_property
    def surface(self) -> Surface:
        return two_volatility_surface(self.flattening.problem, self.variances)

    def delta(self, tick: Tick) -> Array:
        if self.closed_form:
            return self.closed_form.delta(tick)
        return self.surface.delta(self.flattening.tick(tick))

    def approximations(self) -> Iterator[Quote]:
        if self.closed_form:
            yield quote_of(self.closed_form, "closed form")
            return
        now, surface = self.flattening.problem.now, self.surface
        method = "two-volatility equation" if surface.floor is None else "obstacle problem"
        for level in (-2, -1):
            yield self.flattening.quote(
                Quote(surface.value(now, level)[0], surface.delta(now)[0], method)
            )

    def notes(self) -> Iterator[str]:
        if not self.closed_form:
            yield from self.flattening.notes()

    def mark(self, tick: Tick) -> Array:
        if self.closed_form:
            return self.closed_form.value(tick)
        return self.surface.value(self.flattening.tick(tick)) + self.flattening.gap("value", tick)

    def hedger(self) -> Hedger:
        if self.closed_form:
            return DeltaHedger(self.closed_form.delta)
        return self.flattening.hedger(DeltaHedger(self.surface.delta))
