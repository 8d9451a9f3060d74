"""The event proportion at an interim analysis."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import NonNegative, Number, Positive, ResultPart, or_just_its_name
from schemas.data import InterimData
from schemas.estimates import (
    BinomialInterval,
    BootstrapOptions,
    EstimateOptions,
    EstimateResult,
    KaplanMeierCurve,
    Method,
    NormalInterval,
    check_labels,
)

Distribution = Literal["exponential", "weibull", "lognormal", "loglogistic"]


class KaplanMeierMethod(Method):
    """Kaplan-Meier with Greenwood's SE: the recommended method."""

    name: Literal["km"]
    interval: NormalInterval = "log_log"
    tail: Literal["carry_forward", "efron", "exponential", "gelber", "none"] = Field(
        "carry_forward", description="The rule when follow-up ends, censored, before the time."
    )
    change_point: NonNegative | None = Field(
        None, description="Where the `gelber` tail starts. By default half the last time."
    )
    tail_distribution: Distribution = Field("exponential", description="Of the `gelber` tail.")

    @model_validator(mode="after")
    def _gelber_options(self) -> Self:
        given = self.change_point is not None or self.tail_distribution != "exponential"
        if given and self.tail != "gelber":
            raise ValueError("change_point and tail_distribution apply only to the gelber tail")
        return self


class AllCompletedMethod(Method):
    """The share among subjects who could have been followed for the whole time."""

    name: Literal["ac"]
    interval: BinomialInterval = "clopper_pearson"


class AllRandomisedMethod(Method):
    """Events so far over all subjects. Biased low while any are still in follow-up."""

    name: Literal["ar"]
    interval: BinomialInterval = "clopper_pearson"
    denominator: Literal["in_follow_up", "randomised"] = "in_follow_up"


class PrespecifiedDurationMethod(Method):
    """Events over subjects with an event or with enough follow-up. Biased either way."""

    name: Literal["pd"]
    interval: BinomialInterval = "clopper_pearson"
    min_follow_up: NonNegative


class ParametricMethod(Method):
    """A mixture cure model, fitted by maximum likelihood."""

    name: Literal["pr"]
    interval: NormalInterval = "logit"
    distribution: Distribution = "exponential"
    cure: bool = Field(True, description="False fixes the susceptible share at 1.")


InterimMethodSpec = (
    KaplanMeierMethod
    | AllCompletedMethod
    | AllRandomisedMethod
    | PrespecifiedDurationMethod
    | ParametricMethod
)
InterimMethod = Annotated[
    InterimMethodSpec,
    Field(discriminator="name"),
    or_just_its_name(Literal["km", "ac", "ar", "pr"] | InterimMethodSpec),
]
InterimMethods = Annotated[
    list[InterimMethod],
    Field(min_length=1, default=["km"], validate_default=True),
    AfterValidator(check_labels),
]


class InterimRequest(EstimateOptions, InterimData):
    methods: InterimMethods
    landmarks: list[Positive] = Field([], max_length=50, description="Times before the horizon.")


class InterimBootstrapRequest(BootstrapOptions, InterimRequest):
    pass


class FollowUpCounts(ResultPart):
    """Where an arm's subjects stand at the horizon.

    `completed`, `ongoing` and `lost` add up to `n`. They are null without potential follow-up.
    """

    arm: str | None
    n: int = Field(description="Subjects in follow-up.")
    awaiting: int | None = Field(description="Randomised, but not yet in follow-up.")
    events: int
    censored_before_horizon: int
    completed: int | None = Field(description="Due to have reached the horizon, outcome known.")
    ongoing: int | None = Field(description="Not yet due, with or without an event.")
    lost: int | None = Field(description="Censored before both the horizon and the cut-off.")


class CureModel(ResultPart):
    """The fit behind a `pr` estimate. A log-normal has sdlog 1 / shape and median `scale`."""

    arm: str | None
    label: str
    distribution: Distribution
    susceptible_share: Number
    shape: Number
    scale: Number
    log_likelihood: Number


class InterimResult(EstimateResult):
    counts: list[FollowUpCounts]
    curves: list[KaplanMeierCurve]
    cure_models: list[CureModel]
