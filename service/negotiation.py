"""Every result leaves through here, in the form that the caller accepts."""

from typing import Any

from starlette.responses import Response

from interlook.analyses.base import Analysis

# For OpenAPI: the forms of a result, besides JSON.
RESULT_CONTENT: dict[str, dict[str, Any]] = {}


def result_response(accept: str, analysis: Analysis[Any, Any], result_json: bytes) -> Response:
    """`accept` is the Accept header, or empty. This runs off the event loop."""
    return Response(result_json, media_type="application/json")
