"""Simulating and refitting three-state cohorts."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import (
    WHOLE,
    ConfidenceLevel,
    Count,
    Name,
    NonNegative,
    Number,
    Positive,
    RequestPart,
    Result,
    ResultPart,
    Seeded,
)
from schemas.three_state import FitStatus, TransitionName, TransitionParameters


class UniformVisits(RequestPart):
    """Each subject plans `count` visits, uniform between `earliest` and `latest`."""

    count: Annotated[int, Field(ge=1, le=100), WHOLE] = 4
    earliest: NonNegative = 0
    latest: Positive

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.earliest > self.latest:
            raise ValueError("earliest is after latest")
        return self


class ThreeStateScenario(RequestPart):
    """Each covariate that the parameters name is standard normal. The true model is fitted."""

    label: Name | None = None
    sample_size: Annotated[int, Field(ge=10, le=100_000), WHOLE]
    visits: UniformVisits
    first: TransitionParameters
    second: TransitionParameters


class ThreeStateSimulationRequest(Seeded):
    replicates: Count = 1000
    confidence_level: ConfidenceLevel = 0.95
    scenarios: list[ThreeStateScenario] = Field(min_length=1, max_length=10_000)


class ParameterPerformance(ResultPart):
    """Over the successful fits. Each `_mcse` is a Monte Carlo standard error."""

    transition: TransitionName
    name: str
    true: Number
    mean: Number
    mean_mcse: Number
    rmse: Number
    rmse_mcse: Number
    relative_bias: Number = Field(description="Bias over the true value; null if that is 0.")
    relative_bias_mcse: Number
    cv: Number = Field(description="The estimates' SD over the true value, and so of its sign.")
    cv_mcse: Number
    coverage: Number = Field(description="Of the Wald interval made on this scale.")
    coverage_mcse: Number
    ci_width: Number
    ci_width_mcse: Number


class ThreeStateScenarioSummary(ResultPart):
    label: str
    sample_size: int
    success_rate: Number = Field(description="The share of fits that converged.")
    success_rate_mcse: Number
    statuses: dict[FitStatus, int] = Field(description="How many fits ended in each way.")
    state_shares: list[float] = Field(description="The mean share of subjects in states 0, 1, 2.")
    parameters: list[ParameterPerformance]
    natural_parameters: list[ParameterPerformance]


class ThreeStateSimulationResult(Result):
    replicates: int
    scenarios: list[ThreeStateScenarioSummary]
