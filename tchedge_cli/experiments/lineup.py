"""A scenario's strategies, named and bound to a problem."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from tchedge_cli.errors import NotCovered, located, log
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario, strategy_settings
from tchedge_cli.marks.tabulated import TabulatedMarks
from tchedge_cli.model.dates import SAME_TIME, check_date_count, spell_time
from tchedge_cli.pricing.outlook import gross_time_value
from tchedge_cli.problem import Marking, Problem
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.beliefs import build, cost_notes
from tchedge_cli.strategies.quote import NoQuote, Quote, quote_of
from tchedge_cli.strategies.settings import Settings

# The early-exercise premium that may be left out without a warning, as a share of the options'
# time value. Less is within any bid-ask spread.
_LARGEST_PREMIUM = 0.02
Answer = TypeVar("Answer")
Solved = tuple[AnyStrategy, float]  # a strategy that is ready to trade, and its premium


@dataclass(frozen=True)
class Entry:
    """One strategy of an experiment, before it is applied to a problem."""

    name: str
    key: str  # where the experiment file has it
    settings: Settings
    risk_aversion: float | None = None  # in place of the problem's, to trace a frontier
    kind: type[AnyStrategy] = field(init=False)  # kept, since a cluster lacks the user's rules

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", STRATEGIES[self.settings.type])

    def with_setting(self, key: str, value: float) -> "Entry":
        return replace(self, settings=self.settings.model_copy(update={key: value}))

    def blamed(self) -> AbstractContextManager[None]:
        """Return a context in which any refusal names this strategy's key and type."""
        return located(f"{self.key} ({self.settings.type})")

    def on(self, problem: Problem, marking: Marking = TabulatedMarks) -> AnyStrategy:
        """Build the strategy for that problem."""
        with self.blamed():
            aversion = self.risk_aversion or problem.risk_aversion
            return build(
                self.kind, self.settings, replace(problem, risk_aversion=aversion), marking
            )

    def ready_to_trade(self, problem: Problem, marking: Marking = TabulatedMarks) -> AnyStrategy:
        """Build the strategy, and refuse it if it has too many dates to trade."""
        strategy = self.on(problem, marking)
        with self.blamed():
            check_date_count(len(strategy.dates))
        return strategy

    def solved(self, problem: Problem, premium: float | None = None) -> Solved:
        """Return the strategy with its rule worked out, and `premium` or else its own."""
        strategy = self.ready_to_trade(problem)
        with self.blamed():
            strategy.hedger()
            if premium is None:
                quote = self.premium(strategy)
                premium = quote.value
                self.warn(strategy.doubts_of(quote, strategy.problem.liability))
            self.announce(strategy, problem)
        self._note_late_unwinds(strategy)
        return strategy, premium

    def premium(self, strategy: AnyStrategy, is_rough: bool = False) -> Quote:
        """Return the quote at which a simulation opens the position."""
        try:
            return strategy.quote(is_rough)
        except NoQuote as refusal:
            self.warn([f"{refusal.reason}. Its premium and mark here are Black-Scholes"])
            return quote_of(strategy.marks)

    def announce(
        self, strategy: AnyStrategy, problem: Problem, *more_doubts: Iterable[str]
    ) -> None:
        """Log the notes and the doubts that qualify a rule.

        Every command that gives a number calls this.
        """
        for note in chain(cost_notes(strategy, problem), strategy.notes()):
            log.info("%s: %s", self.name, note)
        self.warn(chain(strategy.doubts(), *more_doubts))

    def _note_late_unwinds(self, strategy: AnyStrategy) -> None:
        """Note a leg that expires between the strategy's dates, and so is unwound late."""
        early = [payoff.expiry for payoff in strategy.problem.liability.payoffs[:-1]]
        late = [time for time in early if np.abs(strategy.dates - time).min() > SAME_TIME]
        if late and strategy.interval:
            log.info(
                "%s: the expiry at %s is not one of its dates, so that leg's shares stay on until "
                "the next; to avoid that risk, make expiries multiples of the interval",
                self.name,
                spell_time(late[0], strategy.problem.market.day),
            )

    def warn(self, doubts: Iterable[str]) -> None:
        for doubt in dict.fromkeys(doubts):
            log.warning("%s: %s", self.name, doubt)


def answers(
    lineup: Sequence[Entry], answer: Callable[[Entry], Answer]
) -> list[Answer | NotCovered]:
    """Return each strategy's answer, or its refusal.

    A rule that does not cover the problem stops the others only if none does.
    """
    found: list[Answer | NotCovered] = []
    for entry in lineup:
        try:
            found.append(answer(entry))
        except NotCovered as refusal:
            found.append(refusal)
    refusals = [each for each in found if isinstance(each, NotCovered)]
    if len(refusals) == len(found):
        raise refusals[0]
    for each in refusals:
        log.warning("no answer: %s", each)
    return found


def covered(
    lineup: Sequence[Entry], answer: Callable[[Entry], Answer]
) -> list[tuple[Entry, Answer]]:
    """Return the strategies that have an answer, each with it."""
    pairs = zip(lineup, answers(lineup, answer), strict=True)
    return [(entry, each) for entry, each in pairs if not isinstance(each, NotCovered)]


def rows_or_reasons(lineup: Sequence[Entry], row_of: Callable[[Entry], Row]) -> list[Row]:
    """Return a row for each strategy.

    A rule without an answer keeps its row, which is empty but for the reason.
    """
    found = answers(lineup, row_of)
    blank = dict.fromkeys(next(row for row in found if isinstance(row, dict)))
    return [
        row if isinstance(row, dict) else blank | {"strategy": entry.name, "note": row.reason}
        for entry, row in zip(lineup, found, strict=True)
    ]


def entries(scenario: Scenario) -> list[Entry]:
    """Return the scenario's strategies, each with a name of its own.

    Unnamed strategies of one type are told apart as leland, leland-2, and so on.
    """
    if not scenario.strategies:
        log.debug("no strategies are listed, so black-scholes is used")
    listed = scenario.strategies or (strategy_settings("black-scholes"),)
    taken = {settings.name for settings in listed}
    lineup = []
    for index, settings in enumerate(listed):
        name = settings.name or next(name for name in _numbered(settings.type) if name not in taken)
        taken.add(name)
        lineup.append(Entry(name, f"strategies.{index}", settings))
    return lineup


def _numbered(name: str) -> Iterator[str]:
    yield name
    number = 1
    while True:
        number += 1
        yield f"{name}-{number}"


def common_premium(scenario: Scenario, problem: Problem) -> float | None:
    """Return the premium that every strategy receives, or None if each charges its own."""
    premium = scenario.premium()
    if premium == "market":
        return problem.marks.today()
    if premium == "own":
        return None
    return float(premium)


def position(scenario: Scenario) -> Problem:
    """Return what the hedger has to hedge."""
    if scenario.existing_book:
        log.info("existing_book is hedged together with book; the figures are for the two")
    return scenario.problem()


def held_to_expiry(scenario: Scenario) -> Problem:
    """Return the position with its American legs made European, as simulations hold them."""
    problem = position(scenario)
    if problem.liability.has_american_legs:
        gross = problem.liability.map(lambda leg: replace(leg, quantity=abs(leg.quantity)))
        premium = problem.marks.of(gross).early_exercise("value", problem.now)[0]
        if premium > _LARGEST_PREMIUM * gross_time_value(problem.marks):
            log.warning(
                "American legs are held to expiry here as European ones, which leaves out early "
                "exercise worth %.3g; 'tchedge price' includes it",
                premium,
            )
    return problem.european()
