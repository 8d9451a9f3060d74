"""A long analysis, as a resource."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from schemas.base import ResultPart
from schemas.pages import Page, PageQuery

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobFailure(ResultPart):
    code: str = Field(description="Stable, for programs.")
    message: str


class Job(ResultPart):
    id: str
    kind: str
    status: JobStatus
    progress: float = Field(ge=0, le=1)
    chunks: int = Field(description="The pieces that the work is split into.")
    finished_chunks: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    data_sha256: str | None
    error: JobFailure | None = Field(description="Why the job failed.")

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class JobQuery(PageQuery):
    status: JobStatus | None = None
    kind: str | None = None


class JobPage(Page):
    items: list[Job]
