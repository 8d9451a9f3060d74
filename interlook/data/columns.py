"""A column as its file holds it. What the cells mean is decided when an analysis reads them."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from interlook.arrays import FloatArray

SEPARATOR = "\0"
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
LARGEST_EXACT_INTEGER = 2**53

NumberKind = Literal["number", "boolean", "date"]


@dataclass(frozen=True)
class NumberColumn:
    """NaN is missing. A date is in days since 1970."""

    values: FloatArray
    kind: NumberKind = "number"


@dataclass(frozen=True)
class TextColumn:
    """The cells as typed, joined by `SEPARATOR` in UTF-8: no larger than they were in the file."""

    packed: bytes


Column = NumberColumn | TextColumn


def pack(cells: Sequence[str]) -> bytes:
    joined = SEPARATOR.join(cells)
    if joined.count(SEPARATOR) >= len(cells):
        joined = SEPARATOR.join(cell.replace(SEPARATOR, "") for cell in cells)
    return joined.encode(errors="replace")


def number_text(value: float) -> str:
    whole = value.is_integer() and abs(value) <= LARGEST_EXACT_INTEGER
    return str(int(value)) if whole else repr(value)


def cell_text(value: object) -> str:
    """The one spelling of a value from JSON, a spreadsheet or a request."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value)


def column_of(values: Sequence[Any]) -> Column:
    """From Python values. A column of mixed types is kept as text."""
    types = set(map(type, values))
    if types == {str}:
        return TextColumn(pack(values))
    types.discard(type(None))
    if types == {bool}:
        return NumberColumn(np.array(values, dtype=float), "boolean")
    if types and types <= {datetime.date, datetime.datetime}:
        days = [np.nan if value is None else value.toordinal() - UNIX_EPOCH for value in values]
        return NumberColumn(np.array(days, dtype=float), "date")
    if types <= {int, float} and (numbers := _exact_numbers(values, int in types)) is not None:
        return NumberColumn(numbers)
    return TextColumn(pack(list(map(cell_text, values))))


def _exact_numbers(values: Sequence[Any], has_integers: bool) -> FloatArray | None:
    """None where a double would merge two long IDs."""
    try:
        numbers = np.fromiter(values, float, len(values))
    except OverflowError:
        return None
    return None if has_integers and (np.abs(numbers) >= LARGEST_EXACT_INTEGER).any() else numbers


def column_texts(column: NumberColumn, values: FloatArray) -> list[str]:
    """`values`, which are from this column and not missing, as labels."""
    if column.kind == "boolean":
        return ["true" if value else "false" for value in values]
    if (np.abs(values) < LARGEST_EXACT_INTEGER).all() and (values == np.floor(values)).all():
        whole = values.astype(np.int64)
        if column.kind == "date":
            return list(map(str, whole.astype("datetime64[D]")))
        return list(map(str, whole.tolist()))
    return list(map(number_text, values.tolist()))


def join_columns(parts: Sequence[Column]) -> Column:
    """One column from its batches of rows, none of them empty."""
    numeric = [part for part in parts if isinstance(part, NumberColumn)]
    kinds = {part.kind for part in numeric if not np.isnan(part.values).all()}
    if len(numeric) == len(parts) and len(kinds) <= 1:
        values = np.concatenate([part.values for part in numeric])
        return NumberColumn(values, kinds.pop() if kinds else "number")
    return TextColumn(SEPARATOR.encode().join(map(_packed, parts)))


def _packed(column: Column) -> bytes:
    if isinstance(column, TextColumn):
        return column.packed
    present = ~np.isnan(column.values)
    cells = np.full(len(present), "", dtype=object)
    cells[present] = column_texts(column, column.values[present])
    return pack(cells.tolist())
