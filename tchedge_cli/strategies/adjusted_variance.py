"""What Leland's and the risk-reward strategy share: one variance for each sign of gamma."""

from abc import abstractmethod
from functools import cached_property

from tchedge_cli.errors import log
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.black_scholes import NEGLIGIBLE_SD, BlackScholes
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.pricing.two_volatility import two_volatility_surface
from tchedge_cli.strategies.base import DeltaHedger, Hedger, OwnSettings, Quote, Strategy


class AdjustedVariance(Strategy[OwnSettings]):
    @property
    @abstractmethod
    def variances(self) -> Variances: ...

    @cached_property
    def closed_form(self) -> BlackScholes | None:
        """Black-Scholes at one variance, where gamma keeps one sign or the two are the same."""
        liability, (high, low), end = self.problem.liability, self.variances, self.problem.end
        if liability.is_convex or high.integral(0, end) - low.integral(0, end) < NEGLIGIBLE_SD**2:
            return BlackScholes(liability, self.problem.market, high)
        return BlackScholes(liability, self.problem.market, low) if liability.is_concave else None

    @cached_property
    def surface(self) -> Surface:
        return two_volatility_surface(self.problem, self.variances)

    @property
    def model(self) -> BlackScholes | Surface:
        return self.closed_form or self.surface

    def quote(self) -> Quote:
        if self.closed_form:
            return self.quote_from(self.closed_form, "closed form")
        now, surface = self.problem.now, self.surface
        method = "obstacle problem" if surface.floor else "two-volatility equation"
        if (error := surface.error(now)[0]) > 2e-5 * now.spot[0] * self.problem.liability.size:
            log.warning("%s: the quote of this book may be off by up to %.2g", method, error)
        return Quote(surface.value(now)[0], surface.delta(now)[0], method, error)

    def mark(self, tick: Tick) -> Array:
        return self.model.value(tick)

    def hedger(self) -> Hedger:
        return DeltaHedger(self.model.delta)
