import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter

from interlook.analyses.base import Inputs
from interlook.analyses.recurrence.methods import apply_method
from interlook.analyses.recurrence.trial import checked_trial
from interlook.data.inline import table_from_columns
from interlook.limits import Limits
from schemas.recurrence import RecurrenceRequest
from tests.analyses.recurrence.trials import (
    EVERY_METHOD,
    OPTIONS,
    bootstrap,
    estimate,
    random_trial,
    rows_of,
)
from tests.analyses.runs import values

trials = st.builds(random_trial, st.integers(0, 10**6), st.sampled_from([2, 9, 30, 150]))
few = settings(max_examples=10, phases=[Phase.generate])


def numbers(result):
    rows = [*result.estimates, *result.comparisons]
    return np.array([[row.estimate, row.se, row.ci_lower] for row in rows], dtype=float)


def same_as(expected):
    return pytest.approx(expected, rel=1e-5, nan_ok=True)


def everything(columns, **members):
    options = OPTIONS | {"methods": EVERY_METHOD, "reference_arm": "A"}
    return numbers(estimate(columns, **options | members))


@few
@given(trials)
def test_row_order_does_not_matter(columns):
    order = np.random.default_rng(0).permutation(len(columns["arm"]))
    assert everything(rows_of(columns, order)) == same_as(everything(columns))


@few
@given(trials, st.sampled_from([30.4375, 1 / 12, 1e-7]))
def test_the_unit_of_time_does_not_matter(columns, unit):
    scaled = {
        name: [time and time * unit for time in columns[name]]
        for name in ("left", "right", "first_visit")
    }
    found = everything(columns | scaled, horizon=36 * unit, early_before=30 * unit)
    assert found == same_as(everything(columns))


@few
@given(trials)
def test_the_scale_of_a_covariate_does_not_matter(columns):
    rescaled = {"age": [2e9 - 1e7 * age for age in columns["age"]]}
    assert everything(columns | rescaled) == same_as(everything(columns))


@given(trials, st.sampled_from([20, 36, 60]))
def test_wkm_with_one_stratum_is_km(columns, horizon):
    columns = columns | {"site": ["north"] * len(columns["arm"])}
    km, wkm = (
        estimate(columns, methods=[m], strata=["site"], horizon=horizon) for m in ("km", "wkm")
    )
    assert numbers(wkm) == same_as(numbers(km))


@few
@given(st.integers(0, 10**6))
def test_km_agrees_with_lifelines_on_tied_midpoints(seed):
    columns = random_trial(seed, 60)
    left, right = np.array([columns["left"], columns["right"]], dtype=float)
    event = np.isfinite(right)
    fit = KaplanMeierFitter().fit(np.where(event, (left + right) / 2, left), event)
    [row] = estimate(columns, pooled=True, horizon=18).estimates
    assert row.estimate == pytest.approx(1 - fit.predict(18))
    limits = fit.confidence_interval_cumulative_density_.loc[:18].iloc[-1]
    assert [row.ci_lower, row.ci_upper] == pytest.approx(sorted(limits))


def test_every_method_is_the_plain_share_when_all_are_seen_once_at_the_horizon():
    columns = random_trial(3, 80)
    found = [right is not None for right in columns["right"]]
    columns |= {
        "left": [0 if event else 36 for event in found],
        "right": [36 if event else None for event in found],
        "first_visit": [36] * 80,
    }
    result = estimate(columns, methods=EVERY_METHOD, pooled=True, **OPTIONS)
    share = np.mean(found)
    assert values(result) == pytest.approx([share] * 10)
    ses = [row.se for row in result.estimates if "npmle" not in row.method]
    assert ses == pytest.approx([np.sqrt(share * (1 - share) / 80)] * 8)


@pytest.mark.parametrize("subjects", [16, 50, 200])
@pytest.mark.parametrize("covariates", [OPTIONS["covariates"], ["age"], ["site"], []])
def test_weights_give_the_result_of_repeating_rows(subjects, covariates):
    columns = random_trial(subjects, subjects)
    columns["dose"][3] = columns["site"][4] = None
    methods = [m for m in EVERY_METHOD if covariates or m not in ("wkm_rc", "wkm_scores")]
    methods += [{"name": "wkm_rc", "groups": 3}] if covariates else []
    options = OPTIONS | {"horizon": 36, "methods": methods, "covariates": covariates}
    request = RecurrenceRequest.model_validate(options)
    weights = np.random.default_rng(1).poisson(1, (4, subjects))
    trial = checked_trial(request, Inputs(table_from_columns(columns, Limits())))
    arms = trial.arms(weights.astype(float))
    applied = [apply_method(method, arms, 36) for method in request.methods]
    for index, row in enumerate(weights):
        repeated = estimate(rows_of(columns, np.arange(subjects).repeat(row)), **options)
        by_arm = [each for arm in zip(*applied, strict=True) for each in arm]
        weighted = np.array(
            [[a.proportion.estimate[index], a.proportion.se[index]] for a in by_arm]
        )
        expected = np.array([[row.estimate, row.se] for row in repeated.estimates], dtype=float)
        assert weighted == pytest.approx(expected, abs=1e-6, nan_ok=True)
        cuts = [s.cut_points[index] for a in by_arm for s in a.scorings if s.sample.size[index]]
        expected_cuts = [cut for model in repeated.working_models for cut in model.cut_points]
        assert [cut for each in cuts for cut in each] == pytest.approx(expected_cuts, abs=1e-5)


def test_the_bootstrap_does_not_depend_on_row_order():
    columns = random_trial(1, 120)
    options = OPTIONS | {"methods": ["wlogit", "wkm", "wkm_scores", "wpar"], "replicates": 40}
    backwards = bootstrap(rows_of(columns, range(119, -1, -1)), **options)
    assert numbers(backwards) == same_as(numbers(bootstrap(columns, **options)))
