"""From a JSON document to a request and what it points to, for quick, queued and local work."""

from collections.abc import Mapping
from typing import Any, Protocol

from pydantic import ValidationError

from interlook.analyses.base import Analysis, Inputs, RequestT
from interlook.data.inline import table_from_inline
from interlook.data.table import Table
from interlook.limits import Limits
from schemas.base import Request
from schemas.data import Data
from service.validation import invalid_request


class Sources(Protocol):
    """Where a request's IDs lead. Each raises an InputError that blames `member`."""

    def table(self, dataset_id: str, member: str) -> Table: ...

    def result(self, job_id: str, member: str) -> Mapping[str, Any]: ...


def parse_request(analysis: Analysis[RequestT, Any], document: object) -> RequestT:
    try:
        return analysis.request_type.model_validate(document)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_input=False)
        raise invalid_request(errors, document) from None


def resolve_inputs(request: Request, limits: Limits, sources: Sources) -> Inputs:
    data: Data | None = getattr(request, "data", None)
    if data is None:
        table = None
    elif data.dataset_id is None:
        table = table_from_inline(data, limits)
    else:
        table = sources.table(data.dataset_id, "data.dataset_id")
    results = {
        member: sources.result(id, member) for member, id in request.job_references().items()
    }
    return Inputs(table, results, limits)
