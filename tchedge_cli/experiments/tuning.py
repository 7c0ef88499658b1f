"""The search for a strategy's free setting, on paths that no reported figure uses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tchedge_cli import limits
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import BLOCK_PATHS, MonteCarlo
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.lineup import Entry
from tchedge_cli.experiments.scores import Objective, Score
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.dates import DAY, SAME_TIME, UNITS_PER_YEAR, count_dates, spell_interval
from tchedge_cli.model.problem import Problem
from tchedge_cli.pricing.black_scholes import BlackScholes
from tchedge_cli.pricing.normal import ROOT_TWO_PI
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.base import AnyStrategy

TUNING_PATHS = 2 * BLOCK_PATHS
TUNING_STREAM = 1
_COARSE_POINTS, _FINE_POINTS = 10, 9
_SPIKE = 5  # how much a digital's greatest delta grows by the last 4% of its life
_AVERSION_FACTORS = (1 / 64, 1 / 16, 1 / 4, 1, 4, 16, 64)
_SHORT_LIFE = 2 / UNITS_PER_YEAR["w"]  # with less to live, a book is tuned within the day
_LOOKS_A_DAY = (78, 39, 26)  # every 5, 10 or 15 minutes of a 6.5-hour session
_MOST_LOOKS = 260  # in a short life, so that it tunes as fast as a year of days


class Trial(NamedTuple):
    setting: float
    score: float
    mean_cost: float
    sd: float
    is_sound: bool  # the score rests on many paths
    at_least: float  # what the true score is surely above


def free_key(entry: Entry) -> str | None:
    return STRATEGIES[entry.settings.type].free_setting


def is_open(entry: Entry) -> bool:
    """Whether it has a free setting that the user left out."""
    return (key := free_key(entry)) is not None and getattr(entry.settings, key) is None


def is_band(entry: Entry) -> bool:
    """Whether it looks at each date, and trades only if it must."""
    return STRATEGIES[entry.settings.type].has_band or free_key(entry) not in (None, "interval")


def given_interval(entry: Entry) -> float | None:
    return getattr(entry.settings, "interval", None)


def with_setting(entry: Entry, value: float, key: str | None = None) -> Entry:
    update = {str(key or free_key(entry)): value}
    return entry._replace(settings=entry.settings.model_copy(update=update))


def spell_setting(key: str, value: float) -> str:
    return f"{key}={spell_interval(value)}" if key == "interval" else f"{key}={value:g}"


@dataclass(frozen=True)
class Tuner:
    scenario: Scenario
    problem: Problem
    objective: Objective

    @cached_property
    def _shortest_interval(self) -> float:
        """A day, unless the book has only days to live or some strategy trades more often."""
        listed = [Entry("", "", settings) for settings in self.scenario.strategies]
        given, end = list(filter(None, map(given_interval, listed))), self.problem.end
        is_ours_to_choose = not given or any(is_open(e) and not is_band(e) for e in listed)
        if is_ours_to_choose and end < _SHORT_LIFE - SAME_TIME:
            steps = (DAY / looks for looks in _LOOKS_A_DAY)
            given.append(next(step for step in steps if count_dates(step, end) <= _MOST_LOOKS))
        return min([DAY, *given])

    def with_looks(self, entry: Entry) -> Entry:
        """A band with no interval of its own looks as often as a timed rule may trade."""
        if not is_band(entry) or given_interval(entry):
            return entry
        interval = self._shortest_interval
        if entry.settings.type == "utility":
            interval *= -(-count_dates(interval, self.problem.end) // limits.UTILITY_DATES)
        return with_setting(entry, interval, "interval") if interval < DAY else entry

    def coarse_settings(self, entry: Entry) -> list[float]:
        key, problem = free_key(entry), self.problem
        if key == "interval":
            shortest = self._shortest_interval
            longest = shortest * count_dates(shortest, problem.end)
            return self._spaced(entry, shortest, longest, _COARSE_POINTS + 2)
        lives = BlackScholes.at_market(problem.liability, problem.market).lives(0.0)
        sd = max(max(life.sd for life in lives), 1e-3)
        swings = (
            abs(bend) + _SPIKE * abs(jump) / (strike * sd * ROOT_TWO_PI)
            for strike, bend, jump in problem.liability.corners
        )
        shares = sum(swings) or problem.liability.size  # how far delta can move
        if key == "width":
            return self._spaced(entry, shares / 1000, shares, _COARSE_POINTS)
        money = shares * problem.market.spot * sd
        return self._spaced(entry, money / 30_000, money, _COARSE_POINTS)

    def _spaced(self, entry: Entry, low: float, high: float, count: int) -> list[float]:
        """Whole multiples of the shortest interval, or other values to two figures."""
        values, unit = np.geomspace(low, high, count), self._shortest_interval
        if free_key(entry) == "interval":
            return sorted({round(value / unit) * unit for value in values})
        return sorted({float(f"{value:.2g}") for value in values})

    def covered(self, entry: Entry, settings: Iterable[float]) -> dict[float, AnyStrategy]:
        """The strategy at each setting that it covers. If there is none, its refusal."""
        found, refusals = {}, []
        for value in settings:
            try:
                found[value] = with_setting(entry, value).ready_to_trade(self.problem)
            except InputError as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found

    def _trials(self, strategies: dict[float, AnyStrategy], executor: Executor) -> list[Trial]:
        simulation = self.scenario.simulation
        paths = min(simulation.paths, TUNING_PATHS)
        run = MonteCarlo(Plan.of([*strategies.values()]), paths, simulation.seed, TUNING_STREAM)
        trials = []
        for value, outcome in zip(strategies, run.run(executor), strict=True):
            result = Result("", self.problem, self.scenario.sign, 0.0, outcome)
            cost, score = result.hedging_cost, Score(result, self.objective)
            moments = float(cost.mean()), float(cost.std(ddof=1))
            trials.append(Trial(value, score.value, *moments, score.is_sound, score.at_least))
        return trials

    def search(self, entry: Entry, executor: Executor) -> list[Trial]:
        """A coarse scan, then a fine one between the best's neighbours, on the same paths."""
        strategies = self.covered(entry, self.coarse_settings(entry))
        coarse, values = self._trials(strategies, executor), list(strategies)
        place = coarse.index(best_of(coarse))
        low, high = values[max(place - 1, 0)], values[min(place + 1, len(values) - 1)]
        if not (
            fine := [v for v in self._spaced(entry, low, high, _FINE_POINTS) if v not in values]
        ):
            return coarse
        # Paths are drawn on the union of all dates, which the shortest interval supplies.
        on_same_dates = [self._shortest_interval] if free_key(entry) == "interval" else []
        refined = self._trials(
            self.covered(entry, [*on_same_dates, values[place], *fine]), executor
        )
        return sorted({trial.setting: trial for trial in [*coarse, *refined]}.values())

    def across_risk_aversions(self, entry: Entry, executor: Executor) -> list[Trial]:
        """The family of a band that has no setting of its own."""
        aversion = self.problem.required_risk_aversion()
        strategies = {
            value: entry.ready_to_trade(replace(self.problem, risk_aversion=value))
            for value in (aversion * factor for factor in _AVERSION_FACTORS)
        }
        return self._trials(strategies, executor)


def best_of(trials: Sequence[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.score)


def efficient(trials: Sequence[Trial]) -> list[Trial]:
    """Those that no other beats on both cost and risk, least risky first."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: trial.sd):
        if not kept or trial.mean_cost < kept[-1].mean_cost:
            kept.append(trial)
    return kept


def note_if_at_an_end(entry: Entry, trials: Sequence[Trial]) -> None:
    best, key = best_of(trials), str(free_key(entry))
    if len(trials) > 1 and best in (trials[0], trials[-1]):
        end = "smallest" if best == trials[0] else "largest"
        fix = "; list a rule with a shorter one to search from there"
        log.info(
            "%s: %s is the %s that was tried%s",
            *(entry.name, spell_setting(key, best.setting), end),
            fix if (key, end) == ("interval", "smallest") else "",
        )
