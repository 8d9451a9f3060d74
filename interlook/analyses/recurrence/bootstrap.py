"""The recurrence estimate with bootstrap SEs and intervals."""

import numpy as np

from interlook.analyses.base import Inputs, JobAnalysis, Plan
from interlook.analyses.recurrence.estimate import estimate_trial
from interlook.analyses.recurrence.example import EXAMPLE
from interlook.analyses.recurrence.methods import apply_method
from interlook.analyses.recurrence.trial import checked_trial
from interlook.analyses.resampling import Resampling, plan_bootstrap
from interlook.arrays import FloatArray
from schemas.recurrence import RecurrenceBootstrapRequest, RecurrenceResult


def _prepare(request: RecurrenceBootstrapRequest, inputs: Inputs) -> Plan[RecurrenceResult]:
    trial = checked_trial(request, inputs)
    sample = trial.sample

    def statistic(weight: FloatArray) -> FloatArray:
        arms = trial.arms(weight)
        by_method = [apply_method(method, arms, request.horizon) for method in request.methods]
        by_arm = zip(*by_method, strict=True)
        return np.column_stack([applied.proportion.estimate for arm in by_arm for applied in arm])

    covariates = () if sample.covariates is None else sample.covariates.T
    optional = (sample.stratum, sample.first_visit, sample.early)
    resampling = Resampling(
        cohort=trial.cohort,
        subject_values=(
            *covariates,
            *(values for values in optional if values is not None),
            sample.right,
            sample.left,
        ),
        rows=len(trial.cohort.arms) * len(request.methods),
        statistic=statistic,
        estimate=lambda: estimate_trial(request, trial, ANALYSIS.name),
        seconds_per_replicate=sum(map(trial.workload.seconds_per_replicate, request.methods)),
    )
    return plan_bootstrap(resampling, request, request.confidence_level, inputs.limits)


ANALYSIS: JobAnalysis[RecurrenceBootstrapRequest, RecurrenceResult] = JobAnalysis(
    name="recurrence-bootstrap",
    summary="Bootstrap a recurrence estimate, repeating every step of it",
    request_type=RecurrenceBootstrapRequest,
    result_type=RecurrenceResult,
    example={**EXAMPLE, "methods": ["km", "wkm_c"], "replicates": 1000, "seed": 1},
    prepare=_prepare,
)
