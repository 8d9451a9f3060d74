"""Fitting one three-state model."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, Number, Result, ResultPart, Seeded
from schemas.data import ThreeStateData, TimeUnit
from schemas.three_state import (
    CurveOptions,
    FitStatus,
    FittedTransition,
    TestName,
    ThreeStateParameter,
    ThreeStatePrediction,
    TransitionForm,
    TransitionName,
)


class ThreeStateFitRequest(ThreeStateData, CurveOptions, Seeded):
    first: TransitionForm = Field(TransitionForm(), description="From state 0 to state 1.")
    second: TransitionForm = Field(TransitionForm(), description="From state 1 to state 2.")
    indolent: bool = Field(False, description="Fit the share of precursors that ever progress.")
    shape_test: TestName = "wald"
    profile_likelihood: bool = Field(False, description="Add profile-likelihood intervals.")
    replicates: Annotated[int, Field(ge=20, le=10**9), WHOLE] | None = Field(
        None, description="Bootstrap resamples for the bands. Without it, the delta method."
    )


class NaturalParameter(ResultPart):
    """A parameter with its logarithm undone."""

    transition: TransitionName
    name: str
    measure: Literal["hazard_ratio", "time_ratio"] | None = Field(description="For a covariate.")
    estimate: Number
    se: Number
    ci_lower: Number
    ci_upper: Number
    profile_lower: Number
    profile_upper: Number


class ShapeTest(ResultPart):
    transition: TransitionName
    null_shape: float = Field(description="1, or 0 for a Gompertz.")
    test: TestName
    statistic: Number = Field(description="χ², on one degree of freedom.")
    p_value: Number


class ShareTest(ResultPart):
    """The likelihood ratio test that every precursor progresses."""

    statistic: Number
    p_value: Number = Field(description="Half that of χ², as a share of 1 is on the boundary.")


class CovariateCoding(ResultPart):
    name: str
    levels: list[str] | None = Field(description="The first is the reference. Null if numeric.")
    mean: float | None
    minimum: float | None = None
    maximum: float | None = None


class StateCount(ResultPart):
    state: int
    observed: int
    expected: Number


class GroupCount(ResultPart):
    """Observed and expected counts for the times or lengths in (`lower`, `upper`]."""

    lower: float
    upper: float
    n: int
    observed: Number
    expected: Number


class NpmleComparison(ResultPart):
    """The first transition, fitted and averaged over the cohort, beside Turnbull's estimate."""

    time: list[float] = Field(description="Even steps over the whole follow-up.")
    fitted: list[Number]
    npmle: list[float]
    npmle_lower: list[float] = Field(description="What the visits leave open. Not a band.")
    npmle_upper: list[float]
    step_left: list[float] = Field(description="The NPMLE rises somewhere in each (left, right].")
    step_right: list[float]
    step_cumulative: list[float]
    npmle_log_likelihood: float


class GoodnessOfFit(ResultPart):
    first_transition: NpmleComparison
    states: list[StateCount]
    first_transitions_by_period: list[GroupCount]
    state_2_by_interval_length: list[GroupCount]


class BandBootstrap(ResultPart):
    replicates: int
    without_maximum: int = Field(description="Resamples with no proper maximum, kept at the limit.")
    failed_resamples: int = Field(description="Resamples left out of some band.")


class ThreeStateFitResult(Result):
    converged: bool = Field(description="Whether the likelihood has a maximum, and it was reached.")
    status: FitStatus
    log_likelihood: Number
    aic: Number
    bic: Number
    n: int
    excluded: int = Field(description="Subjects left out for a missing covariate.")
    visits_after_finding: int
    time_unit: TimeUnit
    longest_follow_up: float
    longest_interval: float = Field(
        description="Of those with a finding. The data say nothing of longer second times."
    )
    first: FittedTransition
    second: FittedTransition
    indolent: bool
    covariates: list[CovariateCoding]
    parameters: list[ThreeStateParameter]
    covariance: list[list[Number]] | None = Field(description="In the order of `parameters`.")
    natural_parameters: list[NaturalParameter]
    shape_tests: list[ShapeTest]
    share_test: ShareTest | None = Field(description="For a converged fit with `indolent`.")
    predictions: list[ThreeStatePrediction] = Field(description="The cohort, then each profile.")
    goodness_of_fit: GoodnessOfFit
    bootstrap: BandBootstrap | None = Field(None, description="Null for delta-method bands.")
