from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from interlook.stats.three_state import likelihood as module
from interlook.stats.three_state.fitting import Form, scaled_model
from interlook.stats.three_state.likelihood import Likelihood
from interlook.stats.three_state.simulate import observe
from tests.stats.three_state import plain
from tests.stats.three_state.models import (
    PAIRS,
    cohort,
    differences,
    model_of,
    plain_laws,
    plain_log_likelihood,
    typical,
)


def scaled(model, sample):
    forms = (Form(each.distribution, each.columns) for each in (model.first, model.second))
    return scaled_model(sample, *forms, model.indolent)


@pytest.mark.parametrize("indolent", [False, True])
@pytest.mark.parametrize("pair", PAIRS)
def test_value_gradient_and_hessian(pair, indolent):
    model = model_of(*pair, indolent)
    sample = replace(cohort(model, 30), weights=np.arange(30) % 3 + 1.0)
    likelihood = Likelihood(scaled(model, sample), sample)
    working = likelihood.model.working(typical(model))
    assert likelihood.model.reported(working) == pytest.approx(typical(model))
    assert likelihood(working).value == pytest.approx(
        plain_log_likelihood(model, typical(model), sample), abs=1e-6
    )
    for objective in (likelihood, likelihood.of_first):
        point = objective(working)
        both = differences(lambda at, f=objective: np.r_[(p := f(at)).value, p.gradient], working)
        assert point.gradient == pytest.approx(both[0], abs=1e-4)
        assert point.hessian == pytest.approx(both[1:], abs=1e-3)


def test_batches_of_rows_change_nothing(monkeypatch):
    model = model_of("weibull", "weibull")
    sample, working = cohort(model, 6000), model.working(typical(model))
    whole = Likelihood(model, sample)(working)
    monkeypatch.setattr(module, "_ROWS_AT_ONCE", 700)
    parts = Likelihood(model, sample)(working)
    assert parts.value == pytest.approx(whole.value, rel=1e-12)
    assert parts.hessian == pytest.approx(whole.hessian, rel=1e-9)


@pytest.mark.parametrize("pair", PAIRS)
def test_simulated_subjects_follow_the_model(pair):
    model, size = model_of(*pair, indolent=True), 20_000
    reported = typical(model)
    if pair[0] == "gompertz":
        reported[0] = -0.3
    visits, rng = np.tile([4.0, 11.0], (size, 1)), np.random.default_rng(1)
    sample = observe(model, reported, np.full((size, 1), 0.7), visits, rng)
    *laws, share = plain_laws(model, reported, [0.7])
    cells = [(0, 11, np.inf), (1, 0, 4), (2, 0, 4), (1, 4, 11), (2, 4, 11)]
    seen = [((sample.state == state) & (sample.left == left)).sum() for state, left, _ in cells]
    expected = [size * plain.probability(*laws, *cell, share) for cell in cells]
    assert stats.chisquare(seen, expected).pvalue > 1e-3
