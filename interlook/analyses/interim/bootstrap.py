"""The interim estimate with bootstrap SEs and intervals."""

from dataclasses import replace

import numpy as np

from interlook.analyses.base import Inputs, JobAnalysis, Plan
from interlook.analyses.interim.estimate import (
    arm_sample,
    checked_cohort,
    estimate_cohort,
    estimate_times,
)
from interlook.analyses.interim.example import EXAMPLE
from interlook.analyses.interim.methods import apply_method, seconds_per_subject
from interlook.analyses.resampling import Resampling, plan_bootstrap
from interlook.arrays import BoolArray, FloatArray
from interlook.data.cohorts import InterimCohort
from schemas.interim import InterimBootstrapRequest, InterimResult


def _in_time_order(cohort: InterimCohort) -> InterimCohort:
    """Sorted once here, the subjects need no shuffling in each batch of resamples."""
    order = np.lexsort([*_subject_values(cohort), cohort.arm])
    follow_up = None if cohort.follow_up is None else cohort.follow_up[order]
    return replace(
        cohort,
        arm=cohort.arm[order],
        time=cohort.time[order],
        event=cohort.event[order],
        follow_up=follow_up,
    )


def _subject_values(cohort: InterimCohort) -> list[FloatArray | BoolArray]:
    return [each for each in (cohort.follow_up, cohort.event, cohort.time) if each is not None]


def _prepare(request: InterimBootstrapRequest, inputs: Inputs) -> Plan[InterimResult]:
    cohort, times = _in_time_order(checked_cohort(request, inputs)), estimate_times(request)

    def statistic(weight: FloatArray) -> FloatArray:
        samples = (arm_sample(cohort, arm, weight) for arm in range(len(cohort.arms)))
        return np.column_stack(
            [
                proportion.estimate
                for sample in samples
                for method in request.methods
                for proportion in apply_method(method, sample, times).proportions
            ]
        )

    resampling = Resampling(
        cohort=cohort,
        subject_values=_subject_values(cohort),
        rows=len(cohort.arms) * len(request.methods) * len(times),
        statistic=statistic,
        estimate=lambda: estimate_cohort(request, cohort, ANALYSIS.name),
        seconds_per_replicate=len(cohort.time) * seconds_per_subject(request.methods, len(times)),
    )
    return plan_bootstrap(resampling, request, request.confidence_level, inputs.limits)


ANALYSIS: JobAnalysis[InterimBootstrapRequest, InterimResult] = JobAnalysis(
    name="interim-bootstrap",
    summary="Bootstrap an interim estimate",
    request_type=InterimBootstrapRequest,
    result_type=InterimResult,
    example={**EXAMPLE, "replicates": 1000, "seed": 1},
    prepare=_prepare,
)
