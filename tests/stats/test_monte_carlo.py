import numpy as np
import pytest

from interlook.stats import monte_carlo


def test_summaries_skip_undefined_values_and_add_across_chunks():
    sums = monte_carlo.power_sums(np.array([1, np.nan])) + monte_carlo.power_sums(np.array([2, 6]))
    assert monte_carlo.mean(sums).value == 3
    assert monte_carlo.mean(sums).mcse == pytest.approx(np.sqrt(7 / 3))
    assert monte_carlo.standard_deviation(sums).value == pytest.approx(np.sqrt(7))
    assert monte_carlo.root_mean_square(sums).value == pytest.approx(np.sqrt(41 / 3))


@pytest.mark.parametrize(
    "summary", [monte_carlo.mean, monte_carlo.standard_deviation, monte_carlo.root_mean_square]
)
def test_each_mcse_is_the_spread_between_studies(summary):
    errors = np.random.default_rng(1).exponential(size=(1000, 1000)) - 0.5
    figures = [summary(sums) for sums in monte_carlo.power_sums(errors)]
    spread = np.std([figure.value for figure in figures])
    assert np.mean([figure.mcse for figure in figures]) == pytest.approx(spread, rel=0.07)
