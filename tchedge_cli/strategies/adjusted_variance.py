"""What Leland's and the risk-reward strategy share: one variance for each sign of gamma."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial

from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.errors import NotCovered
from tchedge_cli.marks.base import Greek, Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Tick
from tchedge_cli.numerics.black_scholes import NEGLIGIBLE_SD
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.pricing.outlook import WORTHLESS, time_value_legs
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.pricing.two_volatility import LocalVariances, two_volatility_surface
from tchedge_cli.strategies.base import OwnSettings, Strategy
from tchedge_cli.strategies.hedgers import DeltaHedger, Hedger
from tchedge_cli.strategies.quote import Quote, quote_of
from tchedge_cli.strategies.simplified import Simplified

_FAR_APART = 1.25  # a ratio of volatilities at which the closed form's cost is a tenth off


class AdjustedVariance(Strategy[OwnSettings]):
    """The delta of a value whose variance is raised for sold gamma, and lowered for bought."""

    @property
    @abstractmethod
    def shift(self) -> float:
        """The adjustment for costs: the two variance rates are σ(σ ± shift)."""

    def check(self) -> None:
        if self.problem.world and not self.problem.world.is_local:
            raise NotCovered(
                "with 'model: world' it covers only world.elasticity, since its equation needs a "
                "volatility that the price sets; use minimum-variance or utility"
            )

    def local_variances(self, world: Dynamics) -> LocalVariances:
        """Return how the adjustment follows a volatility that depends on the price."""
        return LocalVariances(world, self.problem.end, self.shift)

    @cached_property
    def variances(self) -> Variances:
        return Variances.adjusted(self.simplified.problem.market.volatility, self.shift)

    @cached_property
    def closed_form(self) -> Marks | None:
        """The marks at one adjusted variance, or None if the equation must be solved.

        One variance is enough where gamma keeps one sign, or where trading is free.
        """
        problem = self.problem
        shift = self.shift
        if problem.world:
            if shift and any(book.corners for book in problem.books):
                return None
            return self.marks
        high, low = Variances.adjusted(problem.market.volatility, shift)
        is_flat = high.integral(0, problem.end) - low.integral(0, problem.end) < NEGLIGIBLE_SD**2
        if not (is_flat or all(map(self._gamma_sign, problem.books))):
            return None
        takes_high = is_flat or self._gamma_sign(problem.liability) > 0

        def adjusted(volatility: Curve) -> Curve:
            variances = Variances.adjusted(volatility, shift)
            return variances.high if takes_high else variances.low

        return self.marks.adjusted_by(adjusted)

    def notes(self) -> Iterator[str]:
        problem = self.problem
        if not (problem.is_skewed and self.closed_form and self.shift):
            return
        market_variance = problem.market.variance.integral
        least_variance = 1e-3 * problem.market.day
        sd_ratios = (
            life.sd / market_variance(0.0, life.payoff.expiry) ** 0.5
            for life in problem.marks.lives(problem.now)
            if life.payoff.corners and market_variance(0.0, life.payoff.expiry) > least_variance
        )
        if any(not 1 / _FAR_APART < ratio < _FAR_APART for ratio in sd_ratios):
            yield (
                "its closed form takes prices to move at each leg's own volatility, which is far "
                "from market.volatility; for the cost of hedging at the market's, use simulate "
                "or utility"
            )

    def _gamma_sign(self, book: Book) -> int:
        """Return 1 if the book's gamma is all sold, -1 if it is all bought, and 0 if it is mixed.

        In a skewed book the closed form and the equation differ, so a worthless leg must not choose
        between them.
        """
        if book.is_convex:
            return 1
        if book.is_concave:
            return -1
        market = self.problem.market
        if (
            book.has_jumps
            or not self.problem.is_skewed
            or self.shift >= min(market.volatility.values)
        ):
            return 0
        marks = self.problem.marks
        options = time_value_legs(marks.of(book)).near.legs
        sold = marks.of(Book(tuple(leg for leg in options if leg.quantity > 0))).today()
        bought = marks.of(Book(tuple(leg for leg in options if leg.quantity < 0))).today()
        if -bought <= WORTHLESS * sold:
            return 1
        if sold <= -WORTHLESS * bought:
            return -1
        return 0

    @cached_property
    def simplified(self) -> Simplified:
        return Simplified(self.problem, self.marks)

    @cached_property
    def surface(self) -> Surface:
        world = self.problem.world
        local = self.local_variances(world) if world else None
        return two_volatility_surface(self.simplified.problem, self.variances, local)

    def _beyond_surface(self, greek: Greek, tick: Tick) -> Array:
        """Return the part of the value or of delta that the solved surface leaves out."""
        if self.surface.is_beyond_marks:
            return self.marks.greek(greek, tick)
        return self.simplified.gap(greek, tick)

    def _solved_delta(self, surface: Surface, tick: Tick) -> Array:
        return surface.delta(self.simplified.tick(tick)) + self._beyond_surface("delta", tick)

    def delta(self, tick: Tick) -> Array:
        if self.closed_form:
            return self.closed_form.delta(tick)
        return self._solved_delta(self.surface, tick)

    def hedger(self) -> Hedger:
        if self.closed_form:
            return DeltaHedger(self.closed_form.delta)
        return DeltaHedger(partial(self._solved_delta, self.surface))

    def approximations(self) -> Iterator[Quote]:
        if self.closed_form:
            yield quote_of(self.closed_form, "closed form")
            return
        now = self.problem.now
        surface = self.surface
        method = "two-volatility equation" if surface.floor is None else "obstacle problem"
        if self.problem.world:
            method += " in the world"
        for level in (-2, -1):  # the surface's two finest grids
            solved = surface.value(self.simplified.tick(now), level)
            value = solved + self._beyond_surface("value", now)
            yield Quote(value[0], self.delta(now)[0], method)

    def mark(self, tick: Tick) -> Array:
        if self.closed_form:
            return self.closed_form.value(tick)
        return self.surface.value(self.simplified.tick(tick)) + self._beyond_surface("value", tick)
