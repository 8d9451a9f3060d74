"""Whether the service is up."""

from typing import Literal

from pydantic import Field

from schemas.base import ResultPart


class Health(ResultPart):
    status: Literal["ok"] = "ok"
    version: str


class Readiness(ResultPart):
    status: Literal["ready"] = "ready"
    workers: int
    worker_processes: int = Field(description="How many chunks can run at once.")
