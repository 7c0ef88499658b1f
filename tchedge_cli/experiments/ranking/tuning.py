"""The search for a strategy's free setting, on paths that no reported figure uses."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import Plan
from tchedge_cli.engine.monte_carlo import BLOCK_PATHS, MonteCarlo
from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.experiments.lineup import Entry
from tchedge_cli.experiments.ranking.scores import Objective, Score
from tchedge_cli.experiments.simulation.control import known_payout
from tchedge_cli.experiments.summary import Result
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.dates import SAME_TIME, UNITS_PER_YEAR, count_dates, spell_interval
from tchedge_cli.numerics.normal import ROOT_TWO_PI
from tchedge_cli.problem import Problem

TUNING_PATHS = 2 * BLOCK_PATHS
TUNING_STREAM = 1  # of random numbers, apart from the one behind the reported figures
_COARSE_POINTS = 10  # settings tried over the whole range
_FINE_POINTS = 9  # settings tried between the neighbours of the best of those
_SPIKE = 5  # how much a digital's greatest delta grows by the last 4% of its life
_AVERSION_FACTORS = (1 / 64, 1 / 16, 1 / 4, 1, 4, 16, 64)
_SHORT_LIFE = 2 / UNITS_PER_YEAR["w"]  # with less to live, a book is tuned within the day
_LOOKS_A_DAY = (78, 39, 26)  # every 5, 10 or 15 minutes of a 6.5-hour session
_MOST_LOOKS = 260  # in a short life, so that it tunes as fast as a year of days


class Trial(NamedTuple):
    """One setting's score on the tuning paths."""

    setting: float
    score: float
    mean_cost: float
    sd: float
    is_sound: bool  # the score rests on many paths
    at_least: float  # what the true score is surely above


class Search(NamedTuple):
    """A strategy at the best settings that were found."""

    tuned: Entry
    settings: dict[str, float]
    trials: list[Trial]  # of the last key


Sample = Callable[[Sequence[Entry]], list[Result]]  # runs strategies on the tuning paths


def open_keys(entry: Entry) -> list[str]:
    """Return the free settings that the user left out."""
    keys = [key for key in entry.kind.free_settings if getattr(entry.settings, key, None) is None]
    return [key for key in keys if key != "interval" or not entry.settings.given_interval(1.0)]


def is_band(entry: Entry) -> bool:
    """Tell whether a strategy checks its hedge at each date, and trades only if it must."""
    return entry.kind.has_band or bool(set(entry.kind.free_settings) - {"interval"})


def simulated(scenario: Scenario, problem: Problem, executor: Executor) -> Sample:
    """Return a function that runs strategies on simulated tuning paths."""
    payout = known_payout(scenario, problem)

    def sample(lineup: Sequence[Entry]) -> list[Result]:
        plan = Plan.of(problem, [entry.ready_to_trade(problem) for entry in lineup])
        paths = min(scenario.simulation.paths, TUNING_PATHS)
        seed = scenario.simulation.seed
        outcomes = MonteCarlo(plan, paths, seed, TUNING_STREAM).run(executor)
        return [
            Result(
                name="", problem=problem, sign=scenario.sign, received=0.0, outcome=outcome
            ).with_control(payout)
            for outcome in outcomes
        ]

    return sample


