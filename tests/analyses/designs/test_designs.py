"""The three design routes."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.integrate import quad
from scipy.stats import norm

from interlook.analyses.base import Inputs
from interlook.analyses.registry import ANALYSES
from interlook.errors import InputError

THREE_LOOKS = {"alpha": 0.025, "information_fractions": [0.3, 0.65, 1]}
RELAPSE = {"unacceptable_rate": 0.2, "hoped_for_rate": 0.1}


def run(name, **request):
    analysis = ANALYSES[name]
    return analysis.run(analysis.request_type.model_validate(request), Inputs())


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("risk", [{"hazard": 0.4}, {"event_proportion": 1 - math.exp(-0.4)}])
def test_rmse_of_the_published_example(risk):
    result = run("rmse", horizon=1, enrolment_rate=365, completers=365, **risk)
    assert result.event_proportion == pytest.approx(0.32968, abs=1e-5)
    assert {row.method: row.rmse for row in result.estimators} == pytest.approx(
        {"ar": 0.078512, "ac": 0.024606, "km": 0.020721, "pr": 0.019740}, abs=1e-6
    )


@given(st.floats(0.001, 0.2), st.floats(1, 65), st.floats(0.01, 50), st.integers(1, 500))
def test_rmse_is_the_formulas_as_printed(hazard, horizon, rate, n):
    result = run("rmse", hazard=hazard, horizon=horizon, enrolment_rate=rate, completers=n)
    x, m = hazard * horizon, horizon * rate
    p = 1 - math.exp(-x)
    integral, _ = quad(lambda u: math.exp(hazard * u) / (n + (horizon - u) * rate), 0, horizon)
    ar = (m * ((1 + 1 / x) * p - 1)) ** 2 + n * p * (1 - p) + m * p**2 / (2 * x)
    assert {row.method: row.rmse for row in result.estimators} == pytest.approx(
        {
            "ar": math.sqrt(ar) / (n + m),
            "ac": math.sqrt(p * (1 - p) / n),
            "km": math.sqrt(hazard * (1 - p) ** 2 * integral),
            "pr": x * (1 - p) / math.sqrt(n * p + m * (1 - p / x)),
        },
        rel=1e-6,
    )


def test_rmse_refuses_mixed_units_and_warns_of_few_events():
    with pytest.raises(InputError, match="same unit"):
        run("rmse", hazard=0.4, horizon=365, enrolment_rate=1, completers=365)
    few = run("rmse", event_proportion=0.05, horizon=65, enrolment_rate=1, completers=20)
    assert codes(few) == ["small_sample"]


@pytest.mark.parametrize(
    "question",
    [
        {"level": 0.3, "power": 0.95},
        {"completers": 56, "level": 0.3},
        {"completers": 56, "critical_events": 9},
        {"completers": 56, "critical_value": 0.161},
        {"completers": 56, "critical_value": 9 / 56 - 1e-15},
    ],
)
def test_arm_dropping_of_the_published_example(question):
    result = run("arm-dropping", **RELAPSE, **question)
    assert (result.completers, result.critical_events, result.better) == (56, 9, "lower")
    assert (result.level, result.power) == pytest.approx((0.293204, 0.950589), abs=1e-6)


def test_a_rule_on_cures_mirrors_the_rule_on_relapses():
    cures = {"unacceptable_rate": 0.8, "hoped_for_rate": 0.9}
    for question in ({"level": 0.3, "power": 0.95}, {"completers": 56, "critical_value": 0.839}):
        result = run("arm-dropping", **cures, **question)
        assert (result.completers, result.critical_events, result.better) == (56, 47, "higher")
        assert (result.level, result.power) == pytest.approx((0.293204, 0.950589), abs=1e-6)


@pytest.mark.parametrize(
    ("bad", "good", "level", "power"),
    [
        ("0.5", "0.2", "0.05", "0.8"),
        ("0.17", "0.085", "0.3", "0.95"),
        ("0.5", "0.1", "0.25", "0.8"),
    ],
)
def test_the_smallest_rule_by_exhaustive_exact_search(bad, good, level, power):
    def chance(n, c, rate):
        p = Fraction(rate)
        return sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(c + 1))

    expected = next(
        (n, c)
        for n in range(1, 100)
        for c in range(n // 2, -1, -1)
        if chance(n, c, bad) <= Fraction(level) and chance(n, c, good) >= Fraction(power)
    )
    result = run(
        "arm-dropping",
        unacceptable_rate=float(bad),
        hoped_for_rate=float(good),
        level=float(level),
        power=float(power),
    )
    assert (result.completers, result.critical_events) == expected


def test_rates_move_to_a_landmark():
    given = run("arm-dropping", **RELAPSE, completers=56, critical_events=9, landmark_share=0.85)
    landmark = given.landmark
    assert (landmark.unacceptable_rate, landmark.hoped_for_rate) == pytest.approx((0.17, 0.085))
    # pbinom(7:8, 56, 0.17) is 0.24 and 0.37, either side of the given rule's level.
    assert (landmark.completers, landmark.critical_events) == (56, 7)


@pytest.mark.parametrize(
    "request_",
    [
        {**RELAPSE, "completers": 3, "level": 0.05},
        {"unacceptable_rate": 0.5, "hoped_for_rate": 0.499, "level": 0.05, "power": 0.9},
    ],
)
def test_no_rule_is_null_with_a_reason(request_):
    result = run("arm-dropping", **request_)
    assert result.critical_value is None
    assert result.reason
    assert codes(result) == ["no_rule"]


@pytest.mark.parametrize(
    ("efficacy", "expected"),
    [
        ({"spending": "obrien_fleming"}, [3.9286, 2.5479, 1.9897]),
        ({"spending": "pocock"}, [2.3118, 2.2881, 2.2884]),
        ({"spending": "hwang_shih_decani", "parameter": -4}, [3.0667, 2.5686, 1.9971]),
        ({"spending": "kim_demets", "parameter": 3}, [3.2051, 2.4847, 2.0053]),
    ],
)
def test_efficacy_bounds(efficacy, expected):
    looks = run("boundaries", **THREE_LOOKS, efficacy=efficacy).looks
    assert [look.efficacy_z for look in looks] == pytest.approx(expected, abs=1e-4)
    assert [look.futility_z for look in looks] == [None] * 3
    assert sum(look.efficacy_probability_design for look in looks) == pytest.approx(0.9)


def test_futility_bounds():
    looks = run("boundaries", **THREE_LOOKS, futility={"spending": "obrien_fleming"}).looks
    assert [look.futility_z for look in looks] == pytest.approx([-0.962, 0.939, 1.99], abs=1e-3)


def test_a_schedule_that_stops_short_keeps_alpha_unless_it_is_final():
    kept = run("boundaries", information_fractions=[0.3, 0.65])
    assert [look.efficacy_z for look in kept.looks] == pytest.approx([3.9286, 2.5479], abs=1e-4)
    assert codes(kept) == ["final_look_assumed"]
    ended = run("boundaries", information_fractions=[0.3, 0.65], final=True)
    assert ended.looks[-1].alpha_spent == 0.025


def test_a_single_look_needs_the_textbook_sample_size():
    result = run(
        "boundaries",
        information_fractions=[1],
        reference_rate=0.4,
        experimental_rate=0.25,
        allocation_ratio=2,
        loss_proportion=0.1,
    )
    reference = (norm.isf(0.025) + norm.ppf(0.9)) ** 2 * (0.24 + 0.1875 / 2) / 0.15**2 / 0.9
    assert result.reference_sample_size == math.ceil(reference)
    assert result.sample_size == math.ceil(2 * reference)


@pytest.mark.parametrize(
    ("name", "request_", "message"),
    [
        ("boundaries", {"information_fractions": [0.6, 0.3, 1]}, "must exceed"),
        ("boundaries", {"information_fractions": [30, 65, 100]}, "only the last"),
        ("boundaries", {"information_fractions": [0.5 + k / 1e3 for k in range(6)]}, "within 1%"),
        ("boundaries", {**THREE_LOOKS, "efficacy": {"spending": "kim_demets"}}, "needs a param"),
        ("boundaries", {**THREE_LOOKS, "reference_rate": 0.3}, "or neither"),
        ("arm-dropping", {**RELAPSE, "level": 0.3}, "level and power"),
        ("arm-dropping", {**RELAPSE, "completers": 5, "critical_events": 6}, "cannot exceed"),
        ("rmse", {"horizon": 1, "enrolment_rate": 1, "completers": 5}, "exactly one"),
    ],
)
def test_requests_that_make_no_sense(name, request_, message):
    with pytest.raises(ValidationError, match=message):
        run(name, **request_)
