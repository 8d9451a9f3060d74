"""The quick interim estimate."""

import numpy as np

from interlook.analyses.base import Inputs, QuickAnalysis
from interlook.analyses.curves import kaplan_meier_curve
from interlook.analyses.estimates import check_reference_arm, compare_arms, estimate_row
from interlook.analyses.interim.example import EXAMPLE
from interlook.analyses.interim.methods import apply_method, check_methods, seconds_per_subject
from interlook.analyses.interim.notices import interim_notices
from interlook.analyses.provenance import provenance
from interlook.arrays import FloatArray
from interlook.data.cohorts import InterimCohort
from interlook.data.interim import interim_cohort
from interlook.errors import field_error
from interlook.stats.interim.cure import CureFit
from interlook.stats.interim.estimators import InterimSample
from interlook.stats.ties import at_most
from schemas.estimates import Estimate, labels_of
from schemas.interim import (
    CureModel,
    FollowUpCounts,
    InterimRequest,
    InterimResult,
    KaplanMeierMethod,
    ParametricMethod,
)


def checked_cohort(request: InterimRequest, inputs: Inputs) -> InterimCohort:
    check_methods(request.methods, request.horizon)
    if any(landmark > request.horizon for landmark in request.landmarks):
        raise field_error("landmarks", "A landmark cannot be later than the horizon.")
    cohort = interim_cohort(inputs.require_table(), request, inputs.limits)
    check_reference_arm(request, cohort)
    for index, method in enumerate(request.methods):
        over_randomised = getattr(method, "denominator", None) == "randomised"
        if over_randomised and request.cutoff is not None and cohort.awaiting is None:
            raise field_error(
                f"methods.{index}.denominator",
                "With a `cutoff`, counting everyone randomised needs `randomisation_date`.",
            )
    rows = len(cohort.arms) * len(request.methods) * len(estimate_times(request))
    inputs.limits.require("estimates", rows, "methods")
    each = seconds_per_subject(request.methods, len(estimate_times(request)))
    inputs.limits.require("quick_seconds", each * len(cohort.time), "methods")
    return cohort


def estimate_times(request: InterimRequest) -> list[float]:
    return sorted({*request.landmarks, request.horizon})


def arm_sample(cohort: InterimCohort, arm: int, weight: FloatArray | None = None) -> InterimSample:
    members = np.flatnonzero(cohort.arm == arm)
    return InterimSample(
        time=cohort.time[members],
        event=cohort.event[members],
        follow_up=None if cohort.follow_up is None else cohort.follow_up[members],
        weight=None if weight is None else weight.take(members, axis=1),
        awaiting=0.0 if cohort.awaiting is None else float(cohort.awaiting[arm]),
    )


def estimate_cohort(request: InterimRequest, cohort: InterimCohort, analysis: str) -> InterimResult:
    times, level = estimate_times(request), request.confidence_level
    kinds = [m.interval for m in request.methods if isinstance(m, KaplanMeierMethod)]
    band = kinds[0] if kinds else "log_log"
    estimates: list[Estimate] = []
    counts, curves, models = [], [], []
    for index, arm in enumerate(cohort.arms):
        sample = arm_sample(cohort, index)
        awaiting = None if cohort.awaiting is None else int(cohort.awaiting[index])
        counts.append(_counts(sample, arm, request.horizon, awaiting))
        curves.append(kaplan_meier_curve(sample.kaplan_meier, arm, request.horizon, level, band))
        for method, label in zip(request.methods, labels_of(request.methods), strict=True):
            applied = apply_method(method, sample, times)
            estimates += [
                estimate_row(
                    proportion,
                    method.interval,
                    level,
                    arm=arm,
                    method=method.name,
                    label=label,
                    time=time,
                    excluded=_lost_when_due(sample, time) if method.name == "ac" else 0,
                )
                for time, proportion in zip(times, applied.proportions, strict=True)
            ]
            if isinstance(method, ParametricMethod) and applied.fit is not None:
                models.append(_cure_model(applied.fit, method, arm, label))
    return InterimResult(
        estimates=estimates,
        comparisons=compare_arms(estimates, request),
        counts=counts,
        curves=curves,
        cure_models=models,
        warnings=[*cohort.notices, *interim_notices(request, estimates, curves, models)],
        provenance=provenance(analysis, request, cohort),
    )


def _lost_when_due(sample: InterimSample, time: float) -> int:
    if sample.follow_up is None:
        return 0
    return int(np.sum(at_most(time, sample.follow_up) & ~sample.outcome_known(time)))


def _counts(
    sample: InterimSample, arm: str | None, horizon: float, awaiting: int | None
) -> FollowUpCounts:
    size, known = len(sample.time), sample.outcome_known(horizon)
    completed = ongoing = lost = None
    if sample.follow_up is not None:
        completed = int(np.sum(known & at_most(horizon, sample.follow_up)))
        lost = int(np.sum(~known & ~at_most(sample.follow_up, sample.time)))
        ongoing = size - completed - lost
    return FollowUpCounts(
        arm=arm,
        n=size,
        awaiting=awaiting,
        events=int(sample.event_by(horizon).sum()),
        censored_before_horizon=int(np.sum(~known)),
        completed=completed,
        ongoing=ongoing,
        lost=lost,
    )


def _cure_model(fit: CureFit, method: ParametricMethod, arm: str | None, label: str) -> CureModel:
    values = np.ravel([fit.susceptible_share, fit.shape, fit.scale, fit.log_likelihood])
    share, shape, scale, log_likelihood = np.where(fit.maximum.converged, values, np.nan)
    return CureModel(
        arm=arm,
        label=label,
        distribution=method.distribution,
        susceptible_share=share,
        shape=shape,
        scale=scale,
        log_likelihood=log_likelihood,
    )


def _compute(request: InterimRequest, inputs: Inputs) -> InterimResult:
    return estimate_cohort(request, checked_cohort(request, inputs), ANALYSIS.name)


ANALYSIS: QuickAnalysis[InterimRequest, InterimResult] = QuickAnalysis(
    name="interim",
    summary="Estimate the proportion with an event by a fixed time, at an interim analysis",
    request_type=InterimRequest,
    result_type=InterimResult,
    example=EXAMPLE,
    path="/v1/estimates/interim",
    compute=_compute,
)
