"""`backtest`: the ledger on rolling windows of a price history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tchedge_cli import limits
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Outcome, Plan, run_ledger
from tchedge_cli.engine.monte_carlo import BLOCK_PATHS
from tchedge_cli.engine.paths import historical_paths
from tchedge_cli.engine.statistics import TAIL, independent_samples
from tchedge_cli.errors import InputError, located, log
from tchedge_cli.experiments.lineup import Entry, covered, entries, position
from tchedge_cli.experiments.summary import Result
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import UNITS_PER_YEAR, spell_time
from tchedge_cli.model.history import History
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.syntax.quantities import parse_time, parse_whole

# Windows whose trailing volatilities round alike share one solution of each strategy. Rounding
# moves an estimate by at most 1% of itself; a year of daily returns leaves it 4.5% uncertain.
VOLATILITY_RATIO = 1.02
FEWEST_INDEPENDENT_WINDOWS = 10


def _rows_in(length: str | int, history: History, option: str) -> int:
    """A count of rows, or a time such as 3m."""
    try:
        if str(length).strip()[-1:].isalpha():
            rows = round(parse_time(length) * history.periods_per_year)
        else:
            rows = parse_whole(length)
    except ValueError:
        rows = 0
    if not 1 <= rows <= limits.PRICE_ROWS:
        raise InputError(f"{option}: give a number of rows such as 63, or a time such as 3m")
    return rows


def _warn_of_unreliable_errors(rows: list[Row], independent: float) -> None:
    """Name the columns in which two errors cover the truth less than nine times in ten."""
    fix = "use a longer history or a shorter expiry"
    too_few = f"the history holds about {independent:.2g} independent window(s), too few for"
    if independent < FEWEST_INDEPENDENT_WINDOWS:
        log.warning("%s reliable standard errors; %s", too_few, fix)
        return
    if round(independent) * TAIL < 1:  # not one whole window lies in the tail
        log.warning("%s reliable errors of sd, var_95 and es_95; %s", too_few, fix)
    for row in rows:
        if min(row["loss_probability"], 1 - row["loss_probability"]) * independent < 1:
            log.warning(
                "%s: nearly all windows gain or all lose, so the error of loss_probability is "
                "unreliable; %s",
                *(row["strategy"], fix),
            )
    if any(row["kurtosis"] is not None for row in rows):
        log.warning("the error of kurtosis is unreliable: it rests on tails that few histories see")


@dataclass(frozen=True)
class Backtest:
    scenario: Scenario
    history: History
    step: int = 1  # rows between the starts of windows
    trailing: int = 0  # returns in the estimate of volatility; 0 for the configured one

    @classmethod
    def of(
        cls, scenario: Scenario, history: History, step: str | int, trailing: str | int | None
    ) -> "Backtest":
        returns = 0 if trailing is None else _rows_in(trailing, history, "--trailing")
        if returns == 1:
            raise InputError("--trailing: one return has no volatility; give 2 rows or more")
        return cls(scenario, history, _rows_in(step, history, "--step"), returns)

    def _on_rows(self, time: float, what: str) -> float:
        period = self.history.period
        if (rows := round(time / period)) < 1:
            raise InputError(
                f"{what} of {spell_time(time)} is shorter than a row of {self.history.source}, "
                f"which is {spell_time(period)}; use finer prices"
            )
        if abs(rows - time / period) > 1e-6:
            log.info("%s of %s is rounded to %d rows", what, spell_time(time), rows)
        return rows * period

    @cached_property
    def problem(self) -> Problem:
        posed = position(self.scenario)
        legs = (
            replace(leg, expiry=self._on_rows(leg.expiry, "the expiry"))
            for leg in posed.liability.legs
        )
        liability = Book(tuple(legs))
        return replace(
            posed, liability=liability, end=liability.last_expiry, period=self.history.period
        )

    @cached_property
    def horizon(self) -> float:
        given = self.scenario.simulation.horizon
        return self._on_rows(given, "simulation.horizon") if given else self.problem.end

    @property
    def length(self) -> int:
        """The periods in one window."""
        return round(self.horizon / self.history.period)

    @cached_property
    def starts(self) -> Indices:
        rows, needed = len(self.history.prices), self.trailing + self.length + 1
        if rows < needed:
            shorter = "expiry or --trailing" if self.trailing else "expiry"
            raise InputError(
                f"{self.history.source} has {rows:,} prices, and one window needs {needed:,}; use "
                f"a longer history, or a shorter {shorter}"
            )
        return np.arange(self.trailing, rows - self.length, self.step)

    @cached_property
    def volatilities(self) -> Array | None:
        """For each window, from the returns up to its first day."""
        if not self.trailing:
            return None
        estimates = self.history.trailing_volatility(self.trailing)[self.starts - self.trailing]
        if estimates.max() ** 2 * self.problem.end > limits.TOTAL_VARIANCE:
            raise InputError(
                f"--trailing: the estimate reaches {estimates.max():.0%} at "
                f"{self.history.label(self.starts[estimates.argmax()])}; check the prices there"
            )
        notches = np.round(np.log(np.maximum(estimates, 1e-6)) / np.log(VOLATILITY_RATIO))
        return np.where(estimates > 1e-6, VOLATILITY_RATIO**notches, 0.0)

    @cached_property
    def lineup(self) -> list[Entry]:
        ready = covered(entries(self.scenario), lambda entry: entry.ready_to_trade(self.problem))
        return [entry for entry, _ in ready]

    def plan(self, window: int) -> tuple[Plan, list[float]]:
        """The strategies as they stand at the start of a window, and their premiums."""
        if self.volatilities is None:
            return self._plan(self.problem)
        volatility = float(self.volatilities[window])
        with located(f"at a trailing volatility of {volatility:.1%}"):
            return self._plan(self.problem.at_volatility(self.problem.market.on_clock(volatility)))

    def _plan(self, problem: Problem) -> tuple[Plan, list[float]]:
        strategies = [entry.ready_to_trade(problem) for entry in self.lineup]
        return Plan.of(strategies, self.horizon), list(map(Entry.premium, self.lineup, strategies))

    def ticks(self, plan: Plan, starts: Indices) -> Iterator[Tick]:
        history, market = self.history, self.problem.market
        payout = history.payout(market.dividend_yield)
        return historical_paths(history.prices, starts, history.period, plan.times, market, payout)

    def check(self) -> None:
        """Refuse what cannot run, without running it."""
        self.starts, self.lineup  # noqa: B018

    def _run_alike(self, windows: Indices) -> tuple[list[float], Array]:
        plan, premiums = self.plan(windows[0])
        blocks = np.split(self.starts[windows], range(BLOCK_PATHS, len(windows), BLOCK_PATHS))
        outcomes = [
            np.array([each.rows for each in run_ledger(plan, self.ticks(plan, starts))])
            for starts in blocks
        ]
        return premiums, np.concatenate(outcomes, axis=-1)

    def run(self, executor: Executor) -> list[Result]:
        count = len(self.starts)
        levels = np.zeros(count) if self.volatilities is None else self.volatilities
        groups = [np.flatnonzero(levels == level) for level in np.unique(levels)]
        self._describe()
        received = np.empty((len(self.lineup), count))
        whole = np.empty((len(self.lineup), 3, count))
        for windows, done in zip(groups, executor.run(self._run_alike, groups), strict=True):
            received[:, windows], whole[:, :, windows] = np.transpose([done[0]]), done[1]
        return [
            Result(
                entry.name,
                self.problem,
                self.scenario.sign,
                paid,
                Outcome.of(columns, ()),
                "windows",
            )
            for entry, paid, columns in zip(self.lineup, received, whole, strict=True)
        ]

    def _describe(self) -> None:
        if self.volatilities is not None:
            log.info(
                "each window is quoted and hedged at the volatility of the %d returns before it, "
                "rounded by at most 1%% of itself: from %.1f%% to %.1f%%",
                *(self.trailing, 100 * self.volatilities.min(), 100 * self.volatilities.max()),
            )
        if UNITS_PER_YEAR["d"] < (rows := self.history.periods_per_year) <= 366:
            log.info("1d is 1/252 of a year; to trade on every row, use an interval of 1/%g", rows)
        if self.history.payout(self.problem.market.dividend_yield):
            log.info("market.dividend_yield is taken back out of the adjusted prices")

    def rows(self, results: list[Result]) -> list[Row]:
        overlap, count = self.length / self.step, len(self.starts)
        rows = [result.row(overlap) | {"windows": count} for result in results]
        _warn_of_unreliable_errors(rows, independent_samples(count, overlap))
        return rows

    def window_rows(self, results: list[Result]) -> list[Row]:
        return [
            {
                "strategy": result.name,
                "start": self.history.label(start),
                "volatility": None if self.volatilities is None else self.volatilities[window],
                "premium": result.sign * received,
                "pnl": pnl,
                "costs": costs,
                "trades": int(trades),
            }
            for result in results
            for window, (start, received, pnl, costs, trades) in enumerate(
                zip(
                    *(self.starts, np.asarray(result.received), result.pnl),
                    *(result.outcome.costs, result.outcome.trades),
                    strict=True,
                )
            )
        ]
