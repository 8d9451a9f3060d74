"""Cohorts that invite a confident wrong number, and what results and reports say instead."""

import numpy as np
import pytest
from scipy import stats

from interlook.reports.rendering import render, report_of
from schemas.three_state_fit import ThreeStateFitResult
from schemas.three_state_predictions import ThreeStatePredictionsResult
from schemas.three_state_selection import ThreeStateSelectionResult
from tests.analyses.three_state.calls import codes, columns, curves, member, run

EXPONENTIAL = {"distribution": "exponential"}
BEYOND = "second_transition_extrapolated"
ASSUMED = "mean_set_by_distribution"
DATA = columns()


def observed(onset, lag, visits, **covariates):
    size, clear = len(onset), (visits < onset[:, None]).sum(axis=1)
    edges = np.c_[np.zeros(size), visits, np.full(size, np.inf)]
    left, right = edges[np.arange(size), clear], edges[np.arange(size), clear + 1]
    table = {
        "left": left,
        "right": np.where(right < np.inf, right, None),
        "state": np.where(right < np.inf, 1 + (onset + lag <= right), 0),
    }
    return {"columns": {name: values.tolist() for name, values in (table | covariates).items()}}


def three_yearly(seed=1):
    rng = np.random.default_rng(seed)
    onset, lag = 15 * rng.weibull(1.5, 2000), 10 * rng.weibull(2, 2000)
    return observed(onset, lag, np.tile(np.arange(3.0, 19, 3), (2000, 1)))


def norwegian():
    """A draw from the paper's parameters in which the second shape runs to 0."""
    rng, size = np.random.default_rng(6), 878
    advanced = 1 * (rng.random(size) < 0.45)
    onset = np.exp(12.561) * (rng.exponential(size=size) / np.exp(1.081 * advanced)) ** np.exp(
        1.646
    )
    lag = np.exp(18.087) * rng.exponential(size=size) ** np.exp(2.153)
    return observed(onset, lag, np.sort(rng.uniform(0, 16, (size, 3))), advanced=advanced)


def message(result, code):
    return " ".join(each["message"] for each in result["warnings"] if each["code"] == code)


def typed(result):
    kinds = {
        "three-state-fit": ThreeStateFitResult,
        "three-state-predictions": ThreeStatePredictionsResult,
        "three-state-selection": ThreeStateSelectionResult,
    }
    return kinds[result["provenance"]["analysis"]].model_validate(result)


def summary(result):
    return " ".join(report_of(typed(result)).summary)


@pytest.fixture(scope="module")
def short_intervals():
    return run("fit", data=three_yearly(), time_unit="years", second=EXPONENTIAL)


def test_the_headline_stays_within_the_longest_interval(short_intervals):
    assert short_intervals["longest_interval"] == 3
    assert short_intervals["predictions"][0]["mean_second_time"]["limit"] == 3
    assert codes(short_intervals) == [BEYOND, ASSUMED]
    assert "on average" not in summary(short_intervals)
    assert "become cancer within 2.88 years" in summary(short_intervals)
    assert "18.0" not in summary(short_intervals)
    assert "beyond the longest interval, 3.00 years" in render(typed(short_intervals), "html")


@pytest.mark.parametrize(
    ("options", "named", "absent"),
    [
        ({"times": [4]}, "state-2 curves", "become cancer"),
        ({"mean_time_limit": 4}, "mean second time", "on average"),
        ({"risk_limit": 0.05}, "surveillance interval", " years. State"),
    ],
)
def test_each_prediction_beyond_the_longest_interval_is_named(
    short_intervals, options, named, absent
):
    assert codes(run("predictions", short_intervals, times=[3], risk_limit=0.001)) == [ASSUMED]
    found = run("predictions", short_intervals, **({"times": [3]} | options))
    assert (codes(found), found["longest_interval"]) == ([BEYOND, ASSUMED], 3)
    assert named in message(found, BEYOND)
    assert absent not in summary(found)


def test_a_mean_is_in_the_headline_only_within_the_longest_interval():
    options = {"data": {"columns": DATA}, "times": [5]}
    assert "on average" in summary(run("fit", **options))
    assert "on average" not in summary(run("fit", mean_time_limit=50, **options))


def test_the_report_says_when_the_wait_starts(short_intervals):
    found = run("predictions", short_intervals, times=[3], risk_limit=0.001, last_clear_visit=6)
    assert "After a clear visit at 6.00 years" in summary(found)
    table = report_of(typed(found)).parts[-1]
    assert table.rows[0][table.columns.index("After a clear visit at")] == "6.00 years"


def test_a_weak_second_shape_leaves_no_band_that_depends_on_it():
    fitted = run("fit", data=three_yearly(), times=[3, 4, 10])
    assert member(fitted["parameters"], "weakly_identified") == [False, False, True, False]
    predicted = run("predictions", fitted, times=[3, 4, 10], risk_limit=0.05)
    for found in fitted, predicted:
        [row] = found["predictions"]
        for part in ("se", "ci_lower", "ci_upper"):
            assert np.isnan(curves(row, part)).tolist() == [[False] * 3, [True] * 3, [True] * 3]
            assert row["mean_second_time"][part] is None
        assert "second shape" in row["reason"]
        assert "bands_withheld" in codes(found)
        assert "%" not in summary(found)
        assert "on average" not in summary(found)
    wait = predicted["predictions"][0]["surveillance_interval"]
    assert wait["ci_lower"] is None
    assert "second shape" in wait["reason"]


