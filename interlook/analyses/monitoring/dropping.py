"""The arm-dropping rule, applied to each arm's own estimate."""

from collections.abc import Sequence

from interlook.analyses.base import Inputs
from interlook.analyses.monitoring.evidence import (
    NOT_FOR_DECISIONS,
    Evidence,
    estimate_at,
    objection,
)
from interlook.errors import field_error
from interlook.stats.sequential.arm_dropping import continues
from interlook.stats.ties import at_most
from schemas.base import Notice
from schemas.estimates import Estimate
from schemas.monitoring import DroppingPlan, DroppingVerdict, LookRequest


def apply_rule(
    request: LookRequest, inputs: Inputs, evidence: Evidence, arms: Sequence[str | None]
) -> dict[str | None, DroppingVerdict]:
    """Empty where the plan has no rule for this look."""
    rule, look = request.plan.arm_dropping, len(request.earlier_looks) + 1
    if rule is None:
        return {}
    if rule.landmark and not at_most(rule.landmark, request.horizon):
        message = "The landmark cannot be later than the horizon."
        raise field_error("plan.arm_dropping.landmark", message)
    if rule.looks and look not in rule.looks:
        return {}
    at_horizon = evidence
    if rule.landmark and request.method.name not in NOT_FOR_DECISIONS:
        evidence = estimate_at(request, inputs, rule.landmark)
    completers = evidence.completers(inputs)
    verdicts = {}
    for arm in arms:
        row, (count, exact) = evidence.rows[arm], completers[arm]
        held = (
            objection(row)
            or at_horizon.selection(arm)
            or _too_few(rule, count, exact)
            or _too_sure(rule, row, count)
        )
        crossed = None
        if held is None and row.estimate is not None:
            lower_is_better = request.plan.better == "lower"
            crossed = not continues(row.estimate, rule.critical_value, lower_is_better)
        verdicts[arm] = DroppingVerdict(
            crossed=crossed,
            time=row.time,
            estimate=row.estimate,
            critical_value=rule.critical_value,
            completers=count if exact else None,
            reason_code=held.code if held else None,
            reason=held.message if held else None,
        )
    return verdicts


def _too_sure(rule: DroppingPlan, row: Estimate, completers: int) -> Notice | None:
    """Kaplan-Meier is 1 whenever the longest time is an event, however few events there are."""
    if rule.completers or row.estimate not in (0, 1) or row.n in (row.events, completers):
        return None
    message = (
        f"The estimate of {row.estimate:g} has zero variance, and may rest on a single subject. "
        "Give the rule a number of `completers` to wait for."
    )
    return Notice(code="zero_variance", message=message)


def _too_few(rule: DroppingPlan, count: int, exact: bool) -> Notice | None:
    if rule.completers is None or count >= rule.completers:
        return None
    if exact:
        message = f"The dropping rule waits for {rule.completers} completers; there are {count}."
        return Notice(code="too_few_completers", message=message)
    message = (
        f"The rule waits for {rule.completers} completers, and only {count} are certain. To count "
        "those who had the event, supply a `follow_up` column, or a `cutoff` with start dates."
    )
    return Notice(code="completers_unknown", message=message)
