import pytest

from tests.analyses.three_state.calls import NORWEGIAN, columns, member, run

PREDICTIONS = "/v1/three-state/predictions"


@pytest.mark.parametrize(
    ("distribution", "log_likelihood", "estimates", "se", "last_digit"),
    [
        ("exponential", -653.962229, [-3.6990, -3.0737], [0.0697, 0.1652], 1e-4),
        ("weibull", -652.460832, [0.187, 3.490, -0.302, 3.411], [0.122, 0.136, 0.361, 0.665], 1e-3),
    ],
)
def test_the_aneurysm_fits(
    service, shared, distribution, log_likelihood, estimates, se, last_digit
):
    data = {"dataset_id": service.upload(shared / "data/visits/aneurysm_intervals.csv")}
    form = {"distribution": distribution}
    found = service.run_job("three-state-fit", {"data": data, "first": form, "second": form})
    assert found["converged"]
    assert found["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-6)
    assert member(found["parameters"], "estimate") == pytest.approx(estimates, abs=last_digit)
    assert member(found["parameters"], "se") == pytest.approx(se, abs=last_digit)
    assert member(found["goodness_of_fit"]["states"], "observed") == [631, 166, 41]


def test_the_norwegian_predictions(service):
    profiles = [{"covariates": {"advanced": value}} for value in (0, 1)]
    body = NORWEGIAN | {"times": [5, 10, 15], "mean_time_limit": 50, "profiles": profiles}
    without, advanced = (
        service.post(PREDICTIONS, json=body).raise_for_status().json()["predictions"]
    )
    for found, expected in [
        (without["state_1_since_baseline"]["estimate"][::2], [0.1140, 0.1389]),
        (advanced["state_1_since_baseline"]["estimate"][::2], [0.3001, 0.3566]),
        (without["state_2_since_state_1"]["estimate"], [0.1372, 0.1478, 0.1543]),
    ]:
        assert found == pytest.approx(expected, abs=1e-4)
    assert without["mean_second_time"]["estimate"] == pytest.approx(4.804, abs=1e-3)


def test_workers_give_the_numbers_of_one_process_and_the_fit_then_predicts(service):
    body = {
        "data": {"columns": columns(200)},
        "first": {"distribution": "weibull", "covariates": ["w"]},
        "second": {"distribution": "exponential"},
        "profile_likelihood": True,
        "replicates": 70,
        "seed": 4,
    }
    job = service.submit("three-state-fit", body)
    fit = service.result(job)
    assert fit == run("fit", **body)
    answer = service.post(PREDICTIONS, json={"fit_job_id": job, "risk_limit": 0.01})
    assert answer.json()["predictions"] == run("predictions", fit, risk_limit=0.01)["predictions"]


def test_selection_and_simulation_run_as_jobs(service):
    body = {"data": {"columns": columns(200)}, "covariates": ["w"]}
    assert service.run_job("three-state-selection", body) == run("selection", **body)
    first = {
        "distribution": "weibull",
        "parameters": {"log_shape": 0.69, "log_scale": 3.5, "w": 4.5},
    }
    second = {"distribution": "exponential", "parameters": {"log_rate": -3.2}}
    visits = {"count": 4, "earliest": 0, "latest": 20}
    scenario = {"sample_size": 1000, "visits": visits, "first": first, "second": second}
    body = {"replicates": 5, "seed": 1, "scenarios": [scenario]}
    assert service.run_job("three-state-simulation", body) == run("simulation", **body)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ({"left": 1, "right": 2, "state": 3}, "state"),
        ({"left": 1, "right": 2, "state": "polyp"}, "state"),
        ({"left": 2, "right": 2, "state": 1}, "right"),
        ({"left": 3, "right": 2, "state": 2}, "right"),
        ({"left": 3, "right": None, "state": 2}, "right"),
    ],
)
def test_an_unknown_state_or_an_impossible_interval_is_refused(service, row, column):
    rows = [{"left": 0, "right": 2, "state": 1}, row]
    answer = service.post("/v1/jobs/three-state-fit", json={"data": {"rows": rows}})
    assert answer.status_code == 422
    assert answer.json()["errors"][0]["column"] in (column, "left")
