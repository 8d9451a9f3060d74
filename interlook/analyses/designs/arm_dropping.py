"""Find an exact binomial rule for dropping an arm, or assess a given one."""

import numpy as np

from interlook.analyses.base import Inputs, QuickAnalysis
from interlook.analyses.provenance import provenance
from interlook.stats.sequential.arm_dropping import MAX_COMPLETERS, Rates, Rule
from schemas.base import Notice
from schemas.designs import ArmDroppingRequest, ArmDroppingResult, ContinuePoint, DroppingRule

CURVE_POINTS = 101


def _compute(request: ArmDroppingRequest, inputs: Inputs) -> ArmDroppingResult:
    rates = Rates(request.unacceptable_rate, request.hoped_for_rate)
    given = _given_rule(request, rates)
    # A given rule goes to the landmark as the rule of the same size and no higher level.
    level = given.level if given else request.level
    rule = given or _found_rule(request, rates, level)
    described = _describe(request, rates, rule)
    landmark = None
    if share := request.landmark_share:
        earlier = Rates(rates.unacceptable * share, rates.hoped_for * share)
        landmark = _describe(request, earlier, _found_rule(request, earlier, level))
    return ArmDroppingResult(
        **described.model_dump(),
        better="lower" if rates.lower_is_better else "higher",
        curve=_curve(rates, rule) if rule else [],
        landmark=landmark,
        warnings=[Notice(code="no_rule", message=described.reason)] if described.reason else [],
        provenance=provenance(ANALYSIS.name, request),
    )


def _given_rule(request: ArmDroppingRequest, rates: Rates) -> Rule | None:
    if request.completers and request.critical_events is not None:
        return rates.rule(request.completers, request.critical_events)
    if request.completers and request.critical_value is not None:
        return rates.rule_for_critical_value(request.completers, request.critical_value)
    return None


def _found_rule(request: ArmDroppingRequest, rates: Rates, level: float | None) -> Rule | None:
    assert level is not None
    if request.completers:
        return rates.rule_for_level(request.completers, level)
    assert request.power is not None
    return rates.smallest_rule(level, request.power)


def _describe(request: ArmDroppingRequest, rates: Rates, rule: Rule | None) -> DroppingRule:
    if rule is None:
        return DroppingRule(
            unacceptable_rate=rates.unacceptable,
            hoped_for_rate=rates.hoped_for,
            reason="With so few completers, even the strictest rule is over the level."
            if request.completers
            else f"No rule on up to {MAX_COMPLETERS:,} completers has this level and power.",
        )
    return DroppingRule(
        unacceptable_rate=rates.unacceptable,
        hoped_for_rate=rates.hoped_for,
        completers=rule.completers,
        critical_events=rule.events,
        critical_value=rule.events / rule.completers,
        level=rule.level,
        power=rule.power,
    )


def _curve(rates: Rates, rule: Rule) -> list[ContinuePoint]:
    low, high = sorted((rates.unacceptable, rates.hoped_for))
    grid = np.linspace(max(2 * low - high, 0), min(2 * high - low, 1), CURVE_POINTS)
    chances = rates.continue_chance(rule.completers, rule.events, grid)
    return [
        ContinuePoint(rate=rate, continue_probability=chance)
        for rate, chance in zip(grid, chances, strict=True)
    ]


ANALYSIS: QuickAnalysis[ArmDroppingRequest, ArmDroppingResult] = QuickAnalysis(
    name="arm-dropping",
    summary="An exact binomial rule for dropping an arm",
    request_type=ArmDroppingRequest,
    result_type=ArmDroppingResult,
    example={
        "unacceptable_rate": 0.2,
        "hoped_for_rate": 0.1,
        "level": 0.3,
        "power": 0.95,
        "landmark_share": 0.85,
    },
    path="/v1/designs/arm-dropping",
    compute=_compute,
)
