"""Who ran or read what, when, on which data."""

from datetime import datetime

from pydantic import Field

from schemas.base import ResultPart
from schemas.pages import Page, PageQuery


class AuditEntry(ResultPart):
    time: datetime
    request_id: str
    key: str = Field(description="The name of the API key, or `anonymous`.")
    client: str | None = Field(description="The address that the request came from.")
    action: str = Field(description="The route's operation ID.")
    status: int = Field(description="The HTTP status of the answer.")
    job_id: str | None = None
    dataset_id: str | None = None
    data_sha256: str | None = None


class AuditQuery(PageQuery):
    job_id: str | None = None
    dataset_id: str | None = None
    data_sha256: str | None = None


class AuditPage(Page):
    items: list[AuditEntry]
