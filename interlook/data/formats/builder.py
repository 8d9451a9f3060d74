"""A table gathered in batches of rows, so that few cells are Python objects at any one time."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from interlook.arrays import IntArray
from interlook.data.columns import Column, NumberColumn, join_columns
from interlook.data.table import require_size
from interlook.errors import InputError
from interlook.limits import Limits

# Few enough to be freed before the garbage collector looks at them, which halves the time.
BATCH_ROWS = 250


def no_rows() -> InputError:
    return InputError("no_rows", "The file has no rows of data.")


class Builder:
    """A column that a batch lacks is missing in its rows."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.rows = 0
        self._row_numbers: list[IntArray] = []
        self._parts: dict[Hashable, dict[int, Column]] = {}

    def expect(self, rows: int, keys: Sequence[Hashable]) -> None:
        """Check the limits before a batch is built."""
        require_size(self.rows + rows, len(self._parts.keys() | keys), self.limits)

    def add(self, columns: Mapping[Hashable, Column], row_numbers: Sequence[int]) -> None:
        self.expect(len(row_numbers), list(columns))
        for key, column in columns.items():
            self._parts.setdefault(key, {})[len(self._row_numbers)] = column
        self._row_numbers.append(np.array(row_numbers, dtype=np.intp))
        self.rows += len(row_numbers)

    def finish(self) -> tuple[dict[Hashable, Column], IntArray]:
        if not self.rows or not self._parts:
            raise no_rows()
        blanks = [NumberColumn(np.broadcast_to(np.nan, len(rows))) for rows in self._row_numbers]
        columns = {}
        for key in list(self._parts):
            parts = self._parts.pop(key)
            columns[key] = join_columns([parts.get(i, blank) for i, blank in enumerate(blanks)])
        return columns, np.concatenate(self._row_numbers)
