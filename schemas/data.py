"""How a request carries data, and says what its columns mean."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Name, Request, RequestPart


def _iso_date(value: object) -> object:
    return datetime.date.fromisoformat(value) if isinstance(value, str) else value


IsoDate = Annotated[datetime.date, BeforeValidator(_iso_date)]
Cell = str | float | bool
TimeUnit = Literal["days", "weeks", "months", "years"]


class Data(RequestPart):
    """Exactly one of the three members."""

    rows: list[dict[str, Any]] | None = None
    columns: dict[str, list[Any]] | None = None
    dataset_id: Name | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.rows, self.columns, self.dataset_id].count(None) != 2:
            raise ValueError("give exactly one of rows, columns and dataset_id")
        return self


class Variables(RequestPart):
    """The column for each role. By default, the one of the role's name, then its ADaM name."""

    id: Name | None = None


class InterimVariables(Variables):
    arm: Name | None = None
    time: Name | None = None
    event: Name | None = None
    censored: Name | None = None
    follow_up: Name | None = None
    start_date: Name | None = None
    end_date: Name | None = None
    randomisation_date: Name | None = None


class IntervalVariables(Variables):
    left: Name | None = None
    right: Name | None = None
    time: Name | None = None
    date: Name | None = None
    start_date: Name | None = None


class RecurrenceVariables(IntervalVariables):
    arm: Name | None = None
    finding: Name | None = None
    early: Name | None = None
    first_visit: Name | None = None


class ThreeStateVariables(IntervalVariables):
    state: Name | None = None


class DataRequest(Request):
    data: Data | None = None
    where: dict[Name, Cell] = Field({}, description="Keeps the rows with these values.")
    time_unit: TimeUnit = Field("days", description="Of every time in the data and the request.")
    cutoff: IsoDate | None = Field(None, description="Hides all that came after this date.")


class ArmedData(DataRequest):
    pooled: bool = Field(False, description="Ignore arms, for a blinded report.")


class InterimData(ArmedData):
    variables: InterimVariables = InterimVariables()


class RecurrenceData(ArmedData):
    variables: RecurrenceVariables = RecurrenceVariables()


class ThreeStateData(DataRequest):
    variables: ThreeStateVariables = ThreeStateVariables()
