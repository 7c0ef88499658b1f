import numpy as np
import pytest
from builders import results, rule, simulated
from scipy import stats

from tchedge_cli.engine import statistics

STATISTICS = {
    "mean": statistics.mean,
    "sd": statistics.standard_deviation,
    "skew": statistics.skew,
    "kurtosis": statistics.kurtosis,
    "var": statistics.value_at_risk,
    "es": statistics.expected_shortfall,
    "certain": lambda loss: statistics.certainty_equivalent(loss, 0.5),
    "ratio": lambda x: statistics.mean(x).over(statistics.standard_deviation(x)),
}


def test_values_for_a_normal():
    sample = np.random.default_rng(0).normal(1, 2, 400_000)
    level = stats.norm.ppf(0.95)
    exact = [1, 2, 0, 3, 1 + 2 * level, 1 + 2 * stats.norm.pdf(level) / 0.05, 2, 0.5]
    for statistic, value in zip(STATISTICS.values(), exact, strict=True):
        estimate = statistic(sample)
        assert estimate.value == pytest.approx(value, abs=4 * estimate.standard_error())


@pytest.mark.parametrize("name", STATISTICS)
def test_standard_errors_match_the_scatter_of_repeated_samples(name):
    samples = 8 * np.random.default_rng(1).beta(2, 5, (500, 4000))
    estimates = [STATISTICS[name](sample) for sample in samples]
    scatter = np.std([each.value for each in estimates])
    assert np.mean([each.standard_error() for each in estimates]) == pytest.approx(
        scatter, rel=0.12
    )


def test_certainty_equivalent_is_stable_at_both_extremes():
    loss = np.array([1e4, 2e4, 6e4])
    assert statistics.certainty_equivalent(loss, 1e-15).value == pytest.approx(3e4, rel=1e-9)
    assert statistics.certainty_equivalent(loss, 1e6).value == pytest.approx(6e4, rel=1e-9)


def test_a_warning_when_few_paths_carry_the_indifference_price(caplog):
    simulated(rule("unhedged"), risk_aversion=0.01)
    assert not caplog.text
    simulated(rule("unhedged"), risk_aversion=1)
    assert "indifference rests on about" in caplog.text


def test_risk_aversion_is_per_unit_of_money_at_expiry():
    (result,) = results(rule("unhedged"), market={"rate": 0.3}, risk_aversion=0.01, paths=500)
    wealth = (result.outcome.gain + result.row()["indifference"]) * np.exp(0.3)
    assert np.exp(-0.01 * wealth).mean() == pytest.approx(1)


@pytest.mark.parametrize("name", ["sd", "var", "es"])
def test_small_sample_errors_cover_with_twenty_independent_moving_sums(name):
    shocks = np.random.default_rng(2).standard_normal((500, 400)) / np.sqrt(20)
    estimates = [STATISTICS[name](np.convolve(row, np.ones(20), "valid")) for row in shocks]
    level = stats.norm.ppf(0.95)
    truth = {"sd": 1, "var": level, "es": stats.norm.pdf(level) / 0.05}[name]
    hits = [abs(each.value - truth) <= 2 * each.small_sample_error(20) for each in estimates]
    assert 0.9 <= np.mean(hits) < 0.99


def test_the_widening_is_students_for_a_symmetric_sample_and_fades_in_a_large_one():
    few = statistics.mean(np.arange(5.0))
    student = stats.t.ppf(stats.norm.cdf(2), 4) * stats.sem(np.arange(5.0))
    assert 2 * few.small_sample_error(1) == pytest.approx(student)
    many = statistics.expected_shortfall(np.random.default_rng(0).standard_normal(400_000))
    assert many.small_sample_error(1) == pytest.approx(many.standard_error(), rel=0.02)


def test_a_constant_added_to_every_path_changes_neither_the_error_nor_who_carries_it():
    influence = np.random.default_rng(5).standard_t(4, 500)
    plain, shifted = (statistics.Estimate(1.0, influence + shift) for shift in (0, 3))
    assert shifted.standard_error() == pytest.approx(stats.sem(influence))
    assert shifted.carried_by == pytest.approx(plain.carried_by)