@dataclass(frozen=True)
class Tuner:
    """The search for each strategy's best settings on one problem."""

    scenario: Scenario
    problem: Problem
    objective: Objective
    finest: float | None = None  # the shortest interval to try, if the user chose it

    @property
    def day(self) -> float:
        return self.problem.market.day

    def spell(self, key: str, value: float) -> str:
        """Return a setting as an experiment file would give it."""
        if key == "interval":
            return f"{key}={spell_interval(value, self.day)}"
        return f"{key}={value:g}"

    @cached_property
    def _shortest_interval(self) -> float:
        """The shortest interval that tuning tries.

        It is a day, unless the book has only days to live or some strategy trades more often.
        """
        listed = [Entry("", "", each) for each in self.scenario.strategies]
        end = self.problem.end
        given = list(filter(None, (entry.settings.given_interval(end) for entry in listed)))
        period = self.problem.schedule.period
        if self.finest and not period:
            return self.finest
        is_ours_to_choose = not given or any("interval" in open_keys(entry) for entry in listed)
        if period and (is_ours_to_choose or period > self.day + SAME_TIME):
            return period
        if is_ours_to_choose and end < _SHORT_LIFE - SAME_TIME:
            steps = (self.day / looks for looks in _LOOKS_A_DAY)
            given.append(next(step for step in steps if count_dates(step, end) <= _MOST_LOOKS))
        return min([self.day, *given])

    def with_looks(self, entry: Entry) -> Entry:
        """Have a band with no interval of its own checked as often as a timed rule may trade."""
        if not is_band(entry) or entry.settings.given_interval(self.problem.end):
            return entry
        interval = self._shortest_interval
        if entry.settings.type == "utility":
            dates = count_dates(interval, self.problem.end)
            interval *= math.ceil(dates / limits.UTILITY_DATES)
        return entry.with_setting("interval", interval) if interval != self.day else entry

    def coarse_settings(self, entry: Entry, key: str) -> list[float]:
        """Return the values of a setting to try first, which span its plausible range."""
        problem = self.problem
        if ends := entry.kind.free_settings[key]:
            return self._spaced(entry, key, *ends, _COARSE_POINTS)
        if key == "interval":
            shortest = self._shortest_interval
            longest = shortest * count_dates(shortest, problem.end)
            return self._spaced(entry, key, shortest, longest, _COARSE_POINTS + 2)
        sd = max(problem.market.variance.integral(0.0, problem.end) ** 0.5, 1e-3)
        swings = (
            abs(bend) + _SPIKE * abs(jump) / (strike * sd * ROOT_TWO_PI)
            for strike, bend, jump in problem.liability.corners
        )
        shares = sum(swings) or problem.liability.size  # how far delta can move
        if key == "width":
            return self._spaced(entry, key, shares / 1000, shares, _COARSE_POINTS)
        money = shares * problem.market.spot * sd
        return self._spaced(entry, key, money / 30_000, money, _COARSE_POINTS)

    def _spaced(self, entry: Entry, key: str, low: float, high: float, count: int) -> list[float]:
        """Return up to `count` settings from `low` to `high`.

        Intervals are multiples of the shortest one, and other settings are round numbers.
        """
        if ends := entry.kind.free_settings[key]:
            spacing = np.geomspace if high > 10 * low > 0 else np.linspace
            values = spacing(low, high, count)
            if isinstance(ends[0], int):
                return sorted({round(value) for value in values})
            decimals = 1 - math.floor(math.log10(np.diff(values).min() or 1))
            # Adding zero turns -0.0 into 0.0.
            rounded = (round(float(value), decimals) + 0.0 for value in values)
            return sorted({min(max(value, low), high) for value in rounded})
        values = np.geomspace(low, high, count)
        unit = self._shortest_interval
        if key == "interval":
            return sorted({round(value / unit) * unit for value in values})
        return sorted({float(f"{value:.2g}") for value in values})

    def started(self, entry: Entry) -> Entry:
        """Return the strategy with each setting to be tuned in the middle of its range."""
        for key in open_keys(entry):
            values = self.coarse_settings(entry, key)
            entry = entry.with_setting(key, values[len(values) // 2])
        return entry

    def covered(self, entry: Entry, key: str, values: Iterable[float]) -> dict[float, Entry]:
        """Return the strategy at each value that it covers, or refuse if there is none."""
        found = {}
        refusals = []
        for value in values:
            try:
                candidate = entry.with_setting(key, value)
                candidate.ready_to_trade(self.problem)
                found[value] = candidate
            except InputError as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found

    def _trials(self, candidates: dict[float, Entry], sample: Sample) -> list[Trial]:
        trials = []
        for value, result in zip(candidates, sample([*candidates.values()]), strict=True):
            score = Score(result, self.objective)
            trials.append(
                Trial(
                    setting=value,
                    score=score.value,
                    mean_cost=result.mean_cost().value,
                    sd=result.sd_of_cost().value,
                    is_sound=score.is_sound,
                    at_least=score.at_least,
                )
            )
        return trials

    def scan(self, entry: Entry, key: str, sample: Sample) -> list[Trial]:
        """Scan one key coarsely, and then finely round the best, on the same paths."""
        if key == "interval":
            entry = replace(entry, settings=entry.settings.model_copy(update={"revisions": None}))
        candidates = self.covered(entry, key, self.coarse_settings(entry, key))
        coarse = self._trials(candidates, sample)
        values = list(candidates)
        place = coarse.index(best_of(coarse))
        low = values[max(place - 1, 0)]
        high = values[min(place + 1, len(values) - 1)]
        spaced = self._spaced(entry, key, low, high, _FINE_POINTS)
        fine = [value for value in spaced if value not in values]
        if not fine:
            return coarse
        # Paths are drawn on the union of all dates, which the shortest interval supplies.
        on_same_dates = [self._shortest_interval] if key == "interval" else []
        finalists = self.covered(entry, key, [*on_same_dates, values[place], *fine])
        refined = self._trials(finalists, sample)
        return sorted({trial.setting: trial for trial in [*coarse, *refined]}.values())

    def search(self, entry: Entry, sample: Sample) -> Search:
        """Tune one key at a time, and go twice round if there are several."""
        keys = open_keys(entry)
        entry = self.started(entry)
        scans = {}
        rounds = 2 if len(keys) > 1 else 1
        for key in keys * rounds:
            scans[key] = self.scan(entry, key, sample)
            entry = entry.with_setting(key, best_of(scans[key]).setting)
        for key, trials in scans.items():
            self._note_if_at_an_end(entry, key, trials)
        settings = {key: best_of(scans[key]).setting for key in keys}
        return Search(tuned=entry, settings=settings, trials=scans[keys[-1]])

    def across_risk_aversions(self, entry: Entry, sample: Sample) -> list[Trial]:
        """Try a band that has no setting of its own at several risk aversions."""
        values = (self.problem.aversion * factor for factor in _AVERSION_FACTORS)
        return self._trials({each: replace(entry, risk_aversion=each) for each in values}, sample)

    def _note_if_at_an_end(self, entry: Entry, key: str, trials: Sequence[Trial]) -> None:
        """Say so if the best setting is at an end of the range, as a better one may lie beyond."""
        best = best_of(trials)
        if len(trials) > 1 and best in (trials[0], trials[-1]):
            end = "smallest" if best == trials[0] else "largest"
            finer = spell_interval(
                self.day if best.setting > 1.5 * self.day else best.setting / 8, self.day
            )
            level = logging.INFO
            fix = ""
            if key == "interval" and end == "smallest" and not self.problem.schedule.period:
                level = logging.WARNING
                fix = f"; try {option_name('finest', finer)}"
            setting = self.spell(key, best.setting)
            log.log(level, "%s: %s is the %s that was tried%s", entry.name, setting, end, fix)


def best_of(trials: Sequence[Trial]) -> Trial:
    """Return the trial with the lowest score."""
    return min(trials, key=lambda trial: trial.score)


def efficient(trials: Sequence[Trial]) -> list[Trial]:
    """Return the trials that no other beats on both cost and risk, least risky first."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: trial.sd):
        if not kept or trial.mean_cost < kept[-1].mean_cost:
            kept.append(trial)
    return kept
