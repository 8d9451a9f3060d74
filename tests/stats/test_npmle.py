import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy.optimize import isotonic_regression

from interlook.stats.npmle import npmle, npmle_replicates

INF = np.inf


def fit(*intervals):
    return npmle(*np.array(intervals, dtype=float).T)


def visit_intervals(rng, subjects, visits, exact=0.0, decimals=12):
    time = (1 + 30 * rng.weibull(1.5, subjects)).round(decimals)
    seen = np.sort(rng.uniform(1, 60, (subjects, visits)).round(decimals))
    left = np.where(seen < time[:, None], seen, 0).max(axis=1)
    right = np.where(seen >= time[:, None], seen, INF).min(axis=1)
    known = rng.random(subjects) < exact
    return np.where(known, time, left), np.where(known, time, right)


def assert_is_the_maximum(left, right, result):
    """No point of time, taken one by one, could raise the likelihood by gaining mass."""

    def covers(points):
        inside = (left[:, None] < points) & (points <= right[:, None])
        return inside | ((left == right)[:, None] & (points == right[:, None]))

    probability = covers(result.right) @ result.mass
    assert result.converged
    assert result.mass.sum() == pytest.approx(1)
    assert np.log(probability).sum() == pytest.approx(result.log_likelihood, abs=1e-7)
    assert ((1 / probability) @ covers(np.unique(right))).max() <= left.size * (1 + 1e-7)


def test_one_visit_bounds_the_curve_before_it():
    result = fit((0, 6), (6, INF))
    assert result.log_likelihood == pytest.approx(2 * np.log(0.5))
    lower, upper = result.bounds(np.array([0.0, 3, 6, 9]))
    assert lower == pytest.approx([0, 0, 0.5, 0.5])
    assert upper == pytest.approx([0, 0.5, 0.5, 1])
    assert result.proportion(np.array([0.0, 3, 6, 9])) == pytest.approx([0, 0.25, 0.5, 0.5])


def test_an_exact_time_belongs_to_the_interval_it_ends_and_not_the_one_it_opens():
    result = fit((2, 5), (2, 2), (0, 2), (1.1 + 2.2, 3.3))
    assert (result.left.tolist(), result.right.tolist()) == ([2, 3.3], [2, 3.3])
    assert result.mass == pytest.approx([0.5, 0.5])
    assert result.bounds(2.0) == pytest.approx((0.5, 0.5))
    assert result.bounds(1.999) == (0, 0)


def test_intervals_that_all_overlap_put_everything_in_their_common_part():
    result = fit((0, 7), (3, 9), (4, INF), (1, 6))
    assert (result.left.tolist(), result.right.tolist(), result.mass.tolist()) == ([4], [6], [1])
    assert result.log_likelihood == pytest.approx(0)


def test_without_events_nothing_is_known_past_the_last_visit():
    result = fit((3, INF), (8, INF), (0, INF))
    assert result.bounds(8.0) == (0, 0)
    assert result.bounds(9.0) == (0, 1)
    assert result.proportion(9.0) == 0


@pytest.mark.parametrize(("subjects", "decimals"), [(40, 0), (3000, 4)])
def test_right_censored_data_give_kaplan_meier(subjects, decimals):
    rng = np.random.default_rng(subjects)
    time, event = rng.exponential(9, subjects).round(decimals), rng.random(subjects) < 0.6
    curve = KaplanMeierFitter().fit(time, event)
    result = npmle(time, np.where(event, time, INF))
    assert result.proportion(time) == pytest.approx(1 - curve.predict(time).to_numpy(), abs=1e-8)


@pytest.mark.parametrize("subjects", [15, 5000])
def test_current_status_data_give_isotonic_regression(subjects):
    rng = np.random.default_rng(subjects)
    visit = np.sort(rng.uniform(1, 20, subjects))
    found = rng.exponential(9, subjects) <= visit
    result = npmle(np.where(found, 0, visit), np.where(found, visit, INF))
    assert result.proportion(visit) == pytest.approx(isotonic_regression(found).x, abs=1e-8)


@pytest.mark.parametrize("exact", [0, 0.1, 0.7])
@pytest.mark.parametrize("visits", [1, 3, 100])
def test_the_fit_is_the_maximum(visits, exact):
    rng = np.random.default_rng(visits)
    for subjects, decimals in [*[(n, n % 2) for n in range(1, 40)], (1500, 3)]:
        left, right = visit_intervals(rng, subjects, visits, exact, decimals)
        assert_is_the_maximum(left, right, npmle(left, right))


def test_a_weight_counts_as_copies_of_its_row():
    rng = np.random.default_rng(5)
    left, right = visit_intervals(rng, 80, 2, exact=0.1)
    weights = rng.poisson(1, (10, 80))
    grid = np.linspace(0, 70, 200)
    for row, weighted in zip(weights, npmle_replicates(left, right, weights * 1.0), strict=True):
        repeated = npmle(left.repeat(row), right.repeat(row))
        assert weighted.proportion(grid) == pytest.approx(repeated.proportion(grid), abs=1e-8)
        assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood)
