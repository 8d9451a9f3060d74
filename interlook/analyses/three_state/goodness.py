"""The goodness-of-fit part of a fit's result."""

import numpy as np

from interlook.arrays import FloatArray
from interlook.stats.npmle import npmle
from interlook.stats.three_state import goodness
from interlook.stats.three_state.curves import precursor_since_baseline
from interlook.stats.three_state.fitting import Fit
from interlook.stats.three_state.likelihood import Sample
from interlook.stats.three_state.population import Population
from schemas.three_state_fit import GoodnessOfFit, GroupCount, NpmleComparison, StateCount

_STEPS = 50


def goodness_of_fit(
    fitted: Fit, sample: Sample, cohort: Population, follow_up: float
) -> GoodnessOfFit:
    times, first_curve = np.linspace(0, follow_up, _STEPS + 1), np.full(_STEPS + 1, np.nan)
    laws = fitted.model.laws(fitted.working, fitted.model.design(sample.covariates))
    findings = cancer_share = np.nan
    by_period, by_length = [], []
    if fitted.determined[0]:
        [first_curve] = precursor_since_baseline(cohort, times).value
        counts = goodness.precursors_by_period(laws.first, sample)
        by_period, findings = _rows(counts), counts.expected.sum()
    if all(fitted.determined):
        counts = goodness.cancers_by_interval_length(laws, sample)
        by_length, cancer_share = _rows(counts), counts.expected.sum() / counts.subjects.sum()
    expected = len(sample.left) - findings, findings * (1 - cancer_share), findings * cancer_share
    return GoodnessOfFit(
        first_transition=_beside_npmle(sample, times, first_curve),
        states=[
            StateCount(state=state, observed=int(sample.count(state)), expected=count)
            for state, count in enumerate(expected)
        ],
        first_transitions_by_period=by_period,
        state_2_by_interval_length=by_length,
    )


def _beside_npmle(sample: Sample, times: FloatArray, fitted: FloatArray) -> NpmleComparison:
    estimate = npmle(sample.left, sample.right)
    lower, upper = estimate.bounds(times)
    ends = np.isfinite(estimate.right)
    return NpmleComparison(
        time=times.tolist(),
        fitted=fitted.tolist(),
        npmle=estimate.proportion(times).tolist(),
        npmle_lower=lower.tolist(),
        npmle_upper=upper.tolist(),
        step_left=estimate.left[ends].tolist(),
        step_right=estimate.right[ends].tolist(),
        step_cumulative=estimate.cumulative[1:][ends].tolist(),
        npmle_log_likelihood=estimate.log_likelihood,
    )


def _rows(counts: goodness.Counts) -> list[GroupCount]:
    return [
        GroupCount(lower=lower, upper=upper, n=int(size), observed=seen, expected=expected)
        for lower, upper, size, seen, expected in zip(
            counts.edges[:-1], counts.edges[1:], *counts[1:], strict=True
        )
    ]
