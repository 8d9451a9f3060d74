"""Rows or columns sent in the request itself. A column is built only if it is read."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from interlook.data.columns import Column, column_of
from interlook.data.table import Table, require_size, require_within
from interlook.errors import InputError, Problem, field_error
from interlook.limits import Limits
from schemas.data import Data


def table_from_inline(data: Data, limits: Limits) -> Table:
    if data.rows is not None:
        return _from_rows(data.rows, limits)
    if data.columns is not None:
        return table_from_columns(data.columns, limits)
    raise field_error("data.dataset_id", "A dataset_id needs a server. Give rows or columns.")


def _from_rows(rows: Sequence[dict[str, Any]], limits: Limits) -> Table:
    require_within("rows", len(rows), limits)
    names = tuple(rows[0]) if rows else ()
    # A union is much the quicker way to learn that the first row has every name.
    if len(set[str]().union(*rows)) > len(names):
        names = tuple(dict.fromkeys(chain.from_iterable(rows)))
    _require_shape(len(rows), len(names), limits)

    @cache
    def column(position: int) -> Column:
        name = names[position]
        try:
            return column_of(list(map(itemgetter(name), rows)))
        except KeyError:
            return column_of(list(map(dict.get, rows, repeat(name))))

    return Table(names, column, np.arange(1, len(rows) + 1))


def table_from_columns(columns: Mapping[str, Sequence[Any]], limits: Limits) -> Table:
    names = tuple(columns)
    rows = max(map(len, columns.values()), default=0)
    _require_shape(rows, len(names), limits)
    if short := [name for name in names if len(columns[name]) < rows]:
        raise InputError(
            "invalid_data",
            "The columns differ in length.",
            (
                Problem(f"Has {len(columns[name])} values, and another has {rows}.", column=name)
                for name in short
            ),
        )

    @cache
    def column(position: int) -> Column:
        return column_of(columns[names[position]])

    return Table(names, column, np.arange(1, rows + 1))


def _require_shape(rows: int, columns: int, limits: Limits) -> None:
    if not rows or not columns:
        raise field_error("data", "The data have no rows.", code="no_rows")
    require_size(rows, columns, limits)
