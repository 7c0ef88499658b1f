"""Statistics of a sample of paths, each with its influence function.

A statistic's error is, to first order, the mean of its influence over the paths. So one formula
gives every standard error, the error of a difference on common paths, and the error under
overlapping windows.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from tchedge_cli.model.arrays import Array

# The shares of the worst paths that the measures of tail risk look at.
TAIL = 0.05
FAR_TAIL = 0.01


class Estimate(NamedTuple):
    """A statistic's value, and each path's influence on it."""

    value: float
    influence: Array

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def over(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        return Estimate(ratio, (self.influence - ratio * other.influence) / other.value)

    def times(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, factor * self.influence)

    def controlled(self, control: Array | None) -> "Estimate":
        """Return the estimate less the part of its error that a control variate explains.

        The control's true mean is zero. The influence is regressed on it, as in Glasserman (2004),
        section 4.1.
        """
        if control is None:
            return self
        luck = float(control.mean())
        centred = control - luck
        slope = float(self.influence @ centred / (centred @ centred))
        return Estimate(self.value - slope * luck, self.influence - slope * centred)

    def standard_error(self, overlap: float = 1.0) -> float | None:
        """Return the standard error, or None if the sample is too short to tell.

        Samples that lie `overlap` or more apart are taken to be independent.
        """
        count = len(self.influence)
        if count <= overlap:
            return None
        centred = self.influence - self.influence.mean()
        if overlap <= 1:
            return math.sqrt(np.square(centred).sum() / (count * (count - 1)))
        return _overlapping_error(centred, overlap)

    def small_sample_error(self, overlap: float) -> float | None:
        """Return the standard error, widened to cover the truth with few independent samples.

        A sample that misses the tail understates a statistic and its error together. So, as in
        Wilson's interval, the variance is taken at the far end: it moves with the value at the rate
        that the skew of the influence gives. Student's t allows for the error's own noise.
        """
        error = self.standard_error(overlap)
        if not error:
            return error
        sd = float(self.influence.std())
        lean = abs(skew(self.influence).value) * error / sd  # the skew of the estimate
        freedom = independent_samples(len(self.influence), overlap) - 1
        return error * (lean + math.hypot(1, lean)) * student_widening(freedom)

    @property
    def carried_by(self) -> float:
        """How many paths, if they pulled equally, would move the value as this sample's do."""
        pull = np.abs(self.influence - self.influence.mean())
        # Half of all the pull is the other paths' reaction to those few.
        return float((pull.sum() / 2) ** 2 / (pull @ pull)) if pull.any() else 0.0


def student_widening(freedom: float) -> float:
    """Return the factor by which Student's t widens an interval of two standard errors."""
    return float(stdtrit(freedom, ndtr(2))) / 2


def independent_samples(count: int, overlap: float) -> float:
    """Return how many of `count` samples would fit end to end."""
    return 1 + (count - 1) / max(overlap, 1)


def _overlapping_error(centred: Array, overlap: float) -> float:
    """Return Newey and West's error, made unbiased for windows that correlate as they overlap.

    Unscaled, it is a fifth too small in long histories and far too small in short ones.
    """
    count = len(centred)
    lags = np.arange(-math.ceil(overlap) + 1, math.ceil(overlap))
    kernel = 1 - np.abs(lags) / overlap

    def smoothed(series: Array) -> Array:
        return np.convolve(series, kernel)[lags[-1] : lags[-1] + count]

    row_sums = smoothed(np.ones(count))
    expected = (
        np.square(kernel) @ (count - np.abs(lags))
        - 2 * (row_sums @ row_sums) / count
        + (row_sums.sum() / count) ** 2
    )
    return math.sqrt(max(centred @ smoothed(centred), 0.0) * row_sums.sum() / expected) / count


def mean(sample: Array) -> Estimate:
    """Estimate the mean."""
    centre = float(sample.mean())
    return Estimate(centre, sample - centre)


