"""The rolling windows of a history, and the volatilities known in each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.history import historical_ticks
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.experiments.lineup import held_to_expiry
from tchedge_cli.inputs.on_rows import day_ratio, on_rows, problem_on_rows
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.marks.base import LEAST_VOLATILITY, Marks
from tchedge_cli.marks.per_path import Fixed, PathMarks, Series, skewed
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.book import Leg
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import DAY
from tchedge_cli.model.history import History
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.syntax.quantities import parse_time, parse_whole

# Rounding moves an estimate by at most 1% of itself; a year of returns leaves it 4.5% uncertain.
_VOLATILITY_STEP = 1.02


def rounded_volatilities(volatilities: Array) -> Array:
    """Round volatilities to steps of 2%, so that windows can share a solution."""
    notches = np.round(np.log(np.maximum(volatilities, 1e-6)) / np.log(_VOLATILITY_STEP))
    return np.where(volatilities > 1e-6, _VOLATILITY_STEP**notches, 0.0)


def rows_in(length: str | int, history: History, option: str) -> int:
    """Read a count of rows, or a time such as 3m, as a count of rows."""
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


class HistorySpan(NamedTuple):
    """A price history, with the rows and the source of volatility that a backtest uses."""

    history: History
    first: int  # the earliest row of any window
    last: int
    step: int = 1  # rows between the starts of windows
    trailing: int = 0  # returns in the estimate of volatility, if there is one
    implied: Array | None = None  # at each row
    follows_implied: bool = True  # rules hedge at each day's implied volatility, not the first's


@dataclass(frozen=True)
class Windows:
    """A scenario laid on a history, with one window from each starting row to the last expiry."""

    scenario: Scenario
    record: HistorySpan
    is_ranked: bool = False

    @property
    def history(self) -> History:
        return self.record.history

    @classmethod
    def of(cls, scenario: Scenario, record: HistorySpan) -> "Windows":
        """Return the windows, with the rules' intervals in the history's own trading days."""
        ratio = day_ratio(scenario.valuation, record.history)
        if ratio == 1:
            return cls(scenario, record)
        strategies = []
        for settings in scenario.strategies:
            if interval := getattr(settings, "interval", None):
                settings = settings.model_copy(update={"interval": ratio * interval})
            strategies.append(settings)
        return cls(scenario.model_copy(update={"strategies": tuple(strategies)}), record)

    @property
    def period(self) -> float:
        return self.history.period

    @cached_property
    def problem(self) -> Problem:
        return problem_on_rows(held_to_expiry(self.scenario), self.scenario.valuation, self.history)

    @cached_property
    def horizon(self) -> float:
        if not (given := self.scenario.simulation.horizon):
            return self.problem.end
        given *= day_ratio(self.scenario.valuation, self.history)
        return on_rows(given, "simulation.horizon", self.history, self.problem.market.day)

    @property
    def length(self) -> int:
        """The periods in one window."""
        return round(self.horizon / self.period)

    @property
    def overlap(self) -> float:
        """How many windows start in the life of one."""
        return self.length / self.record.step

    @cached_property
    def starts(self) -> Indices:
        """The row at which each window starts."""
        first = self.record.first
        last = self.record.last
        trailing = self.record.trailing
        starts = np.arange(max(first, trailing), last + 1 - self.length, self.record.step)
        if not len(starts):
            needed = self.length + 1 + max(trailing - first, 0)
            also = f" or {option_name('trailing')}" if trailing else ""
            raise InputError(
                f"{self.history.source} has {last + 1 - first:,} prices to use, and one window "
                f"needs {needed:,}; use a longer history, or a shorter "
                f"expiry{also}"
            )
        return starts

    def halves(self) -> tuple["Windows", "Windows"]:
        """Return the earlier windows and the later ones, which share no return."""
        middle = int(self.starts[0] + self.record.last) // 2
        earlier = Windows(self.scenario, self.record._replace(last=middle), is_ranked=True)
        later = Windows(self.scenario, self.record._replace(first=middle), is_ranked=True)
        return earlier, later

    @cached_property
    def by_row(self) -> Array | None:
        """The hedger's volatility at each row, or None unless it is trailing or implied."""
        if not (trailing := self.record.trailing):
            return self.implied_by_row
        estimates = np.append(np.full(trailing, np.nan), self.history.trailing_volatility(trailing))
        highest = estimates[self.starts].max()
        if highest**2 * self.problem.end > limits.TOTAL_VARIANCE:
            raise InputError(
                f"{option_name('trailing')}: the estimate reaches {highest:.0%} at "
                f"{self.history.label(self.starts[estimates[self.starts].argmax()])}; check the "
                "prices there"
            )
        return self._shifted(rounded_volatilities(estimates))

    @cached_property
    def implied_by_row(self) -> Array | None:
        return None if self.record.implied is None else self._shifted(self.record.implied)

    def _shifted(self, by_row: Array) -> Array:
        """Add the scenario's volatility shift, and refuse one that takes any row below zero."""
        shifted = by_row + self.scenario.valuation.shift
        lowest = np.nanmin(shifted[self.starts[0] : self.record.last + 1])
        if lowest < 0:
            raise InputError(
                f"market.volatility_shift: it takes the history's volatility to {lowest:.2%}; "
                "use a smaller one"
            )
        return shifted

    @property
    def moves_daily(self) -> bool:
        """Whether the hedger's volatility changes within a window."""
        return (
            self.record.implied is not None
            and self.record.follows_implied
            and not self.record.trailing
        )

    def at_volatility(self, volatility: float) -> Problem:
        """Return the problem on a day when the market's volatility is that."""
        problem = self.problem
        if not self.keeps_skew:
            return problem.at_volatility(Curve((volatility,)))

        def moved(leg: Leg) -> Leg:
            own = float(skewed(volatility, leg.volatility, problem.market))
            return replace(leg, volatility=leg.volatility and Curve((own,)))

        return replace(
            problem.with_legs(moved),
            market=replace(problem.market, volatility=Curve((volatility,))),
        )

    @property
    def keeps_skew(self) -> bool:
        """Whether legs keep their own distances from an implied volatility that changes."""
        return self.record.implied is not None and self.problem.liability.has_own_volatilities

    @property
    def premium(self) -> str | float:
        return self.scenario.premium(self.record.implied is not None)

    @property
    def marks_at_market(self) -> bool:
        return self.premium != "own" or self.record.implied is not None

    @property
    def implied(self) -> Series | None:
        """Each day's implied volatility, if the record has it."""
        by_row = self.implied_by_row
        return None if by_row is None else Series(np.maximum(by_row, LEAST_VOLATILITY), self.period)

    @property
    def hedged(self) -> Series | None:
        """The volatility at which rules hedge, if it is not the market's."""
        if self.by_row is None:
            return None
        period = self.period if self.moves_daily else None
        return Series(np.maximum(self.by_row, LEAST_VOLATILITY), period)

    def marks_at(self, volatility: Callable[[Tick], Array]) -> PathMarks:
        """Return the liability's marks at a volatility for each window."""
        return PathMarks(
            self.problem.liability,
            self.problem.market,
            volatility=volatility,
            keeps_skew=self.keeps_skew,
        )

    @cached_property
    def marks(self) -> Marks:
        """The market's marks: at implied volatility, or else at the hedger's."""
        series = self.implied or self.hedged
        return self.marks_at(series) if series else self.problem.marks

    def market_values(self, volatilities: Array) -> Array:
        """Return what is owed at the start, at each of these volatilities."""
        now = Tick.at(0.0, np.full(len(volatilities), self.problem.market.spot))
        return self.marks_at(Fixed(volatilities)).value(now)

    def received(self, own: Array) -> Array:
        """Return the premium received in each window, given the strategy's `own` quotes."""
        if self.premium != "market":
            return own if self.premium == "own" else np.full_like(own, self.premium)
        return 0 * own + self.opening_values

    @cached_property
    def opening_values(self) -> Array:
        return self.marks.value(next(self.ticks(np.zeros(1), self.starts)))

    @property
    def premium_over_mean(self) -> Array | float:
        """Each window's opening market value less the mean of them all, or 0 if not wanted.

        A window that costs more to hedge was also sold for more, so that part of its cost is no
        risk and is taken out.
        """
        is_fixed = not isinstance(self.premium, str)
        if is_fixed or (self.record.implied is None and not self.is_ranked):
            return 0.0
        return self.opening_values - self.opening_values.mean()

    def plan(
        self,
        strategies: Sequence[AnyStrategy],
        details: tuple[str, ...] = (),
        looks: Iterable[float] = (),
    ) -> Plan:
        """Return the ledger's plan, which sees every row if it must keep any details."""
        looks = np.arange(self.length) * self.period if details else looks
        plan = Plan.of(self.problem, strategies, self.horizon, looks)
        return replace(
            plan, marks=self.marks, details=details, marks_at_market=self.marks_at_market
        )

    def ticks(self, times: Array, starts: Indices) -> Iterator[Tick]:
        """Yield the prices of the windows that begin at `starts`."""
        history = self.history
        market = self.problem.market
        payout = history.payout(market.dividend_yield)
        return historical_ticks(history.prices, starts, self.period, times, market, payout)

    def realised(self) -> Array:
        """Return each window's root mean squared log return, for a year."""
        squares = np.cumsum(np.append(0, self.history.returns**2))
        total = np.maximum(squares[self.starts + self.length] - squares[self.starts], 0.0)
        return np.sqrt(total / self.length * self.history.periods_per_year)

    def describe(self, errors: dict[str, Array]) -> None:
        """Say in one note how the windows were sold and hedged.

        `errors` are what interpolation does to each strategy's mean, and to a window.
        """
        record = self.record
        said = []
        if record.implied is not None:
            sold = "sold and " if self.premium == "market" else ""
            said.append(f"each window is {sold}marked at implied volatility")
        if self.keeps_skew:
            said.append("each leg keeps its distance from market.volatility")
        elif self.by_row is not None and self.problem.liability.has_own_volatilities:
            said.append("the legs' own volatilities are not used")
        if self.by_row is not None:
            opening = self.by_row[self.starts]
            source = "each day's" if self.moves_daily else "the opening one"
            if record.trailing:
                source = f"that of the last {record.trailing} returns, to 1% of itself"
            said.append(
                f"the rules' volatility is {source}: from {opening.min():.1%} to "
                f"{opening.max():.1%} at the start"
            )
        if self.scenario.valuation.timeline:
            said.append("dates count as trading days, so that no weekday differs from another")
        rows = self.history.periods_per_year
        if self.problem.market.day == DAY and 1 / DAY < rows <= 366:
            said.append(
                f"1d is 1/252 of a year, so to trade on every row use an interval of 1/{rows:g}"
            )
        if self.history.payout(self.problem.market.dividend_yield):
            said.append("market.dividend_yield is taken back out of the adjusted prices")
        for name, error in errors.items():
            mean, window = (float(f"{each:.1g}") for each in error)
            said.append(
                f"interpolating {name} moves its mean by about {mean:g}, a window by {window:g}"
            )
        if self.problem.world:
            said.append("prices come from the file, and not from world")
        if said:
            log.debug("%s", "; ".join(said))
