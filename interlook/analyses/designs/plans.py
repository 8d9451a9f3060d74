"""From the members that a design and a monitoring plan share to their statistics."""

import math
from collections.abc import Sequence

from interlook.stats.sequential import spending
from interlook.stats.sequential.boundaries import Design, solve_design
from interlook.stats.sequential.effects import Scale
from schemas.designs import DesignEffect, Spending, SpendingPlan

# A smaller benefit would need more subjects than any trial has.
LEAST_BENEFIT = 1e-7


def design_of(plan: SpendingPlan, alpha: float, fractions: Sequence[float]) -> Design:
    futility = _spending(plan.futility) if plan.futility else None
    return solve_design(alpha, plan.power, fractions, _spending(plan.efficacy), futility)


def design_rates(effect: DesignEffect) -> tuple[float, float] | None:
    """The experimental rate, then the reference rate."""
    if effect.experimental_rate is None or effect.reference_rate is None:
        return None
    return effect.experimental_rate, effect.reference_rate


def variance_per_subject(effect: DesignEffect, scale: Scale, rates: tuple[float, float]) -> float:
    """The size of an experimental arm for each unit of information."""
    return scale.unit_variance(*rates, effect.allocation_ratio) / (1 - effect.loss_proportion)


def whole_subjects(size: float) -> int:
    """Rounds up, but not for a rounding error."""
    return math.ceil(size * (1 - 1e-9))


def _spending(given: Spending) -> spending.Spending:
    parameter = math.nan if given.parameter is None else given.parameter
    return spending.Spending(given.spending, parameter)
