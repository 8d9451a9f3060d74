"""Errors, as RFC 9457 problem details."""

from pydantic import Field

from schemas.base import ResultPart


class ProblemCause(ResultPart):
    """One cause, placed by its `field` in the request, or by its `row` and `column` in the data."""

    message: str
    field: str | None = None
    row: int | None = None
    column: str | None = None


class ProblemDetails(ResultPart):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str
    request_id: str = Field(description="Finds this request in the log and the audit trail.")
    errors: list[ProblemCause] = Field([], description="Up to 20 causes.")
