"""Where one arm stands against its bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from interlook.analyses.monitoring.evidence import Evidence, objection_to_test
from interlook.analyses.monitoring.protocol import ArmPlan
from interlook.analyses.monitoring.sizes import planned_size, unblinded_size
from interlook.errors import field_error
from interlook.stats.sequential.effects import FEW_EFFECTIVE_OUTCOMES
from interlook.stats.sequential.monitoring import Observation, Point, Status, Track, follow
from interlook.stats.sequential.outlook import Outlook
from schemas.base import Notice
from schemas.monitoring import ConditionalPower, LookRequest, PathPoint

# Outside these shares of the plan, information is on another scale than max_information.
PLAUSIBLE_FRACTIONS = (1e-6, 1e4)

_NOT_TESTED = {
    Status.STALLED: Notice(
        code="information_not_increased",
        message="The information is no greater than at an earlier look, so this look spends no "
        "alpha and tests nothing. Earlier bounds stand; look again when more has accrued.",
    ),
    Status.AFTER_FINAL: Notice(
        code="alpha_exhausted",
        message="An earlier look was final, or reached the planned information, and spent all of "
        "alpha. The decision at that look stands.",
    ),
}
_NO_LAST_STAGE = Notice(
    code="information_not_increased",
    message="The information is no greater than at an earlier look, so the weighted test has no "
    "new stage to test. If the trial ends here, the decision at that look stands.",
)


@dataclass(frozen=True)
class Standing:
    """`held` says why the bounds decide nothing. `members` are those of the arm's result."""

    looks: Sequence[Observation]
    track: Track
    held: Notice | None
    members: dict[str, Any]
    margin: float | None

    @property
    def today(self) -> Point:
        return self.track.observed[-1]


def assess(
    request: LookRequest, evidence: Evidence, arm: str, plan: ArmPlan, past: Sequence[Observation]
) -> Standing:
    row, reference = evidence.rows[arm], evidence.rows[request.reference_arm]
    comparison = evidence.comparisons[arm]
    held = objection_to_test(comparison, row, reference) or evidence.selection(arm, reference.arm)
    information = z = math.nan
    if comparison.estimate is not None and comparison.se:
        information = comparison.se**-2
        z = plan.scale.benefit(comparison.estimate) / comparison.se
    looks = [*past, Observation(None if held else information, z, final=request.final)]
    _check_scale(plan, looks)
    track = follow(plan.design, plan.max_information, looks)
    if track.observed[-1].final and (held := _false_end(request, evidence, arm, plan)):
        looks[-1] = Observation(None, z)
        track = follow(plan.design, plan.max_information, looks)
    today = track.observed[-1]
    if today.status is Status.AFTER_FINAL or not held:
        held = _NOT_TESTED.get(today.status)
    if today.status is Status.STALLED and request.final:
        held = _NO_LAST_STAGE

    futility = request.plan.futility is not None
    untested = math.isnan(today.fraction) and not track.weighted
    members: dict[str, Any] = {
        "contrast": comparison.estimate,
        "contrast_se": comparison.se,
        "alpha": plan.design.alpha,
        "information": information,
        "max_information": track.max_information,
        "information_fraction": information / plan.max_information if untested else today.fraction,
        "final": today.final,
        "z": z,
        "weighted_z": today.statistic if track.weighted else None,
        "path": _path(track, futility),
    }
    if track.interval:
        members |= _tested(today, track.interval, plan, futility)
    if outlook := track.outlook:
        members["conditional_power"] = _conditional_power(outlook, plan, obey_futility=False)
        members["predictive_power"] = outlook.predictive_power()
        if futility:
            members["conditional_power_with_futility"] = _conditional_power(outlook, plan, True)
        assert row.estimate is not None
        assert reference.estimate is not None
        rates = (row.estimate, reference.estimate)
        members["re_estimation"] = unblinded_size(
            request.plan, plan, track, rates, evidence.enrolled(arm)
        )
    return Standing(looks, track, held, members, plan.scale.margin)


def _false_end(request: LookRequest, evidence: Evidence, arm: str, plan: ArmPlan) -> Notice | None:
    """A handful of events gives a risk difference so small an SE that a trial can seem complete."""
    row, reference = evidence.rows[arm], evidence.rows[request.reference_arm]
    assert row.estimate is not None
    assert reference.estimate is not None
    planned = planned_size(request.plan, plan, (row.estimate, reference.estimate))
    few = evidence.effective_outcomes(arm, reference.arm) < FEW_EFFECTIVE_OUTCOMES
    if request.final or not few or evidence.enrolled(arm) >= planned:
        return None
    message = (
        f"The information seems complete with {evidence.enrolled(arm):,} of {planned:,} subjects, "
        "but it rests on too few outcomes to be believed. This look tests nothing and spends no "
        "alpha. If the trial does end here, set `final` to true."
    )
    return Notice(code="information_unreliable", message=message)


def _check_scale(plan: ArmPlan, looks: Sequence[Observation]) -> None:
    least, most = PLAUSIBLE_FRACTIONS
    for look in looks:
        for value in (look.information, look.new_max_information):
            if value is not None and not least <= value / plan.max_information <= most:
                raise field_error(
                    "plan.max_information",
                    f"Information of {value:.4g} is out of all proportion to the planned "
                    f"{plan.max_information:.4g}. Both are 1 / variance of the plan's measure.",
                )


def _tested(
    today: Point, interval: tuple[float, float], plan: ArmPlan, futility: bool
) -> dict[str, Any]:
    lower, upper = sorted(map(plan.scale.contrast, interval))
    crossed = today.statistic >= today.efficacy
    return {
        "efficacy_z": today.efficacy,
        "futility_z": today.futility if futility else None,
        "efficacy_crossed": crossed,
        "futility_crossed": not crossed and today.statistic <= today.futility if futility else None,
        "alpha_spent": today.alpha_spent,
        "repeated_ci_lower": lower,
        "repeated_ci_upper": upper,
        "repeated_confidence_level": 1 - 2 * plan.design.alpha,
    }


def _conditional_power(outlook: Outlook, plan: ArmPlan, obey_futility: bool) -> ConditionalPower:
    return ConditionalPower(
        trend=outlook.conditional_power(outlook.benefit, obey_futility),
        design=outlook.conditional_power(plan.benefit, obey_futility),
        null=outlook.conditional_power(0, obey_futility),
    )


def _path(track: Track, futility: bool) -> list[PathPoint]:
    present = len(track.observed)
    return [
        PathPoint(
            look=look,
            timing="past" if look < present else "present" if look == present else "projected",
            information_fraction=point.fraction,
            z=point.statistic,
            efficacy_z=point.efficacy,
            futility_z=point.futility if futility else None,
            alpha_spent=point.alpha_spent,
        )
        for look, point in enumerate([*track.observed, *track.projected], start=1)
    ]