def standard_deviation(sample: Array) -> Estimate:
    """Estimate the standard deviation."""
    sd = float(sample.std(ddof=1))
    squares = np.square(sample - sample.mean())
    return Estimate(sd, (squares - sd * sd) / (2 * sd) if sd else squares)


def root_mean_square(sample: Array) -> Estimate:
    """Estimate the root of the mean square."""
    square, influence = mean(np.square(sample))
    return Estimate(math.sqrt(square), influence / (2 * math.sqrt(square) or 1))


def _scores(sample: Array) -> tuple[Array, Array]:
    """Return the sample's standard scores, and their squares."""
    score = (sample - sample.mean()) / sample.std()
    return score, score * score


def skew(sample: Array) -> Estimate:
    """Estimate the third standardised moment."""
    score, square = _scores(sample)
    value = float((square * score).mean())
    return Estimate(value, score * (square - 3) - value * (1.5 * square - 0.5))


def kurtosis(sample: Array) -> Estimate:
    """Estimate the fourth standardised moment, which is 3 for a normal law."""
    score, square = _scores(sample)
    value = float((square * square).mean())
    third = (square * score).mean()
    return Estimate(value, square * (square - 2 * value) + value - 4 * third * score)


def correlation(first: Array, second: Array) -> Estimate:
    """Estimate Pearson's correlation of two samples on the same paths."""
    (ours, our_squares) = _scores(first)
    (theirs, their_squares) = _scores(second)
    products = ours * theirs
    value = float(products.mean())
    return Estimate(value, products - value * (our_squares + their_squares) / 2)


def value_at_risk(loss: Array, tail: float = TAIL) -> Estimate:
    """Return the loss that only the share `tail` of the sample exceeds."""
    # The density at the quantile comes from two neighbours that close in as the sample grows.
    reach = min(tail, 5 * tail * len(loss) ** (-1 / 3))
    below, level, above = np.quantile(loss, [1 - tail - reach, 1 - tail, 1 - tail + reach])
    return Estimate(float(level), ((loss > level) - tail) * (above - below) / (2 * reach))


def expected_shortfall(loss: Array, tail: float = TAIL) -> Estimate:
    """Return the mean loss in the worst share `tail` of the sample."""
    level = float(np.quantile(loss, 1 - tail, method="inverted_cdf"))
    excess = mean(np.maximum(loss - level, 0.0) / tail)
    return Estimate(level + excess.value, excess.influence)


def error_of_worst(loss: Array) -> float:
    """Return how much the largest loss varies between samples of this size.

    In an exponential tail that is π/√6 times the scale, which the ten worst losses show.
    """
    threshold, *worst = np.sort(np.partition(loss, -min(11, len(loss)))[-11:])
    return math.pi / math.sqrt(6) * float(np.mean(worst) - threshold)


def certainty_equivalent(loss: Array, risk_aversion: float) -> Estimate:
    """Estimate ln E exp(γ L) / γ, for the loss L and the risk aversion γ.

    Losses are shifted by the worst, so that nothing overflows.
    """
    worst = float(loss.max())
    shortfall = mean(np.expm1(risk_aversion * (loss - worst)))  # exact even for a tiny γ
    return Estimate(
        worst + math.log1p(shortfall.value) / risk_aversion,
        shortfall.influence / (risk_aversion * (1 + shortfall.value)),
    )


def tail_index(loss: Array, risk_aversion: float) -> float:
    """Return Hill's (1975) estimate of how heavy the tail of the weights exp(γ L) is.

    From a half on their variance is infinite, so a sample's standard error means little.
    """
    count = min(round(math.sqrt(len(loss))), len(loss) - 1)
    threshold, *worst = np.sort(np.partition(loss, -count - 1)[-count - 1 :])
    return risk_aversion * float(np.mean(worst) - threshold)


def effective_paths(loss: Array, risk_aversion: float) -> float:
    """Return how many equally weighted paths would carry the certainty equivalent as well."""
    weights = np.exp(risk_aversion * (loss - loss.max()))
    return float(weights.sum() ** 2 / np.square(weights).sum())
