"""Group-sequential bounds, their chances of being crossed, and the trial size they need."""

from typing import Any

from scipy.special import ndtr

from interlook.analyses.base import Inputs, QuickAnalysis
from interlook.analyses.designs.plans import (
    LEAST_BENEFIT,
    design_of,
    design_rates,
    variance_per_subject,
    whole_subjects,
)
from interlook.analyses.provenance import provenance
from interlook.errors import field_error
from interlook.stats.sequential.boundaries import Bounds
from interlook.stats.sequential.crossing import Crossings, crossings, has_grown
from interlook.stats.sequential.effects import Scale
from schemas.base import Notice
from schemas.designs import BoundariesRequest, BoundariesResult, DesignLook


def _compute(request: BoundariesRequest, inputs: Inputs) -> BoundariesResult:
    asked = request.information_fractions
    unfinished = not request.final and has_grown(asked[-1], 1)
    fractions = [*asked, 1.0] if unfinished else asked
    design = design_of(request, request.alpha, fractions)
    bounds = design.bounds(fractions)
    null, hoped = (
        crossings(fractions, bounds.futility, bounds.efficacy, drift) for drift in (0, design.drift)
    )
    futility = request.futility is not None
    looks = [
        DesignLook(
            look=k + 1,
            information_fraction=fraction,
            efficacy_z=bounds.efficacy[k],
            futility_z=bounds.futility[k] if futility else None,
            efficacy_p_value=ndtr(-bounds.efficacy[k]),
            alpha_spent=bounds.alpha_spent[k],
            beta_spent=bounds.beta_spent[k] if futility else None,
            efficacy_probability_null=null.above[k],
            efficacy_probability_design=hoped.above[k],
            futility_probability_null=null.below[k] if futility else None,
            futility_probability_design=hoped.below[k] if futility else None,
        )
        for k, fraction in enumerate(asked)
    ]
    return BoundariesResult(
        looks=looks,
        drift=design.drift,
        inflation_factor=design.inflation,
        expected_fraction_null=_expected_fraction(bounds, null),
        expected_fraction_design=_expected_fraction(bounds, hoped),
        **_sizes(request, design.drift),
        warnings=_warnings(looks, unfinished),
        provenance=provenance(ANALYSIS.name, request),
    )


def _expected_fraction(bounds: Bounds, stops: Crossings) -> float:
    return float(bounds.fractions @ (stops.above + stops.below))


def _sizes(request: BoundariesRequest, drift: float) -> dict[str, Any]:
    rates = design_rates(request)
    if rates is None:
        return {}
    # A size is the same in either direction, so the rates need only differ from the null.
    scale = Scale(request.measure, lower_is_better=False, margin=request.margin)
    benefit = abs(scale.benefit_between(*rates))
    if benefit < LEAST_BENEFIT:
        raise field_error("experimental_rate", "These rates are those of the null hypothesis.")
    information = (drift / benefit) ** 2
    size = information * variance_per_subject(request, scale, rates)
    return {
        "max_information": information,
        "sample_size": whole_subjects(size),
        "reference_sample_size": whole_subjects(size / request.allocation_ratio),
    }


def _warnings(looks: list[DesignLook], unfinished: bool) -> list[Notice]:
    warnings = []
    if unfinished:
        warnings.append(
            Notice(
                code="final_look_assumed",
                message="The last fraction is under 1, so a further look at 1 is assumed, and some "
                "alpha is kept for it. Set final to true if the trial ends at the last look given.",
            )
        )
    if closed := [str(look.look) for look in looks if look.efficacy_z is None]:
        warnings.append(
            Notice(
                code="no_alpha_spent",
                message=f"No alpha is spent at look {', '.join(closed)}, so the trial cannot stop "
                "for efficacy there and efficacy_z is null.",
            )
        )
    return warnings


ANALYSIS: QuickAnalysis[BoundariesRequest, BoundariesResult] = QuickAnalysis(
    name="boundaries",
    summary="Error-spending efficacy and futility bounds",
    request_type=BoundariesRequest,
    result_type=BoundariesResult,
    example={
        "alpha": 0.025,
        "power": 0.9,
        "information_fractions": [0.3, 0.65, 1],
        "efficacy": {"spending": "obrien_fleming"},
        "futility": {"spending": "obrien_fleming"},
    },
    path="/v1/designs/boundaries",
    compute=_compute,
)
