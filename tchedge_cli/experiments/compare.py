"""`compare`: each strategy at its best setting, ranked on fresh paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import ValidationError

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, log, suggest
from tchedge_cli.experiments import tuning
from tchedge_cli.experiments.lineup import Entry, entries, position
from tchedge_cli.experiments.simulate import simulate
from tchedge_cli.experiments.summary import Result
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.experiments.tuning import OBJECTIVES, Trial, Tuner
from tchedge_cli.inputs.schema import Scenario, strategy_settings
from tchedge_cli.pricing.black_scholes import fair_value
from tchedge_cli.strategies import STRATEGIES

TIE_ERRORS = 2  # a gap within this many standard errors is a tie
_OTHER_SPELLINGS = {"es_95": "es", "expected-shortfall": "es", "std": "sd"}


class Family(NamedTuple):
    """One strategy's expected cost and risk: over its settings, and as reported."""

    name: str
    varied: str | None
    trials: list[Trial]
    result: Result


def objective_named(name: str) -> str:
    name = _OTHER_SPELLINGS.get(name.lower(), name.lower())
    if name not in OBJECTIVES:
        raise InputError(f"--objective: '{name}' is not known; {suggest(name, OBJECTIVES)}")
    return name


def contestants(scenario: Scenario, objective: str) -> tuple[Tuner, list[Entry]]:
    """The listed strategies, each of which must apply, or else all that do."""
    problem = position(scenario)
    if objective == "indifference" and scenario.risk_aversion is None:
        raise InputError(
            "risk_aversion: ranking by indifference needs it; for a book of this size, add a line "
            f"such as 'risk_aversion: {problem.suggested_risk_aversion():g}', or give --objective "
            "sd or es"
        )
    tuner = Tuner(scenario, problem, OBJECTIVES[objective])
    if not scenario.strategies:
        return tuner, list(_all_that_apply(tuner))
    lineup = entries(scenario)
    for entry in lineup:
        _check(tuner, entry)
    return tuner, lineup


def _check(tuner: Tuner, entry: Entry) -> None:
    if tuning.is_open(entry):
        tuner.covered(entry, tuner.coarse_settings(entry))
    else:
        entry.ready_to_trade(tuner.problem)


def _all_that_apply(tuner: Tuner) -> Iterator[Entry]:
    for kind in STRATEGIES:
        try:
            _check(tuner, entry := Entry(kind, "strategies", strategy_settings(kind)))
        except ValidationError as missing:
            key = missing.errors()[0]["loc"][0]
            log.info("left out %s: it needs your own %s; list it to include it", kind, key)
        except InputError as refusal:
            log.info("left out %s: %s", kind, str(refusal).partition(": ")[2])
        else:
            yield entry


@dataclass(frozen=True)
class Comparison:
    objective: str
    tuner: Tuner
    lineup: list[Entry]  # as the user left them
    searches: dict[str, list[Trial]]
    results: list[Result]

    @classmethod
    def run(cls, scenario: Scenario, objective: str, executor: Executor) -> "Comparison":
        if scenario.simulation.horizon:
            log.info(
                "simulation.horizon is ignored: before expiry each strategy marks the book to its "
                "own value, and those cannot be ranked"
            )
            whole_life = scenario.simulation.model_copy(update={"horizon": None})
            scenario = scenario.model_copy(update={"simulation": whole_life})
        tuner, lineup = contestants(scenario, objective)
        searches, tuned = {}, []
        for entry in lineup:
            if tuning.is_open(entry):
                searches[entry.name] = trials = tuner.search(entry, executor)
                tuning.note_if_at_an_end(entry, trials)
                entry = tuning.with_setting(entry, tuning.best_of(trials).setting)
            tuned.append(entry)
        return cls(objective, tuner, lineup, searches, simulate(scenario, executor, tuned))

    def rows(self) -> list[Row]:
        """Best first. Each gap's error comes from the differences on common paths."""
        objective = self.tuner.objective
        pairs = zip(self.lineup, self.results, strict=True)
        ranked = sorted(pairs, key=lambda pair: objective(pair[1]).value)
        best, rows = objective(ranked[0][1]), []
        for rank, (entry, result) in enumerate(ranked, start=1):
            score = objective(result)
            gap = score.minus(best)
            error = gap.standard_error() or 0.0
            is_tie = gap.value <= TIE_ERRORS * error + result.rounding
            standing = {
                "rank": rank,
                "objective": self.objective,
                "score": score.value,
                "score_se": score.standard_error(),
                "gap": gap.value,
                "gap_se": error,
                "verdict": "tie" if is_tie else "worse",
            }
            rows.append(result.row() | self._tuned(entry) | standing)
        if sum(row["verdict"] == "tie" for row in rows) == 1:
            rows[0]["verdict"] = "best"
        return rows

    def _tuned(self, entry: Entry) -> Row:
        if entry.name not in self.searches:
            return {"tuned": None, "tuned_value": None}
        value = tuning.best_of(self.searches[entry.name]).setting
        return {
            "tuned": tuning.spell_setting(str(tuning.free_key(entry)), value),
            "tuned_value": value,
        }

    @property
    def fair_value(self) -> float:
        return fair_value(self.tuner.problem)

    def families(self, executor: Executor) -> list[Family]:
        families = []
        for entry, result in zip(self.lineup, self.results, strict=True):
            varied, trials = tuning.free_key(entry), []
            if varied:
                trials = self.searches.get(entry.name) or self.tuner.search(entry, executor)
            elif STRATEGIES[entry.settings.type].has_band:
                varied, trials = "risk_aversion", self.tuner.across_risk_aversions(entry, executor)
            families.append(Family(entry.name, varied, trials, result))
        return families
