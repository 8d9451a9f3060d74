"""The example trial against glm, coxph, survfit, survreg and npsurv (reference/example.R)."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.analyses.recurrence.trials import estimate
from tests.running import ROOT

R = json.loads((Path(__file__).parent / "reference/example.json").read_text())
METHODS = [
    *("wlogit", "km", "wkm", "wkm_c", "wkm_rc", "wkm_scores", "npmle"),
    {"name": "wlogit", "weight": "linear", "label": "wlogit_linear"},
    {"name": "wkm_rc", "groups": 4, "label": "wkm_rc_quartiles"},
    {"name": "wnpmle", "use_covariates": False},
    {"name": "wpar", "use_covariates": False},
]


def close_to(expected):
    return pytest.approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def result():
    return estimate(
        pd.read_csv(ROOT / "examples/recurrence.csv").to_dict("list"),
        methods=METHODS,
        early_before=30,
        strata=["earlier_polyps"],
        covariates=["age", "earlier_polyps"],
        reference_arm="Placebo",
    )


@pytest.mark.parametrize("arm", R["arms"])
def test_estimates_and_ses(result, arm):
    rows, expected = {row.label: row for row in result.estimates if row.arm == arm}, R["arms"][arm]
    for label, pair in expected["estimates"].items():
        assert [rows[label].estimate, rows[label].se] == close_to(pair), label
    assert rows["npmle"].log_likelihood == close_to(expected["log_likelihood"])
    assert result.follow_up_weights[0].rate == pytest.approx(R["rate"])


@pytest.mark.parametrize("arm", R["arms"])
def test_working_models(result, arm):
    models = {(m.label, m.subjects, m.model): m for m in result.working_models if m.arm == arm}
    logistic, cox = models["wkm_rc", "early", "logistic"], models["wkm_scores", "all", "cox"]
    for model, name in ((logistic, "early_logistic"), (cox, "cox")):
        found = np.array([[column.estimate, column.se] for column in model.coefficients])
        assert found == pytest.approx(np.array(R["arms"][arm][name]), rel=1e-5)
    assert logistic.cut_points == close_to([R["arms"][arm]["early_cut"]])


def test_odds_ratios(result):
    rows = {(row.outcome, row.variable): row for row in result.associations}
    for outcome, by_variable in R["odds_ratios"].items():
        for variable, expected in by_variable.items():
            row = rows[outcome, variable]
            assert [row.odds_ratio, row.ci_lower, row.ci_upper, row.p_value] == close_to(expected)


def test_log_rank(result):
    [test] = result.log_rank_tests
    assert test.arms == ["Treated", "Placebo"]
    assert [test.observed_minus_expected[0], test.statistic] == pytest.approx(R["log_rank"])
