"""What the plan and the earlier looks say about each arm."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from interlook.analyses.designs.plans import (
    LEAST_BENEFIT,
    design_of,
    design_rates,
    variance_per_subject,
)
from interlook.errors import field_error
from interlook.stats.sequential.boundaries import Design
from interlook.stats.sequential.crossing import has_grown
from interlook.stats.sequential.effects import Scale
from interlook.stats.sequential.monitoring import Observation, close_looks
from schemas.monitoring import MAX_ARMS, EarlierLook, LookRequest, MonitoringPlan

# Keeps a look quick: each arm has bounds of its own at every look.
MAX_ARM_LOOKS = 120
MAX_CLOSE_ARM_LOOKS = 12
_BY_ARM = ("information", "z", "new_max_information")


@dataclass(frozen=True)
class ArmPlan:
    """`benefit` is the design effect, on `scale`."""

    design: Design
    scale: Scale
    max_information: float
    benefit: float


def experimental_arms(request: LookRequest, in_data: Iterable[str]) -> list[str]:
    """Every arm that shares alpha. One that was dropped keeps its share."""
    plan = request.plan
    named = {*in_data, *(plan.alpha_weights or ())}
    for look in request.earlier_looks:
        for member in _BY_ARM:
            if isinstance(values := getattr(look, member), dict):
                named |= values.keys()
    arms = plan.arms or sorted(named)
    if request.reference_arm in {*arms, *named}:
        raise field_error(
            "reference_arm",
            f"The reference arm, {request.reference_arm!r}, is also named as an experimental arm "
            "in the plan or the earlier looks.",
        )
    if unplanned := sorted(named - set(arms)):
        raise field_error("plan.arms", f"These arms are not in the plan: {_quoted(unplanned)}.")
    if plan.alpha_weights and (unweighted := sorted(set(arms) - plan.alpha_weights.keys())):
        raise field_error("plan.alpha_weights", f"There is no weight for {_quoted(unweighted)}.")
    if not arms:
        raise field_error("reference_arm", "The data have no arm besides the reference arm.")
    looks = max(len(plan.information_fractions), len(request.earlier_looks) + 1)
    if len(arms) > MAX_ARMS or len(arms) * looks > MAX_ARM_LOOKS:
        raise field_error(
            "plan",
            f"A look takes up to {MAX_ARMS} experimental arms, and {MAX_ARM_LOOKS} arms times "
            f"looks. This has {len(arms)} arms and {looks} looks.",
            code="limit_exceeded",
        )
    return arms


def arm_plans(plan: MonitoringPlan, arms: Sequence[str]) -> dict[str, ArmPlan]:
    weights = plan.alpha_weights or dict.fromkeys(arms, 1.0)
    total = sum(weights.values())
    by_weight = {w: _arm_plan(plan, _alpha(plan, w / total)) for w in set(weights.values())}
    return {arm: by_weight[weights[arm]] for arm in arms}


def history(looks: Sequence[EarlierLook], arm: str, arms: int) -> list[Observation]:
    """One arm's earlier looks. A forgotten look's alpha is spent twice, so gaps are errors."""
    observations, highest, weighted = [], 0.0, False
    for index, look in enumerate(looks):
        field = f"earlier_looks.{index}"
        # A look that applied only the dropping rule records no arm at all.
        if isinstance(look.information, dict) and look.information and arm not in look.information:
            message = f"There is no information for {arm!r}. Give null if it was not tested."
            raise field_error(f"{field}.information", message)
        information, z, target = (_value(look, member, arm, arms, field) for member in _BY_ARM)
        if target is not None:
            if information is None or not has_grown(highest, information):
                message = f"The size of {arm!r} can change only at a look where it was tested."
                raise field_error(f"{field}.new_max_information", message)
            if not has_grown(information, target):
                message = "The new maximum must exceed the information at that look."
                raise field_error(f"{field}.new_max_information", message)
            weighted = True
        if weighted and information is not None and z is None:
            message = f"The weighted test needs z for {arm!r} from the change of size on."
            raise field_error(f"{field}.z", message)
        highest = max(highest, information or 0)
        observations.append(
            Observation(information, math.nan if z is None else z, target, look.final)
        )
    return observations


def check_close_looks(
    plans: Mapping[str, ArmPlan], histories: Mapping[str, Sequence[Observation]]
) -> None:
    close = sum(close_looks(plans[arm].max_information, looks) for arm, looks in histories.items())
    if close > MAX_CLOSE_ARM_LOOKS:
        raise field_error(
            "earlier_looks",
            f"Over all arms, {close} looks are within 1% of the information fraction before, and "
            f"the limit is {MAX_CLOSE_ARM_LOOKS}.",
            code="limit_exceeded",
        )


def _value(look: EarlierLook, member: str, arm: str, arms: int, field: str) -> float | None:
    values: float | dict[str, float | None] | None = getattr(look, member)
    if isinstance(values, dict):
        return values.get(arm)
    if values is not None and arms > 1:
        message = f"There are {arms} experimental arms, so give a value for each by name."
        raise field_error(f"{field}.{member}", message)
    return values


def _alpha(plan: MonitoringPlan, share: float) -> float:
    if plan.alpha_sharing == "bonferroni":
        return plan.alpha * share
    if plan.alpha_sharing == "sidak":
        return -math.expm1(share * math.log1p(-plan.alpha))
    return plan.alpha


def _arm_plan(plan: MonitoringPlan, alpha: float) -> ArmPlan:
    scale = Scale(plan.measure, plan.better == "lower", plan.margin)
    design = design_of(plan, alpha, plan.information_fractions)
    rates, information = design_rates(plan), plan.max_information
    if rates is None:
        if information is None:
            message = "Give max_information, or the reference_rate and experimental_rate."
            raise field_error("plan.max_information", message)
        return ArmPlan(design, scale, information, design.drift / math.sqrt(information))
    benefit = scale.benefit_between(*rates)
    if benefit < LEAST_BENEFIT:
        raise field_error(
            "plan.better",
            f"The plan says that {plan.better} is better, but its two rates show no benefit in "
            f"that direction{'' if plan.margin is None else ' beyond the margin'}.",
        )
    if information is None and plan.sample_size:
        information = plan.sample_size / variance_per_subject(plan, scale, rates)
    return ArmPlan(design, scale, information or (design.drift / benefit) ** 2, benefit)


def _quoted(arms: Iterable[str]) -> str:
    return ", ".join(map(repr, arms))
