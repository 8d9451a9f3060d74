"""From the rows of a text file or a sheet, with whatever people put round them, to a table."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from interlook.data.cells import tidy
from interlook.data.columns import Column, NumberColumn, cell_text
from interlook.data.fields import counted
from interlook.data.formats.builder import BATCH_ROWS, Builder, no_rows
from interlook.data.formats.header import SAMPLE_ROWS, Row, find_header, is_blank, is_figure
from interlook.data.table import BYTES_PER_CELL, Table, require_unpacked, require_within, unreadable
from interlook.errors import field_error
from interlook.limits import Limits
from schemas.base import Notice

# A spreadsheet can save every one of its rows, however few are used.
_SHEET_ROWS = 1 << 20
_MOST_FOOTER_ROWS = 20
_TOTALS = {
    spelling + colon
    for word in ("Total", "Totals", "Grand total", "Grand Total", "Sum", "Mean", "Average")
    for spelling in (word, word.lower(), word.upper())
    for colon in ("", ":")
}
_UNIT = re.compile(
    r"[(\[][^\W\d].{0,30}[)\]]|[(\[]?%[)\]]?|(day|week|month|year)s?|kg|cm|mm|mg|-", re.IGNORECASE
)
_PROSE = re.compile(r"[^\W\d]{2}\S* +\S|^\(\d+ rows")


@dataclass
class Grid:
    """Reads one table. `to_column` makes a column of a batch of its cells.

    `row_names_fit` says whether rows one cell longer than the header may start with R's row names.
    """

    limits: Limits
    to_column: Callable[[Sequence[Any]], Column]
    row_names_fit: bool = False
    notices: list[Notice] = field(default_factory=list)
    header_row: int = 0
    empty_rows: int = 0
    empty_columns: int = 0
    row_names: bool = False
    _short_rows: int = 0
    _first_short_row: int = 0

    def read(self, rows: Iterator[Row], header_row: int | None) -> Table:
        """`rows` has no empty ones."""
        header, sample = self._split_at_header(rows, header_row)
        names = [tidy(cell_text(cell)).strip() for cell in header]
        if self._lacks_name_for_row_names(names, sample):
            names.insert(0, "")
        self.row_names = not names[0] and _are_row_numbers(sample)
        builder = Builder(self.limits)
        require_within("columns", sum(map(bool, names)), self.limits)
        body = self._without_footer(chain(sample, rows))
        last = self.header_row
        while batch := list(islice(body, BATCH_ROWS)):
            self._add(builder, batch, names)
            last = batch[-1][0]
        columns, row_numbers = builder.finish()
        self.empty_rows = min(self.empty_rows, last - self.header_row - builder.rows)
        self._warn_of_short_rows()
        kept = [position for position in range(len(names)) if position in columns]
        self.empty_columns = len(names) - len(kept) - self.row_names
        return Table(
            names=tuple(names[position] or f"column_{position + 1}" for position in kept),
            column=[columns[position] for position in kept].__getitem__,
            row_numbers=row_numbers,
            notices=tuple(self.notices),
        )

    def skip_empty_row(self) -> None:
        self.empty_rows += 1
        if self.empty_rows > _SHEET_ROWS + self.limits.max_rows:
            require_within("rows", self.empty_rows, self.limits)

    def _split_at_header(
        self, rows: Iterator[Row], header_row: int | None
    ) -> tuple[Sequence[Any], list[Row]]:
        if header_row is not None:
            header = next((row for row in rows if row[0] >= header_row), None)
            if header is None or header[0] != header_row:
                raise field_error("header_row", f"Row {header_row} of the file is empty.")
            sample = list(islice(rows, SAMPLE_ROWS))
        else:
            sample = list(islice(rows, SAMPLE_ROWS))
            if not sample:
                raise no_rows()
            if (found := find_header(sample)) is None:
                raise unreadable(
                    "No row of column names was found. Add one, or give its number in the option "
                    "header_row."
                )
            self._warn_of_data_above(sample[: found.index], found.names)
            header, sample = sample[found.index], sample[found.index + 1 :]
        self.header_row = header[0]
        if sample and _are_units(sample[0][1]):
            message = f"Skipped row {sample.pop(0)[0]}, which gives units. Check time_unit by it."
            self.notices.append(Notice(code="units_skipped", message=message))
        return header[1], sample

    def _warn_of_data_above(self, rows: Sequence[Row], names: int) -> None:
        """Sorting a sheet can carry its header down among the data."""
        like_data = [
            number
            for number, cells in rows
            if any(map(is_figure, filled := [cell for cell in cells if not is_blank(cell)]))
            and len(filled) > max(2, names / 2)
        ]
        if like_data:
            message = (
                f"Skipped {counted(len(like_data), 'row')} above the header that could be data, "
                f"from row {like_data[0]}. If not, header_row confirms it."
            )
            self.notices.append(Notice(code="rows_above_header", message=message))

    def _lacks_name_for_row_names(self, names: Sequence[str], sample: Sequence[Row]) -> bool:
        return (
            self.row_names_fit
            and all(len(cells) == len(names) + 1 for _, cells in sample)
            and not all(is_blank(cells[-1]) for _, cells in sample)
            and len({cells[0] for _, cells in sample}) == len(sample)
        )

    def _without_footer(self, rows: Iterator[Row]) -> Iterator[Row]:
        tail = deque(islice(rows, _MOST_FOOTER_ROWS))
        labels = set()  # An arm may be called Total.
        for row in rows:
            tail.append(row)
            if tail[0][1][0] in _TOTALS:
                labels.add(tail[0][1][0])
            yield tail.popleft()
        footer: list[int] = []
        while len(tail) > 1:
            *earlier, (_, cells) = tail
            if not _is_footer(cells, earlier[0][1], labels | {row[0] for _, row in earlier}):
                break
            footer.append(tail.pop()[0])
        if footer:
            message = (
                f"Skipped {counted(len(footer), 'row')} of totals or notes below the data, from "
                f"row {footer[-1]}."
            )
            self.notices.append(Notice(code="footer_skipped", message=message))
        yield from tail

    def _add(self, builder: Builder, batch: Sequence[Row], names: Sequence[str]) -> None:
        require_unpacked((builder.rows + len(batch)) * len(names) * BYTES_PER_CELL, self.limits)
        numbers, rows = zip(*batch, strict=True)
        if set(map(len, rows)) != {len(names)}:
            rows = tuple(self._fitted(row, names) for row in batch)
        builder.add(
            {
                position: column
                for position, cells in enumerate(zip(*rows, strict=True))
                if not (position == 0 and self.row_names)
                and (_has_values(column := self.to_column(cells)) or names[position])
            },
            numbers,
        )

    def _fitted(self, row: Row, names: Sequence[str]) -> Sequence[Any]:
        number, cells = row
        if not all(map(is_blank, cells[len(names) :])):
            raise unreadable(
                f"Row {number} has {len(cells)} cells, and the header in row {self.header_row} has "
                f"{len(names)}. Put quotes round a value that holds the delimiter, or set the "
                "option delimiter or header_row.",
                row=number,
            )
        if any(names[len(cells) :]):
            self._short_rows += 1
            self._first_short_row = self._first_short_row or number
        return [*cells[: len(names)], *[""] * (len(names) - len(cells))]

    def _warn_of_short_rows(self) -> None:
        if self._short_rows:
            message = (
                f"The file has {counted(self._short_rows, 'row')} with fewer cells than the "
                f"header, the first being row {self._first_short_row}. The last cells were taken "
                "as missing: check that the file is whole."
            )
            self.notices.append(Notice(code="short_rows", message=message))


def _are_units(cells: Sequence[Any]) -> bool:
    filled = [cell_text(cell).strip() for cell in cells if not is_blank(cell)]
    return all(map(_UNIT.fullmatch, filled))


def _are_row_numbers(sample: Sequence[Row]) -> bool:
    firsts = {cell_text(cells[0]).strip() for _, cells in sample}
    return len(firsts) == len(sample) and all(
        re.fullmatch(r"0|[1-9]\d*", first) for first in firsts
    )


def _has_values(column: Column) -> bool:
    if isinstance(column, NumberColumn):
        return bool((column.values == column.values).any())
    return bool(column.packed.strip(b"\0 \t"))


def _is_footer(cells: Sequence[Any], above: Sequence[Any], labels: Collection[str]) -> bool:
    """Whether a row is a total or a line of prose. `labels` are the data's words for a total."""
    first, *others = (cell_text(cell).strip() for cell in cells if not is_blank(cell))
    if first in _TOTALS:
        return first not in labels
    prose = not others and _PROSE.search(first[:200]) is not None
    return prose and sum(not is_blank(cell) for cell in above) > 1
