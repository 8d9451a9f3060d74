"""The closed-form error of each interim estimator."""

import math

from interlook.analyses.base import Inputs, QuickAnalysis
from interlook.analyses.provenance import provenance
from interlook.errors import field_error
from interlook.stats.sequential.rmse import closed_form_errors
from schemas.base import Notice
from schemas.designs import EstimatorError, RmseRequest, RmseResult

# Beyond this the event proportion rounds to 1.
MAX_CUMULATIVE_HAZARD = 36
FEW_OUTCOMES = 5


def _compute(request: RmseRequest, inputs: Inputs) -> RmseResult:
    hazard = request.hazard or -math.log1p(-(request.event_proportion or 0)) / request.horizon
    cumulative_hazard = hazard * request.horizon
    if cumulative_hazard > MAX_CUMULATIVE_HAZARD:
        raise field_error(
            "hazard",
            "At this hazard every subject has the event long before the horizon. "
            "Check that hazard and horizon use the same unit of time.",
        )
    proportion = -math.expm1(-cumulative_hazard)
    ongoing = request.horizon * request.enrolment_rate
    errors = closed_form_errors(cumulative_hazard, request.completers, ongoing)
    warnings = []
    if request.completers * min(proportion, 1 - proportion) < FEW_OUTCOMES:
        warnings.append(
            Notice(
                code="small_sample",
                message=f"Fewer than {FEW_OUTCOMES} completers are expected with the event, or "
                "without it. The forms for km and pr are large-sample ones: check them with an "
                "interim-simulation job.",
            )
        )
    return RmseResult(
        hazard=hazard,
        event_proportion=proportion,
        ongoing=ongoing,
        estimators=[
            EstimatorError(method=method, bias=error.bias, sd=error.sd, rmse=error.rmse)
            for method, error in errors.items()
        ],
        warnings=warnings,
        provenance=provenance(ANALYSIS.name, request),
    )


ANALYSIS: QuickAnalysis[RmseRequest, RmseResult] = QuickAnalysis(
    name="rmse",
    summary="Closed-form RMSE of four interim estimators",
    request_type=RmseRequest,
    result_type=RmseResult,
    example={"hazard": 0.4, "horizon": 1, "enrolment_rate": 365, "completers": 365},
    path="/v1/designs/rmse",
    compute=_compute,
)
