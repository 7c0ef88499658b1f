"""A world that moves as a history did, with the implied volatility as a view of its variance.

Implied variance carries a premium, which one factor scales out. What is left, x, is the variance
expected over the next 30 days. Under Heston it reverts at the speed κ, and moves only
b = (1 − exp(−κτ)) / (κτ) as much as today's variance, for τ of 30 days.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tchedge_cli.engine.statistics import student_widening
from tchedge_cli.errors import InputError, option_name
from tchedge_cli.fitting.parameters import MODELS, PARAMETERS, Fit
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import SAME_TIME

IMPLIED_TENOR = 30 / 365  # years; that of the VIX, and of any series that --implied reads
_BLOCKS = 10  # of the jackknife; each must outlast the variance's memory
_FEWEST_YEARS = 1.0
_FEWEST_ROWS = 100
_MOST_UNCHANGED = 0.2  # of the rows; the VIX repeats its close on under 1% of days
_ROUNDS = 200  # of the EM algorithm, by when its estimates have settled


class Steps(NamedTuple):
    """Each period's log return, and the implied variance at its two ends."""

    returns: Array
    before: Array
    after: Array


def steps_of(prices: Array, implied: Array) -> Steps:
    """Return the periods between rows of prices and of implied volatilities."""
    return Steps(returns=np.diff(np.log(prices)), before=implied[:-1] ** 2, after=implied[1:] ** 2)


def fit_history(steps: Steps, period: float, model: str) -> Fit:
    """Return the estimates, with errors from leaving out each tenth of the history in turn."""
    count = len(steps.returns)
    latest = float(steps.after[-1])
    if count < _FEWEST_ROWS or count * period < _FEWEST_YEARS - SAME_TIME:
        raise InputError(
            f"{option_name('prices')}: a fit needs a year and 100 rows at least; use a longer "
            "history"
        )
    if np.ptp(steps.before) == 0 or not steps.returns.any():
        raise InputError(
            f"{option_name('implied')}: it or the prices never move; use another column"
        )
    _check_in_step(steps)
    values = _estimates(steps, period, model, latest)
    blocks = np.arange(count) * _BLOCKS // count
    without = []
    for block in range(_BLOCKS):
        rest = Steps(*(series[blocks != block] for series in steps))
        without.append(list(_estimates(rest, period, model, latest).values()))
    # Student's t allows for the noise in an error that rests on so few blocks.
    spread = np.std(without, axis=0) * math.sqrt(_BLOCKS - 1) * student_widening(_BLOCKS - 1)
    errors = dict(zip(values, spread.tolist(), strict=True))
    if "heston.reversion" in values:  # blocks understate it if the variance forgets slowly
        persistent = values["heston.vol_of_vol"] / (2 * values["heston.reversion"])
        least_error = persistent / (count * period) ** 0.5
        errors["heston.long_run"] = max(errors["heston.long_run"], least_error)
    return Fit(values, errors)


def _check_in_step(steps: Steps) -> None:
    """Refuse an implied series that is stale or a row off, which would hide the correlation."""
    changes = np.log(steps.after / steps.before)
    share = np.mean(changes == 0)
    if share > _MOST_UNCHANGED:
        raise InputError(
            f"{option_name('implied')}: it stands still on {share:.0%} of the rows; use one that "
            "is taken as often as the prices"
        )
    early, same, late = (
        abs(np.corrcoef(steps.returns, np.roll(changes, n))[0, 1]) for n in (1, 0, -1)
    )
    if max(early, late) > same + 4 / math.sqrt(len(changes)):
        raise InputError(
            f"{option_name('implied')}: it moves with the returns of the row "
            f"{'before' if late > early else 'after'}, so its dates seem to be a row off; correct "
            "them"
        )


