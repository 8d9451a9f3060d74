import numpy as np
import pytest
from scipy import stats

from tests.analyses.three_state.calls import codes, columns, member, run

DATA = columns(800)
DATA["noise"][:9] = [None] * 9
COMPLETE = {"columns": {name: values[9:] for name, values in DATA.items()}}
ONE_PAIR = {"first": {"distributions": ["weibull"]}, "second": {"distributions": ["exponential"]}}


def by_name(result):
    return {model["name"]: model for model in result["models"]}


@pytest.fixture(scope="module")
def result():
    return run("selection", data={"columns": DATA}, covariates=["w", "v", "site", "noise"])


def test_the_sixteen_models_are_the_papers_and_the_true_one_wins(result):
    models = by_name(result)
    assert set(models) == {f"M{number}" for number in range(1, 17)}
    assert models["M14"]["first"] == {"distribution": "weibull", "covariates": ["w", "site"]}
    assert models["M14"]["second"] == {"distribution": "weibull", "covariates": []}
    assert models["M3"]["first"] == {"distribution": "exponential", "covariates": []}
    assert result["best_by_bic"] == "M12"
    assert models["M12"]["second"] == {"distribution": "exponential", "covariates": ["v"]}
    for criterion in ("aic", "bic"):
        ranks = stats.rankdata(member(result["models"], criterion), method="dense")
        assert member(result["models"], f"{criterion}_rank") == ranks.tolist()
    assert np.all(np.diff(member(result["models"], "aic_difference")) >= 0)


def test_every_model_has_the_same_complete_cases(result):
    assert (result["n"], result["excluded"]) == (791, 9)
    for model in map(by_name(result).get, ("M1", "M12")):
        alone = run("fit", data=COMPLETE, first=model["first"], second=model["second"], times=[1])
        assert (model["aic"], model["bic"]) == pytest.approx((alone["aic"], alone["bic"]), abs=1e-6)


def test_the_first_step_removes_the_largest_wald_p_value(result):
    names = ["w", "v", "site", "noise"]
    full = run("fit", data=COMPLETE, first={"covariates": names}, times=[1])
    weakest = max(
        (row for row in full["parameters"] if row["name"] in names), key=lambda row: row["p_value"]
    )
    model = by_name(result)["M14"]
    assert model["starting_log_likelihood"] == pytest.approx(full["log_likelihood"])
    step = model["steps"][0]
    assert (step["removed"], step["p_value"]) == (
        weakest["name"],
        pytest.approx(weakest["p_value"]),
    )
    steps = {step["removed"]: step for step in by_name(result)["M12"]["steps"]}
    assert steps["site"]["degrees_of_freedom"] == 2
    assert min(member(steps.values(), "p_value")) > 0.05


def test_likelihood_ratio_steps_and_models_that_become_the_same():
    found = run(
        "selection", data=COMPLETE, covariates=["noise"], test="likelihood_ratio", **ONE_PAIR
    )
    model = by_name(found)["M12"]
    path = [model["starting_log_likelihood"], *member(model["steps"], "log_likelihood")]
    assert member(model["steps"], "statistic") == pytest.approx(-2 * np.diff(path))
    assert member(found["models"], "same_as") == [None, "M9", "M9", "M9"]
    assert member(found["models"], "aic_rank") == [1] * 4


def test_a_collinear_covariate_goes_by_likelihood_ratio_or_leaves_its_model_unranked():
    data = {"columns": DATA | {"twice": [2 * value for value in DATA["w"]]}}
    options = ONE_PAIR | {"first": {"distributions": ["weibull"], "covariates": ["w", "twice"]}}
    [step] = by_name(run("selection", data=data, **options))["M10"]["steps"]
    assert (step["test"], step["p_value"]) == ("likelihood_ratio", pytest.approx(1, abs=1e-3))
    kept = run("selection", data=data, significance_level=None, **options)
    assert member(kept["models"], "aic_rank") == [1, None]
    assert "collinear_covariates" in codes(kept)


def test_without_covariates_the_models_keep_their_numbers():
    assert set(by_name(run("selection", data=COMPLETE))) == {"M1", "M5", "M9", "M13"}
