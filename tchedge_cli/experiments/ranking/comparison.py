"""`compare`: each strategy at its best setting, ranked on fresh paths."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import starmap, takewhile
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.monte_carlo import check_size
from tchedge_cli.engine.statistics import Estimate
from tchedge_cli.errors import InputError, log, option_name, suggest
from tchedge_cli.experiments.backtesting.results import backtest
from tchedge_cli.experiments.backtesting.windows import HistorySpan, Windows
from tchedge_cli.experiments.lineup import (
    Entry,
    Solved,
    common_premium,
    covered,
    entries,
    held_to_expiry,
)
from tchedge_cli.experiments.ranking import tuning
from tchedge_cli.experiments.ranking.charge import Values, below_intrinsic, warn_of_drivers
from tchedge_cli.experiments.ranking.scores import OBJECTIVES, Score
from tchedge_cli.experiments.ranking.tuning import Search, Trial, Tuner
from tchedge_cli.experiments.ranking.verdicts import Contender, verdicts
from tchedge_cli.experiments.simulation.control import expected_payout
from tchedge_cli.experiments.simulation.runs import Simulation, run_together
from tchedge_cli.experiments.summary import Result, extended, rows_of
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario, strategy_settings
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import SAME_TIME, check_date_count, distinct_times, spell_interval
from tchedge_cli.pricing.aversion import suggested_aversion
from tchedge_cli.pricing.outlook import gross_time_value
from tchedge_cli.problem import Problem
from tchedge_cli.strategies import STRATEGIES
from tchedge_cli.strategies.beliefs import believed
from tchedge_cli.syntax.quantities import parse_time

STANDING_COLUMNS = (
    "tuned",
    "tuned_value",
    "rank",
    "objective",
    "score",
    "score_se",
    "gap",
    "gap_se",
    "verdict",
    "interval",
)
# A strategy hedges the marks if its own values differ from them by less than this share of the
# options' time value, which is about the same share of their volatility.
_SAME_MARKS = 0.01
_OTHER_SPELLINGS = {"es_95": "es", "expected-shortfall": "es", "std": "sd"}


class RuleFamily(NamedTuple):
    """One strategy's curve of cost against risk, with the result that is reported for it."""

    name: str
    varied: str | None
    trials: list[Trial]
    result: Result


def objective_named(name: str) -> str:
    """Return an objective's own name, from any of its spellings."""
    name = _OTHER_SPELLINGS.get(name.lower(), name.lower())
    if name not in OBJECTIVES:
        raise InputError(
            f"{option_name('objective')}: '{name}' is not known; {suggest(name, OBJECTIVES)}"
        )
    return name


def contestants(
    scenario: Scenario, objective: str, record: HistorySpan | None = None, finest: str | None = None
) -> tuple[Tuner, list[Entry]]:
    """Return a tuner and the strategies to compare.

    These are the listed strategies, or all if none is listed, less those that do not apply.
    """
    if record:
        windows = Windows.of(scenario, record)
        scenario = windows.scenario
        problem = windows.problem
    else:
        problem = held_to_expiry(scenario)
    if objective == "indifference" and scenario.risk_aversion is None:
        raise InputError(
            "risk_aversion: ranking by indifference needs it; for a book of this size, add a line "
            f"such as 'risk_aversion: {suggested_aversion(problem):g}', or give "
            f"{option_name('objective')} sd or es"
        )
    tuner = Tuner(scenario, problem, OBJECTIVES[objective], _finest(finest, problem))
    if scenario.strategies:
        checked = [each for _, each in covered(entries(scenario), partial(_checked, tuner))]
    else:
        checked = list(_all_that_apply(tuner))
    dates = len(distinct_times(np.concatenate([own for _, own in checked])))
    check_date_count(dates)
    check_size(scenario.simulation.paths, len(checked), dates)
    return tuner, [entry for entry, _ in checked]


