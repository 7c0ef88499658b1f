"""The verdict on each strategy that `compare` ranks: best, tie, worse or unsure."""

from collections.abc import Sequence
from typing import NamedTuple

from tchedge_cli.errors import log, option_name
from tchedge_cli.experiments.ranking.scores import Score
from tchedge_cli.experiments.ranking.tuning import TUNING_PATHS, Trial, best_of
from tchedge_cli.experiments.summary import Result
from tchedge_cli.pricing.aversion import lower_aversion


class Contender(NamedTuple):
    """A strategy's score, with the trials that tuned it."""

    score: Score
    trials: Sequence[Trial]  # empty if nothing was tuned

    @property
    def is_tuned_soundly(self) -> bool:
        return not self.trials or best_of(self.trials).is_sound

    @property
    def is_sound(self) -> bool:
        return self.score.is_sound and self.is_tuned_soundly

    def is_surely_worse(self, rival: Score) -> bool:
        """Tell whether this strategy loses to the rival by more than sampling noise."""
        if not (self.score.floor and self.score.floor.exceeds(rival)):
            return False
        # If a few paths chose the setting, every other setting must lose too.
        bar = rival.value + rival.margin
        return self.is_tuned_soundly or all(trial.at_least > bar for trial in self.trials)


def verdicts(ranked: Sequence[Contender]) -> list[str]:
    """Return best, tie, worse or unsure for each ranked strategy.

    Only a sound score can beat another, so the first sound one is the yardstick.
    """
    yardstick = next((each for each in ranked if each.is_sound), None)
    found = []
    for each in ranked:
        if yardstick and each.is_surely_worse(yardstick.score):
            found.append("worse")
        elif each.is_sound and yardstick is ranked[0]:
            found.append("tie")
        else:
            found.append("unsure")
    if found.count("tie") == 1:
        found[0] = "unsure" if "unsure" in found else "best"
    _warn([each for each, word in zip(ranked, found, strict=True) if word == "unsure"])
    return found


def _warn(unsure: Sequence[Contender]) -> None:
    """Say why each unsure verdict is unsure, and what would settle it."""
    thin = [each.score for each in unsure if not each.score.is_sound]
    if thin:
        log.warning(
            "the verdict is unsure, since a few paths decide the score of %s; %s",
            ", ".join(score.result.name for score in thin),
            _fix(thin[0], _more(thin[0])),
        )
    for each in unsure:
        if each.score.is_sound and not each.is_tuned_soundly:
            can_add_paths = len(each.score.result.pnl) < TUNING_PATHS
            log.warning(
                "the verdict is unsure, since a few paths decide the tuned setting of %s; %s",
                each.score.result.name,
                _fix(each.score, _more(each.score) if can_add_paths else "give it yourself"),
            )


def _more(score: Score) -> str:
    """Return the advice on how to get a larger sample."""
    return "use a longer history" if score.result.overlap else "raise simulation.paths"


def _fix(score: Score, first: str) -> str:
    """Return the advice `first`, followed by any that suits the objective."""
    if score.objective is not Result.certain_cost:
        return first
    by_sd = option_name("objective", "sd")
    return f"{first}, or use {by_sd} or es, or {lower_aversion(score.result.problem)}"
