"""Lists that come a page at a time, newest first."""

from pydantic import BaseModel, ConfigDict, Field

from schemas.base import ResultPart


class PageQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(50, ge=1, le=500)
    cursor: str | None = Field(
        None, pattern=r"^[0-9]{1,18}$", description="The `next_cursor` of the page before."
    )


class Page(ResultPart):
    next_cursor: str | None = Field(description="Null on the last page.")
