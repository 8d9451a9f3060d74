import numpy as np
import pytest

from interlook.stats.three_state import curves, goodness
from interlook.stats.three_state.population import of_cohort, of_profiles
from tests.stats.three_state import plain
from tests.stats.three_state.models import (
    PAIRS,
    cohort,
    differences,
    model_of,
    plain_laws,
    typical,
)

TIMES = np.array([0, 0.5, 6, 25])
PROFILES = np.array([[-1.0], [1.5]])


def predict(population):
    """The three curves and the mean, side by side."""
    found = [
        curves.precursor_since_baseline(population, TIMES),
        curves.cancer_since_precursor(population, TIMES),
        curves.cancer_since_baseline(population, TIMES),
        curves.mean_second_time(population, 30.0),
    ]
    return curves.Predicted(*(np.concatenate(part, axis=1) for part in zip(*found, strict=True)))


@pytest.mark.parametrize("pair", PAIRS)
def test_curves_means_and_intervals_match_the_plain_model(pair):
    model = model_of(*pair, indolent=True)
    population = of_profiles(model, model.working(typical(model)), PROFILES)
    waits = np.exp(curves.log_surveillance_interval(population, 3.0, 0.02).value[:, 0])
    for profile, found, wait in zip(PROFILES, predict(population).value, waits, strict=True):
        first, second, share = plain_laws(model, typical(model), profile)
        expected = [0, *(first(t)[1] for t in TIMES[1:])]
        expected += [0, *(share * second(t)[1] for t in TIMES[1:])]
        expected += [0, *(plain.probability(first, second, 2, 0, t, share) for t in TIMES[1:])]
        assert found == pytest.approx([*expected, plain.mean_under(second, 30)], rel=1e-6)
        risk = plain.probability(first, second, 2, 3, 3 + wait, share) / first(3)[2]
        assert risk == pytest.approx(0.02, rel=1e-6)


@pytest.mark.parametrize("pair", PAIRS[::2])
def test_gradients_match_differences(pair):
    model, covariates = model_of(*pair, indolent=True), np.array([[-1.0], [0.2], [1.5]])

    def average(at):
        return predict(of_cohort(model, at, covariates, np.array([1.0, 2, 4])))

    def interval(at):
        return curves.log_surveillance_interval(of_profiles(model, at, PROFILES[1:]), 3.0, 0.02)

    working = model.working(typical(model))
    for function in (average, interval):
        expected = differences(lambda at, f=function: f(at).value, working, 1e-4)
        assert function(working).gradient == pytest.approx(expected, abs=1e-4, rel=1e-4)


@pytest.mark.parametrize(
    ("pair", "reported"),
    [
        (("weibull", "weibull"), [0.7, 3.5, 4.5, 0.9, 2.3, 0]),
        (("weibull", "loglogistic"), [0.7, 3.2, 1.5, 0.4, 2.2, -1]),
        (("gamma", "exponential"), [-1.5, 3, 1, -2, 0]),
    ],
)
def test_the_lattice_gives_the_mean_over_subjects(pair, reported):
    model, rng = model_of(*pair), np.random.default_rng(0)
    working, covariates = model.working(np.array(reported)), rng.normal(size=(800, 1))
    weights = rng.integers(1, 4, 800) * 1.0
    lattice = of_cohort(model, working, covariates, weights)
    assert lattice.size < 800
    each, found = predict(of_profiles(model, working, covariates)), predict(lattice)
    for exact, near in zip(each, found, strict=True):
        assert near[0, :-1] == pytest.approx(np.average(exact, 0, weights)[:-1], abs=1e-6, rel=1e-5)
    under = curves.cancer_since_precursor(of_profiles(model, working, covariates), np.array([30.0]))
    mean = np.average(each.value[:, -1], weights=weights * under.value[:, 0])
    assert found.value[0, -1] == pytest.approx(mean, rel=1e-6)


def test_a_risk_that_is_never_reached_gives_an_endless_interval():
    model = model_of("weibull", "weibull", indolent=True)
    population = of_profiles(model, model.working(typical(model)), PROFILES)
    assert (curves.log_surveillance_interval(population, 0.0, 0.61).value == np.inf).all()
    assert np.isfinite(curves.log_surveillance_interval(population, 0.0, 0.59).value).all()


@pytest.mark.parametrize(("wrong_shape", "agrees"), [(0, True), (0.5, False)])
def test_counts_agree_under_the_true_model_and_not_under_another(wrong_shape, agrees):
    model = model_of("weibull", "weibull")
    sample, reported = cohort(model, 20_000), typical(model)
    reported[[0, 3]] += wrong_shape
    laws = model.laws(model.working(reported), model.design(sample.covariates))
    by_period = goodness.precursors_by_period(laws.first, sample)
    by_length = goodness.cancers_by_interval_length(laws, sample)
    assert by_period.observed.sum() == pytest.approx(sample.count(1) + sample.count(2))
    assert by_length.observed.sum() == sample.count(2)
    for counts in (by_period, by_length):
        z = (counts.observed - counts.expected) / np.sqrt(counts.expected)
        assert (np.abs(z).max() < 3) == agrees
