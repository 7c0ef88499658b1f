"""The row of statistics that `simulate`, `compare` and `backtest` give for a strategy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from typing import Any

import numpy as np

from tchedge_cli.engine import statistics
from tchedge_cli.engine.ledger import Outcome
from tchedge_cli.engine.statistics import Estimate
from tchedge_cli.errors import log, of_columns
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.model.arrays import Array
from tchedge_cli.pricing.aversion import lower_aversion
from tchedge_cli.problem import Problem

COLUMNS = (
    "strategy",
    "premium",
    "mean",
    "mean_se",
    "sd",
    "sd_se",
    "skew",
    "kurtosis",
    "loss_probability",
    "var_95",
    "es_95",
    "costs",
    "trades",
    "break_even",
    "indifference",
    "indifference_se",
    "skew_se",
    "kurtosis_se",
    "loss_probability_se",
    "var_95_se",
    "es_95_se",
    "costs_se",
    "trades_se",
    "break_even_se",
    "rmse",
    "rmse_se",
)
PART_COLUMNS = ("pnl_edge", "pnl_gamma_theta", "pnl_vega", "pnl_delta", "pnl_costs")
MAIN_COLUMNS = ("mean", "sd", "costs", "indifference", "trades")  # those that matter most, first
TAIL_COLUMNS = ("var_99", "var_99_se", "es_99", "es_99_se", "worst")
MARKET_COLUMNS = ("market_correlation", "market_correlation_se")
FEWEST_EFFECTIVE_PATHS = 100


def pnl_parts(explained: Mapping[str, Any], received: Any, costs: Any) -> dict[str, Any]:
    """Return `PART_COLUMNS`, from what an `Explainer` found."""
    parts = {**explained, "pnl_edge": received - explained["opening_mark"], "pnl_costs": -costs}
    return {name: parts[name] for name in PART_COLUMNS}


def columns_of(explained: bool) -> tuple[str, ...]:
    """Return the columns of a summary, with the parts of P&L if it is `explained`."""
    if not explained:
        return COLUMNS
    parts = (name + end for name in PART_COLUMNS for end in ("", "_se"))
    return (*COLUMNS, *parts)


@dataclass(frozen=True)
class Result:
    """One strategy's outcome over many paths."""

    name: str
    problem: Problem
    sign: int  # 1 for a seller, -1 for a buyer
    received: Array | float  # the premium, negative if paid; one a path if it varies
    outcome: Outcome
    overlap: float | None = None  # for windows of a history: how many start in the life of one
    premium_over_mean: Array | float = 0.0  # each window's market value less their mean
    control: Array | None = None  # a variate whose true mean is zero, if one is used

    def with_control(self, payout: float | None) -> "Result":
        """Return the result with a control variate, given the mean of what the liability pays.

        The variate is P&L before costs, less its known mean.
        """
        if payout is None:
            return self
        control = self.outcome.gain + self.outcome.costs + payout
        return replace(self, control=control) if control.std() > self.rounding else self

    @property
    def pnl(self) -> Array:
        return self.outcome.gain + self.received

    @property
    def hedging_cost(self) -> Array:
        """What it took to deliver the liability, which no premium affects."""
        return -self.outcome.gain - self.premium_over_mean

    @property
    def rounding(self) -> float:
        """Sums of money below this are floating-point noise."""
        return 10 * self.problem.dust * self.problem.market.spot

    @property
    def present_risk_aversion(self) -> float:
        """The risk aversion per unit of today's money, in which results are measured."""
        problem = self.problem
        return problem.aversion / problem.market.discount(problem.end)

    @property
    def effective(self) -> float:
        """How many paths carry the certainty equivalent."""
        return statistics.effective_paths(self.hedging_cost, self.present_risk_aversion)

    def certain_cost(self) -> Estimate:
        """Return the sure cost that the hedger finds as bad as the random cost of hedging."""
        plain = statistics.certainty_equivalent(self.hedging_cost, self.present_risk_aversion)
        return plain.controlled(self.control)

    def mean_cost(self) -> Estimate:
        return statistics.mean(self.hedging_cost).controlled(self.control)

    def sd_of_cost(self) -> Estimate:
        return statistics.standard_deviation(self.hedging_cost).controlled(self.control)

    def shortfall_of_cost(self, tail: float = statistics.TAIL) -> Estimate:
        return statistics.expected_shortfall(self.hedging_cost, tail).controlled(self.control)

    @property
    def parts(self) -> dict[str, Array]:
        """The parts of the P&L on each path, which are empty unless it was explained."""
        details = self.outcome.details
        if "opening_mark" not in details:
            return {}
        return pnl_parts(details, self.received, self.outcome.costs)

    def error(self, estimate: Estimate) -> float | None:
        """Return an estimate's standard error, allowing for any overlap of windows."""
        if self.overlap:
            return estimate.small_sample_error(self.overlap)
        return estimate.standard_error()

    def estimates(self) -> Iterator[tuple[str, Estimate]]:
        """Yield each statistic in turn, since each holds an array as long as the paths."""
        pnl = self.pnl
        yield "mean", statistics.mean(pnl).controlled(self.control)
        if len(pnl) > 1:
            yield "sd", statistics.standard_deviation(pnl).controlled(self.control)
        yield "rmse", statistics.root_mean_square(pnl)
        if pnl.std() > self.rounding:
            yield "skew", statistics.skew(pnl)
            yield "kurtosis", statistics.kurtosis(pnl)
        yield "loss_probability", statistics.mean((pnl < -self.rounding).astype(float))
        yield "var_95", statistics.value_at_risk(-pnl).controlled(self.control)
        yield "es_95", statistics.expected_shortfall(-pnl).controlled(self.control)
        yield "costs", statistics.mean(self.outcome.costs).controlled(self.control)
        yield "trades", statistics.mean(self.outcome.trades)
        yield "break_even", self.mean_cost().times(self.sign)
        if self.problem.risk_aversion is not None:
            yield "indifference", self.certain_cost().times(self.sign)

    def row(self) -> Row:
        row: Row = dict.fromkeys(COLUMNS)
        row |= {"strategy": self.name, "premium": self.sign * float(np.mean(self.received))}
        parts = (
            (name, statistics.mean(part).controlled(self.control))
            for name, part in self.parts.items()
        )
        for name, estimate in chain(self.estimates(), parts):
            row |= {name: estimate.value, f"{name}_se": self.error(estimate)}
        return row

    def tail(self) -> Row:
        """Return `TAIL_COLUMNS`. A history's worst window is a fact, and has no error."""
        loss = -self.pnl
        row: Row = {}
        for name, statistic in (
            ("var_99", statistics.value_at_risk),
            ("es_99", statistics.expected_shortfall),
        ):
            estimate = statistic(loss, statistics.FAR_TAIL).controlled(self.control)
            row |= {name: estimate.value, f"{name}_se": self.error(estimate)}
        row["worst"] = float(loss.max())
        return row if self.overlap else row | {"worst_se": statistics.error_of_worst(loss)}

    def against_market(self) -> Row:
        """Return the correlation of P&L with the final price, if both vary."""
        pnl = self.pnl
        prices = self.outcome.details["final_spot"]
        if pnl.std() <= self.rounding or prices.std() <= 1e-12 * prices.mean():
            return dict.fromkeys(MARKET_COLUMNS)
        estimate = statistics.correlation(pnl, prices)
        return dict(zip(MARKET_COLUMNS, (estimate.value, self.error(estimate)), strict=True))

    @property
    def is_carried_by_few(self) -> bool:
        """Whether too few paths carry the certainty equivalent for it to be trusted."""
        if self.problem.risk_aversion is None:
            return False
        least = FEWEST_EFFECTIVE_PATHS * max(self.overlap or 1, 1)
        return self.effective < min(least, len(self.outcome.gain) / 2)


def extended(summary: Row, own: Row) -> Row:
    """Add a command's own columns before `rmse`, where scripts that count columns expect them."""
    leading = dict(takewhile(lambda item: item[0] != "rmse", summary.items()))
    return leading | own | summary


def rows_of(results: Sequence[Result]) -> list[Row]:
    """Return each result's statistics, with one warning for all unreliable `indifference`."""
    if few := [result for result in results if result.is_carried_by_few]:
        first = few[0]
        counts = sorted(round(result.effective) for result in few)
        log.warning(
            "%s: indifference rests on about %s of %s %s, so it and its standard error understate "
            "the risk; go by sd or es_95, or use %s",
            ", ".join(result.name for result in few),
            " to ".join(map(str, sorted({counts[0], counts[-1]}))),
            f"{len(first.pnl):,}",
            "windows" if first.overlap else "paths",
            lower_aversion(first.problem),
            extra=of_columns("indifference", "score"),
        )
    return [result.row() for result in results]
