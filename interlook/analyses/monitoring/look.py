"""Tell a monitoring board where each arm stands against the plan."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from interlook.analyses.base import Inputs, QuickAnalysis
from interlook.analyses.interim.example import EXAMPLE
from interlook.analyses.monitoring.dropping import apply_rule
from interlook.analyses.monitoring.evidence import Evidence, gather
from interlook.analyses.monitoring.notices import arm_notices, bootstrap_notices, request_notices
from interlook.analyses.monitoring.protocol import (
    arm_plans,
    check_close_looks,
    experimental_arms,
    history,
)
from interlook.analyses.monitoring.sizes import blinded_size
from interlook.analyses.monitoring.standing import Standing, assess
from interlook.analyses.provenance import provenance
from interlook.errors import field_error
from interlook.stats.sequential.monitoring import Observation
from schemas.base import Notice
from schemas.estimates import Estimate
from schemas.monitoring import (
    ArmLook,
    Decision,
    DroppingVerdict,
    EarlierLook,
    LookRecord,
    LookRequest,
    LookResult,
)


def _compute(request: LookRequest, inputs: Inputs) -> LookResult:
    evidence = gather(request, inputs)
    if request.pooled:
        return _blinded(request, evidence)
    if request.reference_arm is None:
        return _rule_only(request, inputs, evidence)

    in_data = [str(arm) for arm in evidence.comparisons]
    arms = experimental_arms(request, in_data)
    plans = arm_plans(request.plan, arms)
    histories = {arm: history(request.earlier_looks, arm, len(arms)) for arm in arms}
    check_close_looks(plans, histories)
    verdicts = apply_rule(request, inputs, evidence, in_data)
    results, warnings, looks = [], [], {}
    for arm, past in histories.items():
        if arm not in in_data:
            looks[arm] = [*past, Observation(None)]
            message = f"{arm}: this arm is not in the data. It keeps its share of alpha."
            warnings.append(Notice(code="arm_absent", message=message))
            continue
        standing = assess(request, evidence, arm, plans[arm], past)
        looks[arm] = list(standing.looks)
        results.append(_arm_look(evidence.rows[arm], standing, verdicts.get(arm)))
        warnings += arm_notices(request, evidence, arm, plans[arm], standing)
    warnings += bootstrap_notices(evidence)
    if len(arms) > 1 and request.plan.alpha_sharing == "none":
        message = "Each arm has the whole of alpha, so the chance of some false claim exceeds it."
        warnings.append(Notice(code="alpha_not_shared", message=message))
    return _result(
        request, evidence, results, warnings, next_earlier_looks=_records(request, looks)
    )


def _blinded(request: LookRequest, evidence: Evidence) -> LookResult:
    if request.earlier_looks:
        message = "A blinded look takes no earlier_looks, as they show results by arm."
        raise field_error("earlier_looks", message)
    if request.plan.arms is None:
        message = "A blinded look cannot count the arms in the data: name the experimental ones."
        raise field_error("plan.arms", message)
    plans = arm_plans(request.plan, experimental_arms(request, ())).values()
    size = blinded_size(request.plan, plans, evidence)
    return _result(request, evidence, [], [], look=None, blinded_re_estimation=size)


def _rule_only(request: LookRequest, inputs: Inputs, evidence: Evidence) -> LookResult:
    if any(_tested_an_arm(look) for look in request.earlier_looks):
        message = "An earlier look tested the bounds, so this one needs the same reference_arm."
        raise field_error("reference_arm", message)
    verdicts = apply_rule(request, inputs, evidence, list(evidence.rows))
    if not verdicts:
        raise field_error(
            "reference_arm",
            "There is nothing to decide. Give a reference_arm, an arm_dropping rule that applies "
            "at this look, or `pooled` for a blinded look.",
        )
    results = [_arm_look(evidence.rows[arm], None, verdict) for arm, verdict in verdicts.items()]
    record = LookRecord(information={}, z={}, new_max_information=None, final=False)
    records = [record] * (len(request.earlier_looks) + 1)
    return _result(request, evidence, results, [], next_earlier_looks=records)


def _tested_an_arm(look: EarlierLook) -> bool:
    information = look.information
    return any(information.values()) if isinstance(information, dict) else information is not None


def _arm_look(row: Estimate, standing: Standing | None, rule: DroppingVerdict | None) -> ArmLook:
    decision, reason = _decide(standing, rule)
    code = rule.reason_code if rule else None
    if standing:
        code = standing.held.code if standing.held else None
    return ArmLook(
        arm=row.arm,
        decision=decision,
        reason_code=code,
        reason=reason,
        estimate=row.estimate,
        se=row.se,
        arm_dropping=rule,
        **(standing.members if standing else {}),
    )


def _decide(standing: Standing | None, rule: DroppingVerdict | None) -> tuple[Decision, str]:
    """The one decision for an arm. Only a crossed efficacy bound outranks a crossed rule."""
    findings = [_by_bounds(standing)] if standing else []
    if rule:
        findings.append(_by_rule(rule))
    decisions = [decision for decision, _ in findings]
    decision = "drop" if "drop" in decisions and "efficacy" not in decisions else decisions[0]
    return decision, " ".join(dict.fromkeys(reason for _, reason in findings))


def _by_bounds(standing: Standing) -> tuple[Decision, str]:
    if standing.held:
        return "no_decision", standing.held.message
    today = standing.today
    name = "The weighted z" if standing.track.weighted else "z"
    if standing.margin is not None:
        name += f", measured from the margin of {standing.margin:g} and not from no effect,"
    z = f"{name} is {today.statistic:.3f}"
    if standing.members["efficacy_crossed"]:
        return "efficacy", f"{z}, which crosses the efficacy bound of {today.efficacy:.3f}."
    if today.final:
        return "not_rejected", f"{z}, under the final efficacy bound of {today.efficacy:.3f}."
    if standing.members["futility_crossed"]:
        return "futility", f"{z}, under the non-binding futility bound of {today.futility:.3f}."
    return "continue", f"{z}, which crosses no bound."


def _by_rule(rule: DroppingVerdict) -> tuple[Decision, str]:
    if rule.crossed is None:
        return "no_decision", str(rule.reason)
    verb = "fails" if rule.crossed else "meets"
    return (
        "drop" if rule.crossed else "continue",
        f"The estimate of {rule.estimate:.4g} {verb} the arm-dropping rule's critical value of "
        f"{rule.critical_value:.4g}.",
    )


def _records(request: LookRequest, looks: Mapping[str, Sequence[Observation]]) -> list[LookRecord]:
    records = []
    for index, final in enumerate([*(look.final for look in request.earlier_looks), request.final]):
        seen = {arm: each[index] for arm, each in looks.items()}
        targets = {arm: look.new_max_information for arm, look in seen.items()}
        records.append(
            LookRecord(
                information={arm: look.information for arm, look in seen.items()},
                z={
                    arm: None if look.information is None or math.isnan(look.z) else look.z
                    for arm, look in seen.items()
                },
                new_max_information=targets if any(targets.values()) else None,
                final=final,
            )
        )
    return records


def _result(
    request: LookRequest,
    evidence: Evidence,
    arms: list[ArmLook],
    warnings: list[Notice],
    **members: Any,
) -> LookResult:
    for arm in arms:
        if arm.efficacy_crossed and arm.arm_dropping and arm.arm_dropping.crossed:
            message = f"{arm.arm}: it beats the reference arm, yet fails the arm-dropping rule."
            warnings.append(Notice(code="rules_disagree", message=message))
    defaults: dict[str, Any] = {
        "look": len(request.earlier_looks) + 1,
        "blinded_re_estimation": None,
        "next_earlier_looks": [],
    }
    of_data = evidence.result.provenance.model_dump(include={"data_sha256", "columns"})
    return LookResult(
        blinded=request.pooled,
        measure=request.plan.measure,
        better=request.plan.better,
        reference_arm=None if request.pooled else request.reference_arm,
        se_source="bootstrap" if request.bootstrap_job_id else "analytic",
        arms=arms,
        estimates=list(evidence.rows.values()),
        warnings=[*warnings, *request_notices(request), *evidence.result.warnings],
        provenance=provenance(ANALYSIS.name, request).model_copy(update=of_data),
        **(defaults | members),
    )


ANALYSIS: QuickAnalysis[LookRequest, LookResult] = QuickAnalysis(
    name="look",
    summary="Hold an interim or recurrence estimate against a monitoring plan",
    request_type=LookRequest,
    result_type=LookResult,
    example={
        **{member: EXAMPLE[member] for member in ("data", "horizon", "reference_arm")},
        "method": "km",
        "plan": {
            "better": "lower",
            "reference_rate": 0.6,
            "experimental_rate": 0.2,
            "information_fractions": [0.3, 0.65, 1],
            "futility": {"spending": "obrien_fleming"},
        },
    },
    path="/v1/monitoring/look",
    compute=_compute,
)