def test_a_band_that_collapses_is_null_and_a_profile_outside_the_data_is_warned_of():
    model = {"first": {"covariates": ["w"]}, "second": EXPONENTIAL}
    options = {
        "times": [0, 5],
        "profiles": [{"covariates": {"w": w}} for w in (max(DATA["w"]), 60)],
    }
    fitted = run("fit", data={"columns": DATA}, **model, **options)
    for found in fitted, run("predictions", fitted, **options):
        inside, outside = found["predictions"][-2:]
        assert codes(found) == ["profile_outside_data", "bands_withheld"]
        assert "Predictions at 60 rest" in message(found, "profile_outside_data")
        assert outside["state_1_since_baseline"]["ci_lower"] == [0, None]
        assert "collapsed" in outside["reason"]
        assert inside["reason"] is None


@pytest.mark.parametrize(
    ("distribution", "ran"),
    [("weibull", "shape ran to 0"), ("gamma", "shape ran to 0"), ("lognormal", "sdlog ran to inf")],
)
def test_a_shape_that_runs_to_zero_is_explained(distribution, ran):
    found = run("fit", data=norwegian(), second={"distribution": distribution}, times=[5])
    text = message(found, "unbounded_likelihood")
    assert ran in text
    assert "does not rise with the length" in text
    assert "Do not fall back on an exponential" in text
    assert "simpler" not in text


def test_a_shape_that_runs_to_infinity_is_explained():
    rng = np.random.default_rng(0)
    data = observed(rng.exponential(8, 200), 3, np.sort(rng.uniform(0, 20, (200, 3))))
    data["columns"]["state"] = [
        (right and 1 + (right - left > 6)) or 0
        for left, right in zip(data["columns"]["left"], data["columns"]["right"], strict=True)
    ]
    found = run("fit", data=data, first=EXPONENTIAL, times=[5])
    assert "second shape ran to infinity" in message(found, "unbounded_likelihood")


def test_no_model_is_best_when_an_unranked_one_fits_better():
    found = run("selection", data=norwegian(), covariates=["advanced"], second={"covariates": []})
    models = {model["name"]: model for model in found["models"]}
    lead = models["M10"]["aic"] - models["M14"]["aic"]
    assert (found["best_by_aic"], found["best_by_bic"], models["M10"]["aic_rank"]) == (
        None,
        None,
        1,
    )
    assert models["M14"]["aic_difference"] == -lead
    text = message(found, "unranked_model_fits_better")
    assert text.startswith(f"M14 is not ranked, yet it beats M10 by {lead:.1f} in AIC")
    assert "second shape ran to 0" in text
    assert "The best" not in summary(found)
    assert f"{models['M14']['aic']:,.2f}" in render(typed(found), "html")


def test_a_category_with_no_cases_does_not_make_a_poor_model_best():
    site, state = np.array(DATA["site"]), np.array(DATA["state"])
    site[np.flatnonzero(state == 0)[:3]] = "D"
    data = {"columns": DATA | {"site": site.tolist()}}
    found = run("selection", data=data, first={"covariates": ["site"]})
    assert found["best_by_aic"] is None
    assert "first site=D). Merge" in message(found, "unranked_model_fits_better")


def test_the_winners_warnings_are_raised():
    state = np.minimum(DATA["state"], 1)
    state[DATA["state"].index(2)] = 2
    data = {"columns": DATA | {"state": state.tolist()}}
    found = run("selection", data=data, second={"distributions": ["exponential"]})
    assert message(found, "few_cases").startswith(f"{found['best_by_aic']}: The second transition")


def test_only_the_papers_models_have_its_names():
    data = {"columns": {name: values[:150] for name, values in DATA.items()}}
    first = {"distributions": ["lognormal", "weibull"], "covariates": ["w"]}
    options = {"data": data, "first": first, "second": {"distributions": ["exponential"]}}
    names = {"M9", "M10", "lognormal/exponential", "lognormal+covariates/exponential"}
    assert set(member(run("selection", **options)["models"], "name")) == names
    names = member(run("selection", **options, indolent=True)["models"], "name")
    assert "weibull+covariates/exponential+indolent" in names


@pytest.mark.parametrize("side", ["first", "second"])
def test_a_year_and_its_square_are_collinear_until_centred(side):
    def fit_about(centre):
        year = centre + 2 * np.array(DATA["w"])
        data = {"columns": DATA | {"year": year.tolist(), "square": (year**2).tolist()}}
        return run("fit", data=data, times=[5], **{side: {"covariates": ["year", "square"]}})

    assert "centre a covariate" in message(fit_about(2010), "collinear_covariates")
    assert fit_about(0)["status"] == "maximum"


@pytest.mark.parametrize(("share", "doubted"), [(0.98, True), (0.4, False)])
def test_a_share_is_tested_against_the_fit_without_it(share, doubted):
    rng = np.random.default_rng(0)
    lag = np.where(rng.random(1000) < share, rng.exponential(3 if doubted else 1, 1000), np.inf)
    data = observed(rng.exponential(10, 1000), lag, np.sort(rng.uniform(0, 20, (1000, 3))))
    options = {"data": data, "first": EXPONENTIAL, "second": EXPONENTIAL, "times": [5]}
    found, plain = run("fit", indolent=True, **options), run("fit", **options)
    statistic = 2 * (found["log_likelihood"] - plain["log_likelihood"])
    assert (found["status"], plain["share_test"]) == ("maximum", None)
    assert found["share_test"]["p_value"] == pytest.approx(stats.norm.sf(np.sqrt(statistic)))
    assert ("share_may_be_one" in codes(found)) == doubted
    assert ("share_may_be_one" in codes(run("predictions", found, times=[5]))) == doubted
    assert ("do not rule out a share of 100%" in summary(found)) == doubted
