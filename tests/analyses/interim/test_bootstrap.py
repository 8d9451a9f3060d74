import numpy as np
import pytest
from scipy import stats

from tests.analyses.interim.runs import SMALL, binary_arms, estimate
from tests.analyses.runs import codes, run, values


def bootstrap(columns, **members):
    return run("interim-bootstrap", columns, **{"seed": 1, "horizon": 2} | members)


def test_a_resampled_share_is_binomial():
    data = binary_arms(a=(12, 40), b=(30, 50))
    result = bootstrap(data, replicates=20_000, reference_arm="b")
    assert values(result) == values(estimate(data, horizon=2))
    for row, law in zip(
        result.estimates, [stats.binom(40, 0.3), stats.binom(50, 0.6)], strict=True
    ):
        assert row.se == pytest.approx(law.std() / row.n, rel=0.02)
        limits = np.array([row.ci_lower, row.ci_upper]) * row.n
        assert limits == pytest.approx(law.ppf([0.025, 0.975]), abs=1.001)
    difference = result.comparisons[0]
    assert difference.se == pytest.approx(np.sqrt(0.21 / 40 + 0.24 / 50), rel=0.02)
    assert difference.p_value == pytest.approx(2 * stats.norm.sf(0.3 / difference.se))
    assert result.bootstrap.failed_resamples == 0


def test_bca_matches_scipy_on_a_skewed_estimate():
    time = np.random.default_rng(5).exponential(10, 15)
    methods = [{"name": "pr", "cure": False}]
    data = {"time": time.tolist(), "event": [1] * 15}
    members = {"horizon": 100, "landmarks": [1], "methods": methods, "replicates": 40_000}

    def by_time_1(sample, axis):
        return 1 - np.exp(-1 / sample.mean(axis=axis))

    for interval in "bca", "percentile":
        row = bootstrap(data, interval=interval, **members).estimates[0]
        oracle = stats.bootstrap((time,), by_time_1, n_resamples=40_000, method=interval, rng=1)
        assert (row.ci_lower, row.ci_upper) == pytest.approx(oracle.confidence_interval, rel=0.02)


def test_failed_resamples_are_counted_and_reported():
    # With no tail, a resample fails if it misses the one subject who reaches the horizon.
    data = {"time": [1, 1, 1, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 2], "event": [1] * 3 + [0] * 7}
    result = bootstrap(data, replicates=10_000, methods=[{"name": "km", "tail": "none"}, "km"])
    fragile, sturdy = result.estimates
    assert fragile.failed_resamples / 10_000 == pytest.approx(0.9**10, abs=0.015)
    assert (sturdy.failed_resamples, result.bootstrap.failed_resamples) == (
        0,
        fragile.failed_resamples,
    )
    assert "failed_resamples" in codes(result)


def test_an_arm_with_no_event_keeps_its_exact_interval():
    data = binary_arms(a=(0, 12), b=(5, 12))
    result, quick = bootstrap(data, reference_arm="b"), estimate(data, horizon=2, reference_arm="b")
    assert result.estimates[0].ci_upper == pytest.approx(0.264648, abs=1e-6)
    assert "the quick interval" in result.estimates[0].reason
    assert result.comparisons[0].ci_upper == quick.comparisons[0].ci_upper


def test_a_ratio_that_is_often_zero_keeps_its_delta_method_interval():
    result = bootstrap(binary_arms(a=(1, 20), b=(6, 20)), reference_arm="b", replicates=4000)
    ratio = result.comparisons[1]
    margin = stats.norm.ppf(0.975) * np.sqrt(1 + 1 / 6 - 2 / 20)
    assert (ratio.ci_lower, ratio.ci_upper) == pytest.approx(np.exp([-margin, margin]) / 6)
    assert ratio.failed_resamples / 4000 == pytest.approx(0.95**20, abs=0.025)
    assert "few_events" in codes(result)


def test_the_seed_alone_fixes_the_numbers_whatever_the_row_order():
    members = {"horizon": 8, "interval": "bca", "methods": ["km", "pr"]}
    drawn = bootstrap(SMALL, seed=None, **members)
    backwards = {name: column[::-1] for name, column in SMALL.items()}
    assert bootstrap(backwards, seed=drawn.provenance.seed, **members).estimates == drawn.estimates
    assert bootstrap(SMALL, seed=drawn.provenance.seed + 1, **members).estimates != drawn.estimates


def test_too_few_replicates_are_flagged():
    assert "few_replicates" in codes(bootstrap(SMALL, replicates=100))
