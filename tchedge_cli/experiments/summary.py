"""The row of statistics that `simulate`, `compare` and `backtest` give for a strategy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tchedge_cli.engine import statistics
from tchedge_cli.engine.ledger import Outcome
from tchedge_cli.engine.statistics import Estimate
from tchedge_cli.errors import log
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.problem import Problem

COLUMNS = (
    *("strategy", "premium", "mean", "mean_se", "sd", "sd_se", "skew", "kurtosis"),
    *("loss_probability", "var_95", "es_95", "costs", "trades", "break_even"),
    *("indifference", "indifference_se", "skew_se", "kurtosis_se", "loss_probability_se"),
    *("var_95_se", "es_95_se", "costs_se", "trades_se", "break_even_se"),
    *("rmse", "rmse_se"),
)
FEWEST_EFFECTIVE_PATHS = 100


@dataclass(frozen=True)
class Result:
    """One strategy's outcome over many paths."""

    name: str
    problem: Problem
    sign: int  # 1 for a seller, -1 for a buyer
    received: Array | float  # the premium, negative if paid; one a path if it varies
    outcome: Outcome
    samples: str = "paths"

    @property
    def pnl(self) -> Array:
        return self.outcome.gain + self.received

    @property
    def hedging_cost(self) -> Array:
        """What it took to deliver the liability, which no premium affects."""
        return -self.outcome.gain

    @property
    def rounding(self) -> float:
        """Sums of money below this are floating-point noise."""
        return 10 * self.problem.dust * self.problem.market.spot

    @property
    def present_risk_aversion(self) -> float:
        problem = self.problem
        return problem.required_risk_aversion() / problem.market.discount(problem.end)

    @property
    def effective(self) -> float:
        """How many paths carry the certainty equivalent."""
        return statistics.effective_paths(self.hedging_cost, self.present_risk_aversion)

    def certain_cost(self) -> Estimate:
        return statistics.certainty_equivalent(self.hedging_cost, self.present_risk_aversion)

    def estimates(self) -> Iterator[tuple[str, Estimate]]:
        """One at a time, since each holds an array as long as the paths."""
        pnl = self.pnl
        yield "mean", statistics.mean(pnl)
        if len(pnl) > 1:
            yield "sd", statistics.standard_deviation(pnl)
        yield "rmse", statistics.root_mean_square(pnl)
        if pnl.std() > self.rounding:
            yield "skew", statistics.skew(pnl)
            yield "kurtosis", statistics.kurtosis(pnl)
        yield "loss_probability", statistics.mean((pnl < -self.rounding).astype(float))
        yield "var_95", statistics.value_at_risk(-pnl)
        yield "es_95", statistics.expected_shortfall(-pnl)
        yield "costs", statistics.mean(self.outcome.costs)
        yield "trades", statistics.mean(self.outcome.trades)
        yield "break_even", statistics.mean(self.sign * self.hedging_cost)
        if self.problem.risk_aversion is not None:
            yield "indifference", self.certain_cost().times(self.sign)

    def row(self, overlap: float | None = None) -> Row:
        """`overlap` is for windows of a history: how many start in the life of one."""
        row: Row = dict.fromkeys(COLUMNS)
        row |= {"strategy": self.name, "premium": self.sign * float(np.mean(self.received))}
        for name, estimate in self.estimates():
            error = estimate.small_sample_error(overlap) if overlap else estimate.standard_error()
            row |= {name: estimate.value, f"{name}_se": error}
        if self.problem.risk_aversion is not None:
            self._warn_if_carried_by_few(max(overlap or 1, 1))
        return row

    def _warn_if_carried_by_few(self, overlap: float) -> None:
        paths, effective = len(self.outcome.gain), self.effective
        if effective < min(FEWEST_EFFECTIVE_PATHS * overlap, paths / 2):
            log.warning(
                "%s: indifference rests on about %.0f of %s %s, so it and its standard error "
                "understate the risk; use more %s or %s",
                *(self.name, effective, f"{paths:,}", self.samples, self.samples),
                self.problem.lower_risk_aversion(),
            )
