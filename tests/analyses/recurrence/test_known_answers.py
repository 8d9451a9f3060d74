"""Public data sets through a running service, against results from R."""

import numpy as np
import pytest

SKIN_TUMOUR = {
    "variables": {"arm": "dfmo", "finding": "count"},
    "horizon": 1095,
    "early_before": 150,
    "strata": ["male"],
    "covariates": ["age", "male", "priorTumor"],
}
# The estimate and SE without DFMO, then with it.
SKIN_TUMOUR_ANSWERS = {
    "km": [0.566815, 0.041829, 0.514996, 0.043072],
    "wkm": [0.567342, 0.041863, 0.516288, 0.043158],
    "wkm_c": [0.567308, 0.041839, 0.513726, 0.043058],
    "wkm_rc": [0.563025, 0.041613, 0.511541, 0.043013],
    "npmle": [0.566922, None, 0.507840, None],
}
BCOS = {"variables": {"arm": "treatment"}}
MICE = {"variables": {"left": "l", "right": "u", "arm": "grp"}}
HEMOPHILIA = {"variables": {"left": "L", "right": "R"}, "no_event_code": 0, "pooled": True}


def to_six_places(expected):
    return pytest.approx(expected, abs=1.5e-6)


def post(service, body):
    response = service.post("/v1/estimates/recurrence", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def members(result, method, *names):
    return [row[name] for row in result["estimates"] if row["method"] == method for name in names]


@pytest.fixture(scope="module")
def skin_tumour(service, shared):
    dataset = service.upload(shared / "data/visits/skin_tumor.csv")
    return {"data": {"dataset_id": dataset}, **SKIN_TUMOUR}


def test_skin_tumour_trial(service, skin_tumour):
    result = post(service, {**skin_tumour, "methods": ["logit", *SKIN_TUMOUR_ANSWERS]})
    for method, expected in SKIN_TUMOUR_ANSWERS.items():
        assert members(result, method, "estimate", "se") == to_six_places(expected)
    assert members(result, "logit", "estimate") == pytest.approx([95 / 147, 86 / 143])
    assert members(result, "npmle", "log_likelihood") == to_six_places([-271.334262, -251.964883])
    assert [(arm["n"], arm["early"]) for arm in result["counts"]] == [(147, 51), (143, 35)]


@pytest.mark.parametrize("interval", ["percentile", "bca"])
def test_bootstrap_ses_are_close_to_greenwoods(service, skin_tumour, interval):
    options = {"methods": ["km", "wkm_c"], "replicates": 2000, "seed": 1, "interval": interval}
    result = service.run_job("recurrence-bootstrap", skin_tumour | options)
    assert members(result, "km", "estimate") == to_six_places(SKIN_TUMOUR_ANSWERS["km"][::2])
    assert members(result, "km", "se") == pytest.approx(SKIN_TUMOUR_ANSWERS["km"][1::2], rel=0.1)
    assert result["bootstrap"] == {"replicates": 2000, "interval": interval, "failed_resamples": 0}


@pytest.mark.parametrize(
    ("file", "options", "horizon", "arm", "bounds", "log_likelihood"),
    [
        ("bcos", BCOS, 36, "Rad", [0.413562] * 2, -58.060022),
        ("bcos", BCOS, 39, "Rad", [0.413562, 0.534442], -58.060022),
        ("bcos", BCOS, 36, "RadChem", [0.889587] * 2, -65.636965),
        ("mice", MICE, 730, "ce", [0.416667] * 2, -51.097731),
        ("mice", MICE, 730, "ge", [0.75] * 2, -24.038936),
        ("diabetes", {"pooled": True}, 15, None, [0.457554] * 2, -1966.54688),
        ("hemophilia", HEMOPHILIA, 30, None, [0.485333] * 2, -680.863978),
    ],
)
def test_npmle(service, shared, file, options, horizon, arm, bounds, log_likelihood):
    data = {"dataset_id": service.upload(shared / f"data/interval/{file}.csv")}
    result = post(service, {"data": data, "horizon": horizon, "methods": ["npmle"], **options})
    [row] = [row for row in result["estimates"] if row["arm"] == arm]
    assert row["bounds"] == to_six_places(bounds)
    # Month 39 is half way through the innermost interval (38, 40].
    assert row["estimate"] == to_six_places(np.mean(bounds))
    assert row["log_likelihood"] == pytest.approx(log_likelihood, rel=3e-9, abs=1.5e-6)
    assert (row["se"], row["ci_lower"], row["ci_upper"]) == (None, None, None)


@pytest.mark.parametrize(("horizon", "bounds"), [(6, [0.5, 0.5]), (3, [0, 0.5])])
def test_npmle_of_two_subjects(service, horizon, bounds):
    data = {"rows": [{"left": 0, "right": 6}, {"left": 6, "right": None}]}
    result = post(service, {"data": data, "horizon": horizon, "methods": ["npmle"]})
    assert members(result, "npmle", "bounds") == [pytest.approx(bounds)]
    assert members(result, "npmle", "log_likelihood") == pytest.approx([2 * np.log(0.5)])


def test_odds_ratios_of_the_udca_trial(service):
    # The paper gives only the margins: 243/493 early, 262/699 on schedule, 251/613 treated.
    recurred = np.arange(1192) < 505
    rank = np.where(recurred, np.arange(1192), np.arange(1192) - 505)
    columns = {
        "left": np.where(recurred, 0, 36),
        "right": np.where(recurred, 36, None),
        "early": rank < np.where(recurred, 243, 493 - 243),
        "arm": np.where(rank < np.where(recurred, 251, 613 - 251), "UDCA", "Placebo"),
    }
    data = {"columns": {name: values.tolist() for name, values in columns.items()}}
    body = {"data": data, "horizon": 36, "methods": ["logit"], "reference_arm": "Placebo"}
    result = post(service, body)
    found = {
        (row["outcome"], row["variable"]): [row["odds_ratio"], row["ci_lower"], row["ci_upper"]]
        for row in result["associations"]
    }
    early, treated = (
        pytest.approx(printed, abs=5e-4)
        for printed in ([1.621, 1.283, 2.048], [0.887, 0.705, 1.117])
    )
    assert found["recurrence", "early"] == early
    assert found["early", "recurrence"] == early
    assert found["recurrence", "arm"] == treated
    [ratio] = [row for row in result["comparisons"] if row["measure"] == "odds_ratio"]
    assert [ratio["estimate"], ratio["ci_lower"], ratio["ci_upper"]] == treated