def _finest(given: str | None, problem: Problem) -> float | None:
    """Read the shortest interval that the user lets tuning try, in years."""
    if given is None:
        return None
    if problem.schedule.period:
        raise InputError(
            f"{option_name('finest')}: these prices come in rows, and none is finer; leave it out"
        )
    try:
        interval = parse_time(given, problem.market.day)
    except ValueError:
        interval = 0.0
    if not problem.end / limits.DATES <= interval <= problem.end:
        raise InputError(
            f"{option_name('finest')}: give a time such as 1/8d, within the book's life and of at "
            f"most {limits.DATES:,} dates"
        )
    return interval


def _checked(tuner: Tuner, entry: Entry) -> tuple[Entry, Array]:
    """Return the entry as it will run, and its dates: the fewest, if they are to be tuned."""
    entry = tuner.with_looks(entry)
    fewest = entry
    if keys := tuning.open_keys(entry):
        key = keys[0]
        found = tuner.covered(tuner.started(entry), key, tuner.coarse_settings(entry, key))
        fewest = found[max(found)]
    return entry, fewest.ready_to_trade(tuner.problem).dates


def _all_that_apply(tuner: Tuner) -> Iterator[tuple[Entry, Array]]:
    """Yield each kind of strategy that can run with its default settings, with its dates."""
    has_world = tuner.problem.world is not None
    for kind in STRATEGIES:
        if kind == "minimum-variance" and not has_world:
            continue
        try:
            checked = _checked(tuner, Entry(kind, "strategies", strategy_settings(kind)))
        except ValidationError as missing:
            key = missing.errors()[0]["loc"][0]
            log.info("left out %s: it needs your own %s; list it to include it", kind, key)
        except InputError as refusal:
            log.info("left out %s: %s", kind, refusal.reason)
        else:
            yield checked


def _note_looks(lineup: list[Entry], intervals: dict[str, float | None], day: float) -> None:
    """Say how often each band is checked, where that is within the day or an unfair match."""
    timed = (intervals[entry.name] for entry in lineup if not tuning.is_band(entry))
    finest = min(filter(None, timed), default=math.inf)
    bands = defaultdict(list)
    for entry in filter(tuning.is_band, lineup):
        bands[intervals[entry.name] or day].append(entry.name)
    for interval, names in bands.items():
        looks = f"{', '.join(names)}: the band is checked every {spell_interval(interval, day)}"
        if interval > finest + SAME_TIME and finest < day:
            log.info(
                "%s, while a timed rule trades every %s; give them one interval for an even match",
                looks,
                spell_interval(finest, day),
            )
        elif interval < day:
            log.debug("%s", looks)


def _sample(tuner: Tuner, windows: Windows | None, executor: Executor) -> tuning.Sample:
    """Return a function that runs strategies on these windows, or else on simulated paths."""
    if windows is None:
        return tuning.simulated(tuner.scenario, tuner.problem, executor)
    return lambda lineup: backtest(windows, executor, lineup, is_reported=False)


def _on_paths(
    tuner: Tuner, fixed: dict[str, Solved], lineup: list[Entry], executor: Executor
) -> list[Result]:
    """Simulate the lineup on common paths. `fixed` holds the strategies already solved."""
    premium = common_premium(tuner.scenario, tuner.problem)
    solved = {e.name: fixed.get(e.name) or e.solved(tuner.problem, premium) for e in lineup}
    return run_together([Simulation.of_solved(tuner.scenario, solved)], executor)[0]


