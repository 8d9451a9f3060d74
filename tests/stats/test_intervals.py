import numpy as np
import pytest
from statsmodels.stats.proportion import proportion_confint

from interlook.stats.intervals import confidence_limits


def limits(estimate, se, size, kind, level=0.95):
    arrays = (np.array([value], dtype=float) for value in (estimate, se, size))
    return np.ravel(confidence_limits(*arrays, kind, level))


@pytest.mark.parametrize(
    ("kind", "from_r"),
    [
        ("log_log", (0.215092, 0.933813)),
        ("log", (0, 0.833192)),
        ("linear", (0.120008, 0.991103)),
        ("logit", (0.176416, 0.879437)),
    ],
)
def test_normal_limits_match_r(kind, from_r):
    assert limits(5 / 9, 2 / 9, 6, kind) == pytest.approx(from_r, abs=1e-6)


@pytest.mark.parametrize("kind", ["log_log", "log", "linear", "logit"])
def test_limits_at_0_and_1_are_exact_binomial(kind):
    assert limits(0, 0, 12, kind) == pytest.approx([0, 0.264648], abs=1e-6)
    assert limits(1, 0, 12, kind) == pytest.approx([1 - 0.264648, 1], abs=1e-6)
    assert np.isnan(limits(1, np.nan, 12, kind)).all()


@pytest.mark.parametrize(("kind", "method"), [("clopper_pearson", "beta"), ("wilson", "wilson")])
def test_binomial_limits_match_statsmodels(kind, method):
    events, size = np.array([0, 9, 3, 56, 9, 1]), np.array([56, 56, 7, 56, 56, 1])
    ours = confidence_limits(events / size, np.zeros(6), size * 1.0, kind, 0.9)
    np.testing.assert_allclose(ours, proportion_confint(events, size, 0.1, method), atol=1e-12)
    assert np.isnan(limits(np.nan, np.nan, 0, kind)).all()