def _estimates(steps: Steps, period: float, model: str, latest: float) -> dict[str, float]:
    """Return the model's parameters from one sample. `latest` is today's implied variance."""
    returns = steps.returns - steps.returns.mean()
    scale = float(returns @ returns / period / steps.before.sum())
    found: dict[str, float] = {}
    smooth = np.ones_like(returns)  # the chance that each return holds no jump
    if model in ("jumps", "both"):
        # Each return is judged against its own day's variance, and not the next month's.
        seen = _seen_share(_heston(steps, period, smooth)["heston.reversion"])
        level = steps.before
        mean = steps.before.mean()
        todays = np.maximum(mean + (level - mean) / seen, level / 4)
        scale, smooth, found = _jumps(steps._replace(before=todays), period, scale)
    found["volatility"] = math.sqrt(scale * steps.before.mean())
    if model in ("heston", "both"):
        found |= _heston(Steps(returns, scale * steps.before, scale * steps.after), period, smooth)
        theta = found["heston.long_run"] ** 2
        seen = _seen_share(found["heston.reversion"])
        today = theta + (scale * latest - theta) / seen
        found["volatility"] = math.sqrt(max(today, scale * latest / 4))
    if model == "elasticity":
        changes = np.log(steps.after / steps.before) / 2
        found |= {
            "volatility": math.sqrt(scale * latest),
            "elasticity": changes @ returns / (returns @ returns),
        }
    return {name: float(np.clip(found[name], *PARAMETERS[name].bounds)) for name in MODELS[model]}


def _seen_share(reversion: float) -> float:
    """Return b, the share of a move in today's variance that the 30-day variance shows."""
    return -math.expm1(-reversion * IMPLIED_TENOR) / (reversion * IMPLIED_TENOR)


def _heston(steps: Steps, period: float, smooth: Array) -> dict[str, float]:
    """Regress the change of x on its level, with weights 1/x, since its noise grows as √x."""
    returns, level, after = steps
    theta = level.mean()
    years = len(level) * period
    root = np.sqrt(level)
    design = np.column_stack([1 / root, root])
    (constant, slope), *_ = np.linalg.lstsq(design, (after - level) / root)
    noise = after - level - constant - slope * level
    # A sample's own mean fits it too well, which adds about 2/years to the speed with such weights.
    speed = -math.log1p(max(slope, -0.99)) / period - 2 / years
    kappa = float(np.clip(speed, *PARAMETERS["heston.reversion"].bounds))
    kept = -math.expm1(-2 * kappa * period) / (2 * kappa)  # the time for which a shock counts
    seen = _seen_share(kappa)
    variance = np.maximum(theta + (level - theta) / seen, 0.0)
    xi = math.sqrt(np.sum(noise * noise / level) / np.sum(variance / level) / kept) / seen
    price_shocks = returns / root * np.sqrt(smooth)
    shocks = noise / root * np.sqrt(smooth)
    rho = price_shocks @ shocks / math.sqrt((price_shocks @ price_shocks) * (shocks @ shocks))
    return {
        "heston.long_run": math.sqrt(theta),
        "heston.reversion": kappa,
        "heston.vol_of_vol": xi,
        "heston.correlation": rho,
    }


def _jumps(steps: Steps, period: float, scale: float) -> tuple[float, Array, dict[str, float]]:
    """Fit returns as a mixture of a normal law and the same plus one jump, by the EM algorithm.

    Return the scale of the smooth variance, each return's chance of being smooth, and the jumps.
    """
    returns = steps.returns - np.median(steps.returns)
    base = steps.before * period
    chance = 2 * period
    mean = 0.0
    variance = 16 * scale * base.mean()
    for _ in range(_ROUNDS):
        # Expectation: the chance that each return holds a jump, and that jump's mean and variance.
        calm = scale * base
        total = scale * base + variance
        odds = math.log(chance / (1 - chance)) + np.log(calm / total) / 2
        jumped = expit(odds + returns**2 / (2 * calm) - (returns - mean) ** 2 / (2 * total))
        sizes = mean + variance / total * (returns - mean)
        doubt = variance * calm / total
        # Maximisation: the parameters that fit those best.
        rest = jumped * ((returns - sizes) ** 2 + doubt) + (1 - jumped) * returns**2
        scale = float(np.mean(rest / base))
        count = jumped.sum() + 1e-9
        chance = min(count / len(returns), 0.5)
        mean = jumped @ sizes / count
        variance = jumped @ ((sizes - mean) ** 2 + doubt) / count + 1e-12
    found = {
        "jumps.intensity": chance / period,
        "jumps.mean": mean,
        "jumps.sd": math.sqrt(variance),
    }
    return scale, 1 - jumped, found
