"""What the three-state requests and results share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import (
    ColumnNames,
    ConfidenceLevel,
    Name,
    NonNegative,
    Number,
    Positive,
    RequestPart,
    ResultPart,
)

MAX_CURVE_POINTS = 2000

DistributionName = Literal[
    "exponential", "weibull", "gompertz", "lognormal", "loglogistic", "gamma"
]
TransitionName = Literal["first", "second"]
TestName = Literal["wald", "likelihood_ratio"]
FitStatus = Literal[
    "maximum",
    "share_at_boundary",
    "no_findings",
    "no_state_2_cases",
    "no_state_1_cases",
    "collinear_covariates",
    "unbounded_likelihood",
    "flat_likelihood",
    "singular_hessian",
    "not_converged",
]


CovariateValue = Annotated[float, Field(ge=-1e12, le=1e12)] | bool | Name


class TransitionForm(RequestPart):
    distribution: DistributionName = "weibull"
    covariates: ColumnNames = Field([], description="Columns, numeric or categorical.")


class TransitionParameters(RequestPart):
    distribution: DistributionName
    parameters: dict[Name, Annotated[float, Field(ge=-1e6, le=1e6)]] = Field(
        max_length=103,
        description="The distribution's own, by the names that a fit gives them. Any other name is "
        "a covariate's slope, but for `progressing_share` in the second transition.",
    )


class CovariateProfile(RequestPart):
    label: Name | None = None
    covariates: dict[Name, CovariateValue] = Field(
        {}, max_length=200, description="A number, or a category's label, for every covariate."
    )


class CurveOptions(RequestPart):
    confidence_level: ConfidenceLevel = 0.95
    times: Annotated[list[NonNegative], Field(min_length=1, max_length=500)] | None = Field(
        None, description="By default, 25 even steps from 0 to the end of the longest follow-up."
    )
    profiles: list[CovariateProfile] = Field([], max_length=50)
    mean_time_limit: Positive | None = Field(
        None,
        description="The mean second time is among those under this limit. By default, the "
        "longest interval that ended in a finding.",
    )

    @model_validator(mode="after")
    def _few_enough_points(self) -> Self:
        if len(self.times or ()) * len(self.profiles) > MAX_CURVE_POINTS:
            raise ValueError(f"times × profiles may be at most {MAX_CURVE_POINTS:,}")
        return self


class FittedTransition(ResultPart):
    distribution: DistributionName
    covariates: list[str]


class ThreeStateParameter(ResultPart):
    transition: TransitionName
    name: str
    estimate: Number
    se: Number
    ci_lower: Number
    ci_upper: Number
    p_value: Number = Field(description="Of Wald's test that the parameter is 0.")
    profile_lower: Number = None
    profile_upper: Number = None
    weakly_identified: bool = Field(description="A shape or share that the data leave wide open.")
    reason: str | None = Field(description="Why something is null.")


class IncidenceCurve(ResultPart):
    """A cumulative incidence at each time, with its pointwise band."""

    estimate: list[Number]
    se: list[Number]
    ci_lower: list[Number]
    ci_upper: list[Number]


class PredictedTime(ResultPart):
    estimate: Number
    se: Number
    ci_lower: Number
    ci_upper: Number


class MeanSecondTime(PredictedTime):
    """The mean time from state 1 to state 2, among those for whom it is at most `limit`."""

    limit: float


class SurveillanceInterval(PredictedTime):
    """The longest wait after a clear visit that keeps the risk of state 2 within `risk_limit`."""

    risk_limit: float
    last_clear_visit: float
    reason: str | None


class ThreeStatePrediction(ResultPart):
    label: str
    covariates: dict[str, float | str] | None = Field(description="Null for the cohort's average.")
    time: list[float]
    state_1_since_baseline: IncidenceCurve | None
    state_2_since_state_1: IncidenceCurve | None
    state_2_since_baseline: IncidenceCurve | None
    mean_second_time: MeanSecondTime | None
    surveillance_interval: SurveillanceInterval | None = None
    reason: str | None = Field(description="Why something is null.")
