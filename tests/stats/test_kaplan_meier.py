import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.duration.survfunc import SurvfuncRight

from interlook.stats.kaplan_meier import KaplanMeier
from interlook.stats.risk_table import risk_table

# 2, 3, 3+, 5, 8+, 9+ out of order: S(5) = (5/6)(4/5)(2/3) = 4/9, and Greenwood's sum is 1/4.
TIME = np.array([9, 3, 5, 3, 2, 8.0])
EVENT = np.array([0, 0, 1, 1, 1, 0], dtype=bool)

subjects = st.lists(st.tuples(st.integers(1, 8), st.booleans(), st.integers(0, 3)), min_size=2)


def fit(time=TIME, event=EVENT, weight=None):
    return KaplanMeier(risk_table(np.asarray(time, float), np.asarray(event, bool), weight))


@pytest.mark.parametrize(
    ("time", "expected"), [(1, 0), (2, 1 / 6), (4.999, 1 / 3), (5, 5 / 9), (8, 5 / 9)]
)
def test_events_at_the_time_count_and_come_before_censorings(time, expected):
    assert fit().at(time).estimate == pytest.approx([expected])


def test_greenwood():
    assert fit().at(8).se == pytest.approx([2 / 9])


@pytest.mark.parametrize(
    ("tail", "estimate", "se"),
    [
        ("carry_forward", 5 / 9, 2 / 9),
        ("efron", 1, np.nan),
        ("exponential", 1 - (4 / 9) ** (4 / 3), 4 / 3 * (4 / 9) ** (4 / 3) / 2),
        ("none", np.nan, np.nan),
    ],
)
def test_tails_rule_only_past_the_last_time(tail, estimate, se):
    past, within = fit().at(12, tail), fit().at(9, tail)
    assert [*past.estimate, *past.se] == pytest.approx([estimate, se], nan_ok=True)
    assert past.extrapolated[0] == (tail != "none")
    assert (past.reason() is not None) == bool(np.isnan(se))
    assert within.estimate == pytest.approx([5 / 9])
    assert not within.extrapolated[0]


def test_a_curve_that_ends_on_an_event_needs_no_tail():
    result = fit([1, 2], [0, 1]).at(5, "none")
    assert (result.estimate[0], result.extrapolated[0]) == (1, False)


@pytest.mark.parametrize("shape", [(4,), (1, 4)])
def test_times_that_differ_by_rounding_are_tied(shape):
    time, event = np.reshape([1.1 + 2.2, 3.3, 6, 7], shape), np.reshape([1, 0, 0, 0], shape)
    assert fit(time, event).at(5).estimate == pytest.approx([1 / 4])


def test_the_size_for_an_exact_interval_allows_for_censoring():
    assert fit([1, 2, 3, 4], [1, 1, 1, 1]).at(5).binomial_size == pytest.approx([4])
    # One subject carries the last three quarters of the curve.
    assert fit([1, 2, 3, 4], [1, 0, 0, 1]).at(5).binomial_size == pytest.approx([4 / 3])
    assert fit([1, 2, 3, 4], [0, 0, 0, 1]).at(3).binomial_size == pytest.approx([2])


def test_a_few_ties_among_many_times_are_counted_together():
    time = np.r_[np.arange(100.0), 7, 7, 99]
    weight = np.array([[1.0], [2.0]]) * np.ones(103)
    table = risk_table(time, np.arange(103) != 100, weight)
    assert table.time.tolist() == [list(range(100))]
    assert table.events[:, [6, 7, 8, 99]].tolist() == [[1, 2, 1, 2], [2, 4, 2, 4]]
    assert table.censored.sum(axis=1).tolist() == table.censored[:, 7].tolist() == [1, 2]


def test_no_follow_up_gives_no_estimate():
    for result in fit([0, 0], [0, 0]).at(1), fit(weight=np.zeros((1, 6))).at(1):
        assert np.isnan(result.estimate[0])
        assert result.reason()


@given(subjects)
def test_agrees_with_statsmodels_on_tied_data(rows):
    time, event, _ = np.array(rows).T
    oracle, ours = SurvfuncRight(time, event), fit(time, event)
    for at, survival, se in zip(
        oracle.surv_times, oracle.surv_prob, oracle.surv_prob_se, strict=True
    ):
        assert ours.at(at).estimate == pytest.approx([1 - survival])
        assert ours.at(at).se == pytest.approx([se if survival > 0 else 0])


@given(subjects, st.integers(1, 10), st.sampled_from(["carry_forward", "exponential", "efron"]))
def test_weights_equal_repeated_rows_in_either_layout(rows, at, tail):
    time, event, count = np.array([*rows, (4, True, 1)]).T
    weight = count[None].astype(float)
    expected = fit(np.repeat(time, count), np.repeat(event, count)).at(at, tail)
    for layout in fit(time, event, weight), fit(time[None], event[None], weight):
        found = layout.at(at, tail)
        for name in "estimate", "se", "n", "events", "binomial_size", "extrapolated":
            assert getattr(found, name) == pytest.approx(getattr(expected, name), nan_ok=True)
