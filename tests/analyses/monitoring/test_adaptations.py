"""Dropping an arm, and changing the sample size."""

import math

import pytest
from scipy.stats import norm

from interlook.errors import InputError
from tests.analyses.monitoring.looks import codes, look, trial

RULE = {"critical_value": 9 / 56, "completers": 56}
RATES = {"reference_rate": 0.4, "experimental_rate": 0.3, "max_information": None}
ONE_TEST = {"information_fractions": [0.5, 1], "efficacy": {"spending": "final_only"}, **RATES}
CRITICAL = norm.isf(0.025)
FIXED_INFORMATION = ((CRITICAL + norm.ppf(0.9)) / 0.1) ** 2


def by_rule(data, rule=RULE, better="lower", **members):
    result = look(data, {"arm_dropping": rule, "better": better}, reference_arm=None, **members)
    return {arm.arm: (arm.decision, arm.reason_code) for arm in result.arms}


@pytest.mark.parametrize("method", ["km", "ac"])
def test_the_rule_keeps_a_tie_and_needs_no_variance(method):
    data = trial(tie=(9, 56), over=(10, 56), none=(0, 56), young=(20, 55))
    assert by_rule(data, method=method) == {
        "tie": ("continue", None),
        "over": ("drop", None),
        "none": ("continue", None),
        "young": ("no_decision", "too_few_completers"),
    }


def test_the_rule_when_more_events_are_better():
    verdicts = by_rule(trial(tie=(47, 56), under=(46, 56)), {"critical_value": 47 / 56}, "higher")
    assert verdicts == {"tie": ("continue", None), "under": ("drop", None)}


def test_early_events_do_not_pass_for_completers():
    verdicts = by_rule(trial(False, unsure=(10, 60), sure=(20, 76)))
    assert verdicts == {"unsure": ("no_decision", "completers_unknown"), "sure": ("drop", None)}


def test_the_rule_refuses_biased_and_extrapolated_estimates():
    data = trial(new=(20, 56))
    assert by_rule(data, method="ar") == {"new": ("no_decision", "method_not_allowed")}
    assert by_rule(data, horizon=12) == {"new": ("no_decision", "extrapolated")}


def test_a_landmark_rule_decides_while_the_horizon_is_out_of_reach():
    # Events fall at 1, 1.08, 1.16 and so on, so 13 of them by time 2.
    plan = {"arm_dropping": {"critical_value": 0.12, "landmark": 2}}
    [arm] = look(trial(control=(40, 100), new=(30, 100)), plan, horizon=12).arms
    assert (arm.decision, arm.reason_code) == ("drop", "extrapolated")
    assert (arm.arm_dropping.time, arm.arm_dropping.estimate) == pytest.approx((2, 0.13))


def test_the_rule_applies_only_at_its_looks_and_yields_to_efficacy():
    data = trial(control=(80, 100), new=(30, 100))
    result = look(data, {"arm_dropping": RULE})
    assert (result.arms[0].decision, result.arms[0].arm_dropping.crossed) == ("efficacy", True)
    assert "rules_disagree" in codes(result)
    assert look(data, {"arm_dropping": RULE | {"looks": [2]}}).arms[0].arm_dropping is None


def blinded(data, plan=None, **members):
    return look(data, ONE_TEST | {"arms": ["new"]} | (plan or {}), pooled=True, **members)


def test_a_blinded_look_keeps_the_effect_and_updates_the_variance():
    size = blinded(trial(control=(60, 100), new=(40, 100))).blinded_re_estimation
    assert size.planned_sample_size == math.ceil(FIXED_INFORMATION * (0.24 + 0.21))
    assert size.sample_size == math.ceil(FIXED_INFORMATION * 2 * 0.45 * 0.55)
    assert size.information_fraction == pytest.approx(100 / 0.495 / FIXED_INFORMATION)


def test_a_blinded_look_is_the_same_however_the_events_split():
    plan = {"arm_dropping": RULE}
    one, other = (
        blinded(trial(control=(events, 100), new=(70 - events, 100)), plan) for events in (10, 60)
    )
    assert (one.arms, one.next_earlier_looks, one.reference_arm) == ([], [], None)
    assert [row.arm for row in one.estimates] == [None]
    assert one.estimates[0].estimate == pytest.approx(other.estimates[0].estimate)
    assert vars(one.blinded_re_estimation) == pytest.approx(vars(other.blinded_re_estimation))
    assert one.warnings == other.warnings
    with pytest.raises(InputError, match="results by arm"):
        blinded(trial(control=(1, 9), new=(1, 9)), earlier_looks=[{"information": 5, "z": 1}])


@pytest.mark.parametrize(("events", "members"), [(2, {}), (40, {"method": "ar"})])
def test_a_blinded_size_that_cannot_be_had(events, members):
    size = blinded(trial(control=(events, 100), new=(events, 100)), **members).blinded_re_estimation
    assert size.sample_size is None
    assert size.reason


PROMISING = trial(control=(80, 200), new=(66, 200))
VARIANCE = 0.4 * 0.6 + 0.33 * 0.67
INFORMATION = 200 / VARIANCE
Z, FRACTION = 0.07 * math.sqrt(INFORMATION), INFORMATION / FIXED_INFORMATION


def resized(data=PROMISING, **options):
    return look(data, ONE_TEST | {"re_estimation": options}).arms[0].re_estimation


def test_the_unblinded_size_is_that_of_cui_hung_and_wang():
    stage = (CRITICAL - Z * math.sqrt(FRACTION)) / math.sqrt(1 - FRACTION) + norm.ppf(0.9)
    size = resized(max_sample_size=5000)
    assert size.sample_size == math.ceil(200 + VARIANCE * (stage / 0.07) ** 2)
    assert size.conditional_power == pytest.approx(0.9, abs=1e-3)
    assert size.weight == pytest.approx(math.sqrt(FRACTION))
    by_design = resized(effect="design", min_sample_size=1)
    assert by_design.sample_size == math.ceil(200 + VARIANCE * (stage / 0.1) ** 2)


def test_the_size_stays_within_the_plan():
    assert resized(max_sample_size=500).sample_size == 500
    assert resized(conditional_power=0.9999).sample_size == 2 * 473
    assert resized(max_sample_size=150).sample_size == 200
    for kept in (
        resized(min_conditional_power=0.8),
        resized(trial(control=(60, 200), new=(70, 200))),
    ):
        assert (kept.sample_size, kept.new_max_information) == (473, None)


def test_the_next_look_uses_the_weighted_test():
    first = look(PROMISING, ONE_TEST).model_dump()
    [record] = first["next_earlier_looks"]
    record["new_max_information"] = first["arms"][0]["re_estimation"]["new_max_information"]
    later = trial(control=(320, 800), new=(280, 800))
    result = look(later, ONE_TEST, earlier_looks=[record], final=True)
    [arm] = result.arms
    information = 800 / (0.4 * 0.6 + 0.35 * 0.65)
    stage = (0.05 * information - 0.07 * INFORMATION) / math.sqrt(information - INFORMATION)
    weighted = math.sqrt(FRACTION) * Z + math.sqrt(1 - FRACTION) * stage
    assert (arm.z, arm.weighted_z) == pytest.approx((0.05 * math.sqrt(information), weighted))
    assert (arm.efficacy_z, arm.path[1].z) == pytest.approx((CRITICAL, weighted))
    assert result.next_earlier_looks[0].new_max_information == {
        "new": record["new_max_information"]
    }
