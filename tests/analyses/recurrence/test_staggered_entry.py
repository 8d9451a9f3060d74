"""At a cut-off, recent starters are in the data only if they came early."""

import datetime

import numpy as np
import pytest

from interlook.errors import InputError
from interlook.stats.recurrence.truncation import selected_share
from tests.analyses.monitoring.looks import codes, look, run

WARNING = "early_visits_overrepresented"
# Of 100, 40 come early and 24 of those recur; of the 60 on schedule, 18 do.
WAVE = (
    (12, {500: 1}),
    (12, {500: 0, 1000: 1}),
    (16, {500: 0, 1000: 0}),
    (18, {1000: 1}),
    (42, {1000: 0}),
)
OPTIONS = {"horizon": 1000, "early_before": 900}


def day(number):
    return str(datetime.date(2020, 1, 1) + datetime.timedelta(int(number)))


def visits(starts=(0, 500), arms=("control", "new"), wave=WAVE):
    subjects = (
        (arm, start, findings)
        for arm in arms
        for start in starts
        for count, findings in wave
        for _ in range(count)
    )
    return [
        {"id": id, "arm": arm, "start_date": day(start), "time": time, "finding": finding}
        for id, (arm, start, findings) in enumerate(subjects)
        for time, finding in findings.items()
    ]


def estimate(rows, cutoff, **members):
    request = {"data": {"rows": rows}, "cutoff": day(cutoff), "methods": ["wnpmle"], **OPTIONS}
    return run("recurrence", request | members)


def looked(cutoff, plan=None, **members):
    request = {"analysis": "recurrence", "method": "wpar", "cutoff": day(cutoff), **OPTIONS}
    return look({"rows": visits()}, plan, **request | members)


def test_the_share_is_the_excess_weight_of_the_early_stratum():
    result = estimate(visits(), 1100)
    for counts in result.counts:
        assert (counts.n, counts.early, counts.awaiting) == (140, 80, 60)
        assert counts.selected_share == pytest.approx(80 / 140 - 0.4)
    assert WARNING in codes(result)


def test_the_share_needs_no_row_for_those_yet_to_be_seen():
    extract = [row for row in visits() if row["start_date"] == day(0) or row["time"] < 600]
    counts = estimate(extract, 1100).counts[0]
    assert (counts.awaiting, counts.selected_share) == (0, pytest.approx(80 / 140 - 0.4))


@pytest.mark.parametrize(
    ("cutoff", "members", "n", "awaiting"),
    [(1500, {}, 200, 0), (1100, {"min_time_since_start": 1000}, 100, 100)],
)
def test_subjects_who_are_all_due_give_the_truth(cutoff, members, n, awaiting):
    result = estimate(visits(), cutoff, **members)
    assert [row.estimate for row in result.estimates] == pytest.approx([0.42, 0.42])
    assert {(c.n, c.awaiting, c.selected_share) for c in result.counts} == {(n, awaiting, 0)}
    assert WARNING not in codes(result)


def test_frequent_visits_select_nobody():
    regular = [(10, dict.fromkeys(range(100, 1001, 100), 0)), (5, {100: 0, 200: 1})]
    result = estimate(visits((0, 300, 600), wave=regular), 1000, methods=["km"])
    assert [counts.selected_share for counts in result.counts] == [0, 0]


def test_before_any_scheduled_visit_everyone_seen_is_selected():
    result = estimate(visits(), 700, horizon=500)
    assert [counts.selected_share for counts in result.counts] == [1, 1]


def test_intervals_without_first_visits_are_checked_too():
    subjects = [(0, 1000, 0)] * 6 + [(0, 500, 1)] * 4 + [(500, 500, 1)] * 4 + [(500, 0, 0)] * 6
    rows = [
        {"start_date": day(s), "left": left, "right": None, "early": e} for s, left, e in subjects
    ]
    members = {"pooled": True, "early_before": None}
    [counts] = estimate(rows, 1100, **members).counts
    assert (counts.n, counts.awaiting) == (14, 6)
    assert counts.selected_share == pytest.approx(8 / 14 - 0.4)
    [counts] = estimate(rows, 1100, min_time_since_start=1000, **members).counts
    assert (counts.n, counts.awaiting, counts.selected_share) == (10, 10, 0)


def test_the_share_estimates_the_chance_of_not_yet_being_seen():
    # Both times are uniform. Among the seen, the second has density 2t, and E(1 − t) is a third.
    first, since_start = np.random.default_rng(1).random((2, 200_000))
    seen = first <= since_start
    assert selected_share(first[seen], since_start[seen]) == pytest.approx(1 / 3, abs=0.01)


def test_a_look_decides_only_on_subjects_who_are_due():
    plan = {"arm_dropping": {"critical_value": 0.45}}
    [arm] = looked(1100, plan).arms
    assert (arm.decision, arm.reason_code, arm.arm_dropping.crossed) == (
        "no_decision",
        WARNING,
        None,
    )
    [arm] = looked(1100, plan, min_time_since_start=1000).arms
    assert (arm.decision, arm.estimate) == ("continue", pytest.approx(0.42))
    assert arm.arm_dropping.crossed is False


def test_a_landmark_does_not_escape_the_check():
    plan = {"arm_dropping": {"critical_value": 0.2, "landmark": 500}}
    arms = looked(700, plan, reference_arm=None).arms
    assert {(arm.decision, arm.reason_code) for arm in arms} == {("no_decision", WARNING)}


def test_a_blinded_size_waits_too_and_counts_everyone_enrolled():
    plan = {"arms": ["new"], "reference_rate": 0.7, "experimental_rate": 0.2, "max_information": 50}
    assert looked(1100, plan, pooled=True).blinded_re_estimation.sample_size is None
    due = looked(1100, plan, pooled=True, min_time_since_start=1000)
    assert due.blinded_re_estimation.sample_size == 200


def test_an_interim_look_with_no_cutoff_says_what_it_could_not_check():
    members = {"analysis": "recurrence", "method": "wpar", **OPTIONS}
    for final in (False, True):
        result = look({"rows": visits()}, final=final, **members)
        assert ("selection_not_checked" in codes(result)) != final


def test_a_least_time_since_the_start_needs_a_cutoff():
    with pytest.raises(InputError, match="needs a cutoff"):
        run("recurrence", {"data": {"rows": visits()}, "min_time_since_start": 1000, **OPTIONS})
