"""The interim estimate with bootstrap SEs and intervals."""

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
from interlook.arrays import FloatArray
from schemas.interim import InterimBootstrapRequest, InterimResult


def _prepare(request: InterimBootstrapRequest, inputs: Inputs) -> Plan[InterimResult]:
    cohort, times = checked_cohort(request, inputs), estimate_times(request)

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

    follow_up = () if cohort.follow_up is None else (cohort.follow_up,)
    resampling = Resampling(
        cohort=cohort,
        subject_values=(*follow_up, cohort.event, cohort.time),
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
