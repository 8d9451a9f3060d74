import numpy as np
import pytest
from scipy import stats

from interlook.stats import bootstrap


def test_resamples_keep_each_arm_its_size():
    members = [np.array([0, 3, 4]), np.array([1, 2])]
    weights = bootstrap.resample_weights(np.random.default_rng(1), members, 4000)
    assert set(weights[:, [0, 3, 4]].sum(axis=1)) == {3}
    assert set(weights[:, [1, 2]].sum(axis=1)) == {2}
    assert weights.var(axis=0) == pytest.approx([2 / 3, 1 / 2, 1 / 2, 2 / 3, 2 / 3], abs=0.05)


def test_bca_matches_scipy_for_two_samples():
    rng = np.random.default_rng(2)
    first, second = rng.exponential(size=25), rng.exponential(size=14)

    def log_ratio(x, y, axis=-1):
        return np.log(x.mean(axis=axis) / y.mean(axis=axis))

    oracle = stats.bootstrap((first, second), log_ratio, n_resamples=999, method="BCa", rng=rng)
    jackknife = [log_ratio(np.delete(first, i), second) for i in range(25)]
    jackknife += [log_ratio(first, np.delete(second, i)) for i in range(14)]
    accel = bootstrap.acceleration(np.array(jackknife), np.repeat([0, 1], [25, 14]))
    ours = bootstrap.bca_limits(
        oracle.bootstrap_distribution, log_ratio(first, second), accel, 0.95
    )
    assert ours == pytest.approx(tuple(oracle.confidence_interval))


def test_a_large_arm_is_left_out_in_even_groups():
    members = [np.arange(3), np.arange(3, 1003)]
    group, arm = bootstrap.jackknife_groups(np.random.default_rng(3), members)
    assert np.bincount(group).tolist() == [1] * 3 + [4] * 250
    assert arm[group].tolist() == [0] * 3 + [1] * 1000


def test_infinite_draws_keep_their_rank():
    draws = np.r_[np.arange(91.0), [np.inf] * 10]
    assert bootstrap.percentile_limits(draws, 0.5).tolist() == [25, 75]
    assert bootstrap.percentile_limits(draws, 0.95)[1] == np.inf


def test_bca_is_undefined_when_every_draw_is_on_one_side():
    assert np.isnan(bootstrap.bca_limits(np.arange(1.0, 50), 0, 0.01, 0.95)).all()
