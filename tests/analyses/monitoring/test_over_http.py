"""The design and monitoring routes on a running service."""

import json
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
LOOK = json.loads((EXAMPLES / "specs" / "look.json").read_text())


def post(service, path, body):
    response = service.post(path, json=body)
    assert response.status_code == 200, response.text
    return response.json()


def test_known_designs(service):
    request = {"information_fractions": [0.3, 0.65, 1], "efficacy": {"spending": "obrien_fleming"}}
    looks = post(service, "/v1/designs/boundaries", {"alpha": 0.025, **request})["looks"]
    assert [look["efficacy_z"] for look in looks] == pytest.approx(
        [3.9286, 2.5479, 1.9897], abs=1e-4
    )
    request = {"unacceptable_rate": 0.2, "hoped_for_rate": 0.1, "level": 0.3, "power": 0.95}
    assert post(service, "/v1/designs/arm-dropping", request)["completers"] == 56
    request = {"hazard": 0.4, "horizon": 1, "enrolment_rate": 365, "completers": 365}
    [ar, *_] = post(service, "/v1/designs/rmse", request)["estimators"]
    assert ar["rmse"] == pytest.approx(0.078512, abs=1e-6)


def test_a_look_at_the_cdisc_pilot_shows_harm(service, shared):
    request = {
        "data": {"dataset_id": service.upload(shared / "data" / "cdisc" / "adtte.xpt")},
        "horizon": 90,
        "cutoff": "2013-09-30",
        "reference_arm": "Placebo",
        "plan": {"better": "lower", "max_information": 200},
    }
    result = post(service, "/v1/monitoring/look", request)
    high = result["arms"][0]
    variance = 0.072528**2 + 0.057376**2
    assert high["information"] == pytest.approx(1 / variance, rel=1e-4)
    assert high["z"] == pytest.approx((0.334369 - 0.887209) / variance**0.5, rel=1e-4)
    assert "evidence_of_harm" in {warning["code"] for warning in result["warnings"]}


def test_a_look_takes_its_se_from_a_finished_job_of_the_same_cutoff(service):
    data = {"data": {"dataset_id": service.upload(EXAMPLES / "interim.csv")}}
    estimate = {member: LOOK[member] for member in ("horizon", "cutoff", "reference_arm")}
    job = service.submit("interim-bootstrap", data | estimate | {"replicates": 200, "seed": 1})
    bootstrap = service.result(job)
    request = data | LOOK | {"bootstrap_job_id": job}
    high = post(service, "/v1/monitoring/look", request)["arms"][1]
    assert high["contrast_se"] == bootstrap["comparisons"][0]["se"]
    refused = service.post("/v1/monitoring/look", json=request | {"cutoff": "2026-06-30"})
    assert (refused.status_code, refused.json()["code"]) == (422, "bootstrap_mismatch")


def test_a_recurrence_look_takes_its_se_from_a_job(service):
    estimate = json.loads((EXAMPLES / "specs" / "recurrence.json").read_text())
    estimate["data"] = {"dataset_id": service.upload(EXAMPLES / "recurrence.csv")}
    del estimate["methods"]
    options = {"methods": ["km", "wpar"], "replicates": 100, "seed": 1}
    job = service.submit("recurrence-bootstrap", estimate | options)
    [row] = [
        row
        for row in service.result(job)["comparisons"]
        if (row["method"], row["measure"]) == ("wpar", "odds_ratio")
    ]
    request = {
        "analysis": "recurrence",
        "method": "wpar",
        "plan": {"better": "lower", "measure": "odds_ratio", "max_information": 60},
        "bootstrap_job_id": job,
    }
    [arm] = post(service, "/v1/monitoring/look", estimate | request)["arms"]
    assert (arm["contrast"], arm["contrast_se"]) == (row["estimate"], row["se"])
    assert arm["efficacy_crossed"] is not None
