"""What Leland's and the risk-reward strategy share: one variance for each sign of gamma."""

from abc import abstractmethod
from functools import cached_property

from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.pricing.leland import Variances
from tchedge_cli.strategies.base import DeltaHedger, Hedger, OwnSettings, Quote, Strategy


class AdjustedVariance(Strategy[OwnSettings]):
    @property
    @abstractmethod
    def variances(self) -> Variances: ...

    @cached_property
    def closed_form(self) -> BlackScholes | None:
        """Black-Scholes at one variance, where gamma keeps one sign or the two are the same."""
        liability, (high, low) = self.problem.liability, self.variances
        if liability.is_convex or high == low:
            return BlackScholes(liability, self.problem.market, high)
        return BlackScholes(liability, self.problem.market, low) if liability.is_concave else None

    @cached_property
    def model(self) -> BlackScholes:
        if self.closed_form is None:
            raise NotCovered("covers only convex and concave books; use black-scholes")
        return self.closed_form

    def quote(self) -> Quote:
        return self.quote_from(self.model, "closed form")

    def mark(self, tick: Tick) -> Array:
        return self.model.value(tick)

    def hedger(self) -> Hedger:
        return DeltaHedger(self.model.delta)
