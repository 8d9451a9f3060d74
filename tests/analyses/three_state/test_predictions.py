import numpy as np
import pytest
from pydantic import ValidationError

from interlook.errors import InputError
from tests.analyses.three_state.calls import NORWEGIAN, codes, columns, curves, run

DATA = columns()
PROFILES = [{"label": "High risk", "covariates": {"w": 1, "site": "c"}}]


def exponential(log_rate, **more):
    return {"distribution": "exponential", "parameters": {"log_rate": log_rate, **more}}


@pytest.fixture(scope="module")
def fit():
    first = {"distribution": "gompertz", "covariates": ["site", "w"]}
    second = {"distribution": "lognormal", "covariates": ["w"]}
    data = {"columns": DATA}
    return run("fit", data=data, time_unit="years", first=first, second=second, profiles=PROFILES)


def test_a_finished_fit_predicts_what_it_reported(fit):
    found = run("predictions", fit, profiles=PROFILES, data={"columns": DATA})
    assert found["time_unit"] == found["provenance"]["request"]["time_unit"] == "years"
    for again, original in zip(found["predictions"], fit["predictions"], strict=True):
        assert (again["label"], again["time"]) == (original["label"], original["time"])
        for part in ("estimate", "se", "ci_lower", "ci_upper"):
            assert curves(again, part) == pytest.approx(curves(original, part), abs=1e-7)
        assert again["mean_second_time"] == pytest.approx(original["mean_second_time"])


def test_another_cohort_may_lack_the_reference_category(fit):
    data = {"left": [1, 2], "right": [None, None], "state": [0, 0], "w": [1, 1], "site": ["C", "C"]}
    average, profile = run("predictions", fit, profiles=PROFILES, data={"columns": data})[
        "predictions"
    ]
    assert curves(average) == pytest.approx(curves(profile))
    with pytest.raises(InputError, match="site is one of A, B, C"):
        run("predictions", fit, data={"columns": data | {"site": ["C", "D"]}})


def test_the_default_profile_is_the_mean_and_the_reference_category(fit):
    [found] = run("predictions", fit, risk_limit=0.9)["predictions"]
    assert found["covariates"] == {"site": "A", "w": pytest.approx(np.mean(DATA["w"]))}
    assert "extrapolated" in codes(run("predictions", fit, risk_limit=0.9))


def test_the_interval_of_two_equal_exponentials_by_algebra():
    """The sum is Erlang, and has no memory of a clear visit. Its quantiles scale with 1 / rate."""
    risk, covariance = 1 - np.exp(-0.5) * 1.5, [[0.01, 0.01], [0.01, 0.01]]
    model = {"first": exponential(np.log(0.1)), "second": exponential(np.log(0.1))}
    found = run("predictions", **model, covariance=covariance, risk_limit=risk, last_clear_visit=7)
    interval = found["predictions"][0]["surveillance_interval"]
    assert (interval["estimate"], interval["se"]) == pytest.approx((5, 0.5), rel=1e-6)
    assert interval["ci_lower"] == pytest.approx(5 * np.exp(-0.1959964), rel=1e-6)


def test_the_band_of_an_exponential_is_that_of_its_rate():
    model = {"first": exponential(-2), "second": exponential(-3)}
    found = run("predictions", **model, covariance=[[0.04, 0], [0, 0.09]], times=[0, 4])
    upper = curves(found["predictions"][0], "ci_upper")
    assert upper[:2, 1] == pytest.approx(-np.expm1(-4 * np.exp([-2 + 0.3919928, -3 + 0.5879892])))
    assert (upper[:, 0] == 0).all()


def test_a_limit_above_the_progressing_share_is_never_reached():
    second = exponential(-1, progressing_share=0.1)
    found = run("predictions", first=exponential(-2), second=second, risk_limit=0.2)
    interval = found["predictions"][0]["surveillance_interval"]
    assert interval["estimate"] is None
    assert "never" in interval["reason"]


def test_a_share_of_one_is_no_share():
    def predict(**share):
        found = run(
            "predictions", first=exponential(-2), second=exponential(-1, **share), times=[3]
        )
        return curves(found["predictions"][0])

    assert predict(progressing_share=1) == pytest.approx(predict(), rel=1e-12)


@pytest.mark.parametrize("size", [-1e6, -800, 800, 1e6])
def test_extreme_parameters_give_a_probability_or_a_reason(size):
    gompertz = {"distribution": "gompertz", "parameters": {"shape": size, "log_rate": -size}}
    options = {"times": [1e-12, 1e12], "mean_time_limit": 1e12, "risk_limit": 0.5}
    [found] = run("predictions", first=gompertz, second=exponential(size), **options)["predictions"]
    for curve in filter(None, [found[name] for name in found if name.startswith("state")]):
        for value in curve["estimate"]:
            assert "could not be computed" in found["reason"] if value is None else 0 <= value <= 1
    interval = found["surveillance_interval"]
    assert interval["estimate"] or interval["reason"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"first": {"distribution": "weibull", "parameters": {"shape": 2}}}, "first.parameters"),
        ({"first": exponential(-2, log_shape=1)}, "first.parameters.log_shape"),
        ({"first": exponential(-2, progressing_share=0.5)}, "first.parameters.progressing_share"),
        ({"second": exponential(-2, progressing_share=2)}, "second.parameters.progressing_share"),
        ({"covariance": [[1.0]]}, "covariance"),
        ({"covariance": (-np.eye(5)).tolist()}, "covariance"),
        ({"profiles": [{"covariates": {"advanced": 1, "age": 60}}]}, "profiles.0.covariates"),
    ],
)
def test_bad_parameters_name_their_field(change, field):
    with pytest.raises(InputError) as raised:
        run("predictions", times=[5], **(NORWEGIAN | change))
    assert raised.value.problems[0].field == field


def test_the_source_of_the_model_is_checked(fit):
    with pytest.raises(ValidationError, match="not both"):
        run("predictions", fit, **NORWEGIAN)
    with pytest.raises(ValidationError, match="both first and second"):
        run("predictions", first=NORWEGIAN["first"], times=[1])
    with pytest.raises(InputError, match="not a finished three-state-fit"):
        run("predictions", {"estimates": []})
    with pytest.raises(InputError, match="did not converge"):
        run("predictions", fit | {"converged": False, "status": "flat_likelihood"})
    with pytest.raises(InputError, match="in years"):
        run("predictions", fit, time_unit="days")
