import numpy as np

from interlook.stats.ties import at_most, merge_ties


def test_times_that_differ_by_rounding_are_merged():
    times = np.array([1.1 + 2.2, np.inf, 3.3, 0.0, 3.3001])
    assert merge_ties(times).tolist() == [3.3, np.inf, 3.3, 0.0, 3.3001]


def test_a_time_just_past_a_limit_by_rounding_is_within_it():
    assert at_most(np.array([1.1 + 2.2, 3.3001]), 3.3).tolist() == [True, False]
