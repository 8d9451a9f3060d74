"""An uploaded file, as a resource."""

from datetime import datetime

from pydantic import Field

from schemas.base import ResultPart
from schemas.datasets import ColumnInfo, Reading, ReadOptions
from schemas.pages import Page


class UploadQuery(ReadOptions):
    name: str | None = Field(None, max_length=256, description="A label, to know it in a list.")


class Dataset(ResultPart):
    id: str
    name: str | None
    created_at: datetime
    sha256: str = Field(description="Of the bytes that were uploaded.")
    data_sha256: str = Field(description="Of the values, whatever their format.")
    size: int = Field(description="Of the upload, in bytes.")
    rows: int
    columns: list[ColumnInfo]
    reading: Reading


class DatasetPage(Page):
    items: list[Dataset]
