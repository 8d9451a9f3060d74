import numpy as np
import pytest
from pydantic import ValidationError

from interlook.analyses.recurrence.scenarios import arm_designs
from interlook.errors import InputError
from schemas.recurrence_simulation import RecurrenceScenario
from tests.analyses.recurrence.trials import EVERY_METHOD
from tests.analyses.runs import codes, run

VISITS = {
    "early_share": 0.42,
    "early": {"earliest": 6, "latest": 29},
    "repeat_share": 2 / 3,
    "repeat": {"earliest": 36, "latest": 50},
}
SCENARIO = {"sample_size": 600, "horizon": 36, "event_proportion": 0.439, "visits": VISITS}
COVARIATES = [
    {"hazard_ratio": 2, "early_odds_ratio": 3},
    {"hazard_ratio": 0.7, "early_odds_ratio": 2},
    {"prevalence": 0.3, "hazard_ratio": 3, "early_odds_ratio": 0.5},
]
PIECEWISE = {
    "distribution": "piecewise",
    "change_points": [3, 20, 40],
    "relative_hazards": [9, 0, 2, 0],
}


def simulate(scenario, **members):
    return run("recurrence-simulation", scenarios=[SCENARIO | scenario], **{"seed": 1, **members})


def draw(scenario):
    [design] = arm_designs(
        RecurrenceScenario.model_validate(SCENARIO | {"sample_size": 100_000} | scenario)
    )
    return design.draw(np.random.default_rng(1))


@pytest.mark.parametrize("event_time", [{"distribution": "weibull", "shape": 0.5}, PIECEWISE])
@pytest.mark.parametrize("covariates", [[], COVARIATES])
def test_simulated_subjects_have_the_shares_asked(event_time, covariates):
    arm = draw({"event_time": event_time, "covariates": covariates, "early_hazard_ratio": 2.5})
    assert np.mean(arm.time <= 36) == pytest.approx(0.439, abs=0.005)
    assert np.mean(arm.early) == pytest.approx(0.42, abs=0.005)
    assert np.mean(np.isfinite(arm.second_visit[arm.early])) == pytest.approx(2 / 3, abs=0.007)
    sample = arm.sample()
    assert np.all((sample.left < arm.time) & (arm.time <= sample.right))


def test_ratios_multiply_the_hazard_and_the_odds():
    covariate = {"prevalence": 0.5, "hazard_ratio": 3, "early_odds_ratio": 0.5}
    arm = draw({"covariates": [covariate], "early_hazard_ratio": 2})
    exposed = arm.covariates[:, 0] == 1
    means = [arm.time[(exposed == x) & (arm.early == e)].mean() for x in (0, 1) for e in (0, 1)]
    assert means[0] / np.array(means) == pytest.approx([1, 2, 3, 6], rel=0.03)
    odds = [np.sum(arm.early[side]) / np.sum(~arm.early[side]) for side in (exposed, ~exposed)]
    assert odds[0] / odds[1] == pytest.approx(0.5, rel=0.04)


def test_a_piecewise_hazard_has_no_events_where_it_is_zero():
    time = draw({"event_time": PIECEWISE}).time
    assert not np.any((time > 3) & (time < 20) | (time > 40) & np.isfinite(time))
    assert np.mean(time <= 3) == pytest.approx(1 - 0.561 ** (27 / 59), abs=0.005)


def test_midpoints_are_biased_under_informative_visits_and_wpar_is_not():
    # An independent simulation of this design averaged 0.424, 0.460 and 0.439.
    result = simulate(
        {"early_hazard_ratio": 1.8}, methods=["logit", "wkm_c", "wpar"], replicates=300
    )
    rows = result.scenarios[0].estimators
    assert [row.mean for row in rows] == pytest.approx([0.424, 0.460, 0.439], abs=0.005)
    assert [row.rmse for row in rows[1:]] == pytest.approx([0.031, 0.020], abs=0.003)
    assert rows[1].coverage < 0.9 < rows[2].coverage


def test_with_no_early_visits_the_figures_are_binomial():
    scenario = {
        "sample_size": 200,
        "event_proportion": 0.5,
        "visits": VISITS | {"early_share": 0},
        "treated": {"event_proportion": 0.36},
    }
    [summary] = simulate(scenario, methods=["logit"], replicates=500).scenarios
    [row] = summary.estimators
    assert abs(row.bias) < 3 * row.bias_mcse
    assert row.bias_mcse == pytest.approx(np.sqrt(0.25 / 200 / 500), rel=0.1)
    assert row.treated.sd == pytest.approx(np.sqrt(0.36 * 0.64 / 200), rel=0.1)
    assert summary.straddling_share == 0
    # The normal approximation gives a power of 0.81.
    for test in (row, summary.log_rank):
        assert test.size == pytest.approx(0.05, abs=0.03)
        assert test.power == pytest.approx(0.81, abs=0.05)


def test_the_npmle_has_coverage_only_with_the_bootstrap():
    scenario = {"sample_size": 60, "treated": {"event_proportion": 0.05}}
    options = {"methods": ["km", "npmle"], "replicates": 6}
    plain = simulate(scenario, **options)
    km, npmle = plain.scenarios[0].estimators
    assert (npmle.interval, npmle.coverage, npmle.power) == (None, None, None)
    assert "no_interval" in codes(plain)
    resampled = simulate(scenario, bootstrap={"replicates": 40}, **options).scenarios[0].estimators
    assert resampled[0] == km
    assert (resampled[1].interval, resampled[1].bias) == ("bootstrap", npmle.bias)
    assert resampled[1].coverage > 0.5


def test_every_method_runs_on_tiny_trials():
    scenario = {"sample_size": 5, "covariates": COVARIATES, "treated": {"event_proportion": 0.2}}
    bootstrap = {"replicates": 20, "methods": "all"}
    result = simulate(scenario, methods=EVERY_METHOD, replicates=3, bootstrap=bootstrap)
    assert [row.not_estimable for row in result.scenarios[0].estimators] == [0] * 10


def test_a_simulation_runs_through_the_service(service):
    body = {"scenarios": [SCENARIO], "methods": ["wkm_c"], "replicates": 20, "seed": 1}
    expected = run("recurrence-simulation", **body).model_dump(mode="json")
    assert service.run_job("recurrence-simulation", body)["scenarios"] == expected["scenarios"]


@pytest.mark.parametrize("method", ["wkm", "wkm_rc"])
def test_a_method_without_its_covariates_is_refused(method):
    with pytest.raises(InputError, match="needs a covariate"):
        simulate({}, methods=[method])


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"horizon": 20}, "early visits must end"),
        ({"event_time": PIECEWISE | {"relative_hazards": [0, 0, 0, 1]}}, "must be positive"),
        ({"event_time": PIECEWISE | {"relative_hazards": [1, 2]}}, "one more"),
    ],
)
def test_an_impossible_scenario_is_refused(scenario, cause):
    with pytest.raises(ValidationError, match=cause):
        simulate(scenario)
