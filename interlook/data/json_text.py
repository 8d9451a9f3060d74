"""JSON text, parsed only after its depth is known to be within the limit."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from interlook.data.table import BYTES_PER_CELL, require_unpacked, require_within
from interlook.errors import InputError, Problem
from interlook.limits import Limits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}",'))
_STEPS = np.zeros(256, dtype=np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
# For what a request holds besides its data. The exact limits are checked on the table.
_SPARE_ITEMS = 100_000
_BLOCK = 1 << 20
_NON_FINITE = re.compile(rb"NaN|Infinity")


class _NonFinite:
    """Stands where the text has NaN or Infinity."""


def require_affordable(text: bytes, limits: Limits) -> None:
    """Refuse, before it is built, a document too deep, or too large for a table in the limits."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Dropping adjacent quotes leaves every bracket on its own side of a string's edge.
    marks = text.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    most_items = limits.max_rows + _SPARE_ITEMS + limits.max_columns
    if len(marks) > most_items:
        require_unpacked(marks.count(b",") * BYTES_PER_CELL, limits)
        if b"," * most_items in marks:
            require_within("rows", most_items, limits)
    marks = marks.translate(None, b",")
    # Flat rows add one level, however many they are, so most requests need no closer look.
    if len(marks) <= most_items and b'"' not in marks:
        outer = marks.replace(b"{}", b"")
        if outer.count(b"{") + outer.count(b"[") < limits.max_json_depth:
            return
    depth = quotes = containers = 0
    for offset in range(0, len(marks), _BLOCK):
        block = np.frombuffer(marks[offset : offset + _BLOCK], dtype=np.uint8)
        quoted = quotes + np.cumsum(block == ord('"'))
        outside = block[quoted & 1 == 0]
        depths = depth + np.cumsum(_STEPS[outside], dtype=np.intp)
        require_within("json_depth", depths.max(initial=0), limits)
        depth, quotes = (int(depths[-1]) if len(depths) else depth), int(quoted[-1])
        containers += int(np.count_nonzero(_STEPS[outside] > 0))
        if containers > most_items:
            require_within("rows", containers, limits)


def parse_json(body: bytes, limits: Limits) -> Any:
    """A request's body. Error messages hold no part of it but names."""
    body = body.removeprefix(b"\xef\xbb\xbf")
    require_affordable(body, limits)
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise _non_finite_error(body) or InputError("invalid_json", explain(error)) from None


def explain(error: json.JSONDecodeError) -> str:
    if "surrogate" in error.msg or "UTF-8" in error.msg:
        return "The JSON is not valid Unicode: it is not UTF-8, or it holds a lone surrogate."
    return f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}."


def _non_finite_error(body: bytes) -> InputError | None:
    if not _NON_FINITE.search(body):
        return None
    try:
        document = json.loads(body.decode(), parse_constant=lambda _: _NonFinite)
    except (ValueError, RecursionError):
        return None
    message = (
        'NaN and Infinity are not JSON numbers. Send null for a missing value, and null or "Inf" '
        "for a right end with no event."
    )
    problems = (_problem(message, path) for path in _non_finite_paths(document, ()))
    error = InputError("invalid_json", message, problems)
    return error if error.problems != (Problem(message),) or document is _NonFinite else None


def _non_finite_paths(value: Any, path: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    if value is _NonFinite:
        yield path
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if item is _NonFinite or isinstance(item, dict | list):
                safe = key.encode(errors="replace").decode() if isinstance(key, str) else key
                yield from _non_finite_paths(item, (*path, safe))


def _problem(message: str, path: tuple[Any, ...]) -> Problem:
    match path:
        case ("data", "rows", int(index), str(name)) | ("data", "columns", str(name), int(index)):
            return Problem(message, row=index + 1, column=name)
    return Problem(message, field=".".join(map(str, path)) or None)
