"""Simulated recurrence trials: how each method behaves under a pattern of visits."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import (
    WHOLE,
    ConfidenceLevel,
    Count,
    InnerProportion,
    Name,
    NonNegative,
    Number,
    Positive,
    Proportion,
    RequestPart,
    Result,
    ResultPart,
    Seeded,
)
from schemas.estimates import Accuracy, MeasureName
from schemas.recurrence import MidpointMethod, RecurrenceMethods

Ratio = Annotated[float, Field(ge=0.1, le=10)]
ArmSize = Annotated[int, Field(ge=2, le=100_000), WHOLE]


class VisitWindow(RequestPart):
    """A visit falls uniformly between these times, which may be equal."""

    earliest: Positive
    latest: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.earliest > self.latest:
            raise ValueError("earliest cannot be after latest")
        return self


class VisitPattern(RequestPart):
    """Early subjects have an `early` visit and perhaps a `repeat`. Others have one `scheduled`."""

    early_share: Proportion = Field(description="Of all subjects.")
    early: VisitWindow
    repeat_share: Proportion = Field(0, description="Of early subjects, those who are seen again.")
    repeat: VisitWindow | None = Field(None, description="By default the scheduled window.")
    scheduled: VisitWindow | None = Field(None, description="By default the horizon itself.")


class WeibullEventTime(RequestPart):
    distribution: Literal["weibull"]
    shape: Annotated[float, Field(ge=0.2, le=20)]


class ExponentialEventTime(RequestPart):
    distribution: Literal["exponential"]


class PiecewiseEventTime(RequestPart):
    """A hazard that is constant between change points. Only the ratios of its values matter."""

    distribution: Literal["piecewise"]
    change_points: list[Positive] = Field(min_length=1, max_length=50)
    relative_hazards: list[NonNegative] = Field(min_length=2, max_length=51)

    @model_validator(mode="after")
    def _well_defined(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.change_points)):
            raise ValueError("change_points must increase")
        if len(self.relative_hazards) != len(self.change_points) + 1:
            raise ValueError("give one more relative hazard than change points")
        return self


class SimulatedCovariate(RequestPart):
    """Standard normal, or 0 and 1 if it has a `prevalence`. Effects are per unit."""

    prevalence: InnerProportion | None = None
    hazard_ratio: Ratio = Field(1, description="For recurrence.")
    early_odds_ratio: Ratio = Field(1, description="For being early.")


class TreatedArm(RequestPart):
    """What differs from the reference arm."""

    event_proportion: InnerProportion
    sample_size: ArmSize | None = None
    early_share: Proportion | None = None


class RecurrenceScenario(RequestPart):
    """The reference arm, and optionally a treated one. All times share one unit."""

    label: Name | None = None
    sample_size: ArmSize = Field(description="Of each arm.")
    horizon: Positive
    event_proportion: InnerProportion = Field(description="The true proportion by the horizon.")
    event_time: ExponentialEventTime | WeibullEventTime | PiecewiseEventTime = Field(
        ExponentialEventTime(distribution="exponential"),
        discriminator="distribution",
        description="The shape of the hazard, which every ratio multiplies.",
    )
    visits: VisitPattern
    early_hazard_ratio: Ratio = Field(1, description="Of early subjects, given the covariates.")
    covariates: list[SimulatedCovariate] = Field([], max_length=6)
    treated: TreatedArm | None = Field(None, description="Needed for size and power.")

    @property
    def scheduled_window(self) -> VisitWindow:
        return self.visits.scheduled or VisitWindow(earliest=self.horizon, latest=self.horizon)

    @property
    def repeat_window(self) -> VisitWindow:
        return self.visits.repeat or self.scheduled_window

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.visits.early.latest > min(
            self.scheduled_window.earliest, self.repeat_window.earliest
        ):
            raise ValueError("early visits must end before scheduled and repeat visits begin")
        if isinstance(times := self.event_time, PiecewiseEventTime):
            pieces = zip([0, *times.change_points], times.relative_hazards, strict=True)
            if not any(hazard >= 1e-12 for start, hazard in pieces if start < self.horizon):
                raise ValueError("the hazard must be positive at some time before the horizon")
        return self


class SimulatedBootstrap(RequestPart):
    """Percentile intervals and bootstrap tests, within each simulated trial."""

    replicates: Annotated[int, Field(ge=20, le=5000), WHOLE] = 200
    methods: Literal["without_analytic_se", "all"] = "without_analytic_se"


class RecurrenceSimulationRequest(Seeded):
    scenarios: list[RecurrenceScenario] = Field(min_length=1)
    methods: RecurrenceMethods = Field([MidpointMethod(name="km")])
    replicates: Count = 1000
    confidence_level: ConfidenceLevel = Field(0.95, description="Tests are at 1 minus this.")
    measure: MeasureName = Field("odds_ratio", description="That arms are compared by.")
    bootstrap: SimulatedBootstrap | None = None


class Rejections(ResultPart):
    """How often a two-sided test rejects. Null without a treated arm."""

    size: Number = Field(description="Were the treated arm to have the reference proportion.")
    size_mcse: Number
    power: Number
    power_mcse: Number


class RecurrenceEstimatorSummary(Accuracy, Rejections):
    """The figures for the reference arm, with those for the treated arm in `treated`."""

    method: str
    label: str
    interval: Literal["analytic", "bootstrap"] | None
    treated: Accuracy | None


class RecurrenceScenarioSummary(ResultPart):
    label: str
    event_proportion: float
    treated_event_proportion: float | None
    straddling_share: Number = Field(description="The mean, in the reference arm.")
    straddling_share_mcse: Number
    estimators: list[RecurrenceEstimatorSummary]
    log_rank: Rejections | None


class RecurrenceSimulationResult(Result):
    replicates: int
    scenarios: list[RecurrenceScenarioSummary]
