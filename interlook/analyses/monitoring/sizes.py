"""Sample size re-estimation, blinded and unblinded."""

import math
from collections.abc import Iterable

from interlook.analyses.designs.plans import design_rates, variance_per_subject, whole_subjects
from interlook.analyses.monitoring.evidence import Evidence, objection
from interlook.analyses.monitoring.protocol import ArmPlan
from interlook.errors import field_error
from interlook.stats.sequential.crossing import has_grown
from interlook.stats.sequential.monitoring import Track
from schemas.monitoring import BlindedSampleSize, MonitoringPlan, UnblindedSampleSize

# Past this a size is as good as infinite.
MAX_SIZE = 1e15

ADOPTING = (
    "If it is adopted, add new_max_information to this look in earlier_looks, so that later looks "
    "use the weighted test."
)


def planned_size(plan: MonitoringPlan, arm: ArmPlan, rates: tuple[float, float]) -> int:
    """The size before any change. `rates` serve where the plan has none."""
    variance = variance_per_subject(plan, arm.scale, design_rates(plan) or rates)
    return plan.sample_size or whole_subjects(arm.max_information * variance)


def blinded_size(
    plan: MonitoringPlan, arms: Iterable[ArmPlan], evidence: Evidence
) -> BlindedSampleSize:
    """The size that brings the planned information at the pooled rate, with the design effect."""
    rates, arms = design_rates(plan), list(arms)
    if rates is None:
        message = "A blinded look needs the plan's reference_rate and experimental_rate."
        raise field_error("plan.reference_rate", message)
    scale, information = arms[0].scale, max(arm.max_information for arm in arms)
    planned = max(planned_size(plan, arm, rates) for arm in arms)
    pooled = evidence.rows[None]
    if found := objection(pooled) or evidence.selection(None):
        return BlindedSampleSize(planned_sample_size=planned, reason=found.message)
    assert pooled.estimate is not None
    arm_share = plan.allocation_ratio / (1 + len(arms) * plan.allocation_ratio)
    implied = scale.split_pooled(pooled.estimate, rates, len(arms) * arm_share)
    if implied is None:
        reason = "No two rates with the design effect between them average the pooled estimate."
        return BlindedSampleSize(planned_sample_size=planned, reason=reason)

    required = information * variance_per_subject(plan, scale, implied)
    in_one_arm = whole_subjects(evidence.enrolled(None) * arm_share)
    size, limit = _within_limits(plan, required, planned, planned, in_one_arm)
    fraction = None
    if pooled.se:
        completers = arm_share * pooled.estimate * (1 - pooled.estimate) / pooled.se**2
        fraction = completers / scale.unit_variance(*implied, plan.allocation_ratio) / information
    return BlindedSampleSize(
        planned_sample_size=planned,
        required_sample_size=_count(required),
        sample_size=size,
        reference_sample_size=whole_subjects(size / plan.allocation_ratio),
        max_information=information,
        information_fraction=fraction,
        reason=limit or "This size brings the planned information at the pooled rate.",
    )


def unblinded_size(
    plan: MonitoringPlan, arm: ArmPlan, track: Track, rates: tuple[float, float], enrolled: int
) -> UnblindedSampleSize:
    """The size at which the weighted test has the conditional power aimed for."""
    outlook, options = track.outlook, plan.re_estimation
    assert outlook is not None
    variance = variance_per_subject(plan, arm.scale, rates)
    planned = first = planned_size(plan, arm, rates)
    if track.weighted:
        # The new target was set from observed rates, so the plan's would not give its size back.
        planned = whole_subjects(track.max_information * variance)
        planned = min(planned, options.max_sample_size or planned)
    benefit = outlook.benefit if options.effect == "trend" else arm.benefit
    required = variance * outlook.information_for(options.conditional_power or plan.power, benefit)

    size = max(planned, enrolled)
    if benefit <= 0:
        reason = "The trend shows no benefit, so no size would give the power. The size is kept."
    elif outlook.conditional_power(benefit) < options.min_conditional_power:
        reason = "Conditional power is under min_conditional_power, so the size is kept."
    else:
        size, limit = _within_limits(plan, required, first, planned, enrolled)
        reason = limit or "This size gives the conditional power aimed for."
    information = size / variance
    to_come = has_grown(outlook.information, information)
    changed = to_come and size != planned
    return UnblindedSampleSize(
        planned_sample_size=planned,
        required_sample_size=_count(required),
        sample_size=size,
        reference_sample_size=whole_subjects(size / plan.allocation_ratio),
        conditional_power=outlook.resized(information).conditional_power(benefit)
        if to_come
        else None,
        new_max_information=information if changed else None,
        weight=math.sqrt(track.observed[-1].fraction),
        reason=f"{reason} {ADOPTING}" if changed else reason,
    )


def _within_limits(
    plan: MonitoringPlan, required: float, first: int, planned: int, enrolled: int
) -> tuple[int, str | None]:
    """The size, and the limit that set it if one did. `first` was planned before any change."""
    options = plan.re_estimation
    most = options.max_sample_size or max(2 * first, planned, options.min_sample_size or 0)
    least = options.min_sample_size or min(planned, most)
    wanted = whole_subjects(min(required, MAX_SIZE))
    size = min(max(wanted, least), most)
    if enrolled > size:
        return enrolled, "The size cannot be under the number already enrolled."
    if size > wanted:
        return size, "Fewer would do, but the size is held at the least that the plan allows."
    if size < wanted:
        return size, "More are needed, but the size is held at the most that the plan allows."
    return size, None


def _count(size: float) -> int | None:
    return whole_subjects(size) if size < MAX_SIZE else None