@dataclass(frozen=True)
class Comparison:
    """The strategies after tuning, with their results on the paths or windows that rank them."""

    objective: str
    tuner: Tuner
    lineup: list[Entry]  # before tuning
    searches: dict[str, Search]
    intervals: dict[str, float | None]
    results: list[Result]
    later: Windows | None  # the windows of the results, if they are not of simulated paths

    @classmethod
    def run(
        cls,
        scenario: Scenario,
        objective: str,
        executor: Executor,
        record: HistorySpan | None = None,
        finest: str | None = None,
    ) -> "Comparison":
        if scenario.simulation.horizon:
            log.info(
                "simulation.horizon is ignored: before expiry each strategy marks the book to its "
                "own value, and those cannot be ranked"
            )
        is_controlled = scenario.simulation.control_variate is not False
        settings = {"horizon": None, "control_variate": is_controlled}
        scenario = scenario.model_copy(
            update={"simulation": scenario.simulation.model_copy(update=settings)}
        )
        tuner, lineup = contestants(scenario, objective, record, finest)
        earlier = later = None
        fixed: dict[str, Solved] = {}
        if record:
            earlier, later = Windows.of(scenario, record).halves()
            log.debug(
                "the rules are tuned on the windows up to %s, and ranked on those after",
                record.history.label(later.starts[0]),
            )
        else:  # a solver may refuse, so those that need no tuning go first
            premium = common_premium(scenario, tuner.problem)
            tried = covered(
                lineup, lambda e: None if tuning.open_keys(e) else e.solved(tuner.problem, premium)
            )
            lineup = [entry for entry, _ in tried]
            fixed = {entry.name: solved for entry, solved in tried if solved}
        sample = _sample(tuner, earlier, executor)
        searches = {e.name: tuner.search(e, sample) for e in lineup if tuning.open_keys(e)}
        tuned = [searches[e.name].tuned if e.name in searches else e for e in lineup]
        if later:
            results = backtest(later, executor, tuned)
        else:
            results = _on_paths(tuner, fixed, tuned, executor)
        lineup = [entry for entry in lineup if entry.name in {result.name for result in results}]
        intervals = {entry.name: entry.on(tuner.problem).interval for entry in tuned}
        _note_looks(lineup, intervals, tuner.problem.market.day)
        return cls(
            objective=objective,
            tuner=tuner,
            lineup=lineup,
            searches=searches,
            intervals=intervals,
            results=results,
            later=later,
        )

    @cached_property
    def ranked(self) -> list[Contender]:
        """The strategies, best first."""
        contenders = (
            Contender(Score(result, self.tuner.objective), self._trials(result.name))
            for result in self.results
        )
        return sorted(contenders, key=lambda each: each.score.value)

    @cached_property
    def values(self) -> Values:
        problem = self.tuner.scenario.problem()
        if self.later:
            early = problem.marks.early_exercise("value", problem.now)[0]
            return Values(self.fair_value + early, world=None, early_exercise=early)
        on_screen = problem.marks.today()
        early = on_screen - self.tuner.problem.marks.today() + below_intrinsic(problem)
        return Values(on_screen, expected_payout(self.tuner.problem), early_exercise=early)

    def charge(self, score: Score) -> Estimate:
        """Return what to charge for the liability. An sd is no amount to charge, so another is."""
        result = score.result
        if self.objective != "sd":
            return score.estimate
        return result.mean_cost() if result.problem.risk_aversion is None else result.certain_cost()

    def tuned_strategies(self) -> list[dict[str, Any]]:
        """Return the rules as an experiment would list them, best first."""
        entries = {entry.name: self._tuned_entry(entry) for entry in self.lineup}
        listed = []
        for contender in self.ranked:
            entry = entries[contender.score.result.name]
            keys = entry.settings.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
            if entry.name != entry.settings.type:
                keys["name"] = entry.name
            if "interval" in keys:
                keys["interval"] = spell_interval(keys["interval"], self.tuner.day)
            listed.append(keys)
        return listed

    def rows(self) -> list[Row]:
        """Return a row for each strategy, best first. Each gap's error comes from common paths."""
        ranked = self.ranked
        rows: list[Row] = []
        summaries = {row["strategy"]: row for row in rows_of(self.results)}
        for contender, verdict in zip(ranked, verdicts(ranked), strict=True):
            score = contender.score
            result = score.result
            gap = score.estimate.minus(ranked[0].score.estimate)
            standing = {
                "rank": len(rows) + 1,
                "objective": self.objective,
                "score": score.value,
                "score_se": result.error(score.estimate),
                "gap": gap.value,
                "gap_se": result.error(gap) if result.overlap else gap.standard_error() or 0.0,
                "verdict": verdict,
                "interval": self.intervals[result.name],
            }
            row = extended(summaries[result.name], self._tuned(result.name) | standing)
            if self.later:
                row["windows"] = len(result.pnl)
            charge = None if self.objective == "sd" else score.value
            rows.append(row | self.values.columns(result.sign, charge))
        self._warn_of_bets([row["strategy"] for row in rows])
        best = ranked[0].score
        warn_of_drivers(self.tuner.scenario, best.result, self.values, self.charge(best).value)
        return rows

    def _warn_of_bets(self, ranked: list[str]) -> None:
        """Warn if the leading strategies win by assuming another volatility than the market's."""
        by_name = {entry.name: entry for entry in self.lineup}
        betting = list(takewhile(lambda name: self._ignores_marks(by_name[name]), ranked))
        if betting and len(betting) < len(ranked):
            log.warning(
                "%s: it wins by assuming another volatility than the marks', which is a bet that "
                "they are wrong; the best rule that hedges the marks is %s",
                ", ".join(betting),
                ranked[len(betting)],
            )

    def _ignores_marks(self, entry: Entry) -> bool:
        """Tell whether a strategy values the legs otherwise than the market marks them."""
        problem = self.tuner.problem
        if self.later and self.later.hedged and entry.settings.volatility is not None:
            return True
        allowed = _SAME_MARKS * gross_time_value(problem.marks) + problem.dust
        if problem.world and not self.later and self._tuned_entry(entry).on(problem).follows_world:
            gaps = (
                problem.world.value(Book((leg,)), problem.market)
                - problem.marks.of_leg(leg).today()
                for leg in problem.liability.legs
            )
            return sum(map(abs, gaps)) > allowed
        assumed = believed(entry.kind, entry.settings, problem).european()
        moved = 0.0
        for marked, own in zip(problem.liability.legs, assumed.liability.legs, strict=True):
            moved += abs(problem.marks.of_leg(marked).today() - assumed.marks.of_leg(own).today())
        return moved > allowed

    def _tuned_entry(self, entry: Entry) -> Entry:
        return self.searches[entry.name].tuned if entry.name in self.searches else entry

    def _trials(self, name: str) -> list[Trial]:
        return self.searches[name].trials if name in self.searches else []

    def _tuned(self, name: str) -> Row:
        """Return the columns that show a strategy's tuned settings."""
        settings = self.searches[name].settings if name in self.searches else {}
        spelt = ", ".join(starmap(self.tuner.spell, settings.items()))
        return {"tuned": spelt or None, "tuned_value": next(iter(settings.values()), None)}

    @property
    def fair_value(self) -> float:
        return self.later.opening_values.mean() if self.later else self.tuner.problem.marks.today()

    def families(self, executor: Executor) -> list[RuleFamily]:
        """Return each strategy's trials over one setting, for the plot of cost against risk."""
        families = []
        sample = _sample(self.tuner, self.later, executor)
        for entry, result in zip(self.lineup, self.results, strict=True):
            varied = None
            trials = [] if self.later else self._trials(entry.name)
            keys = tuning.open_keys(entry) or list(entry.kind.free_settings)
            if keys:
                varied = keys[-1]
                trials = trials or self.tuner.scan(entry, varied, sample)
            elif entry.kind.has_band:
                varied = "risk_aversion"
                trials = self.tuner.across_risk_aversions(entry, sample)
            families.append(RuleFamily(entry.name, varied, trials, result))
        return families
