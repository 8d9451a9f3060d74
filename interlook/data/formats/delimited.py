"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from interlook.data.columns import TextColumn, pack
from interlook.data.formats.grid import Grid
from interlook.data.formats.header import SAMPLE_ROWS, Row, find_header
from interlook.data.table import Table, require_within, unreadable
from interlook.limits import Limits
from schemas.base import Notice
from schemas.datasets import Delimiter, Reading, ReadOptions

CHARACTERS: dict[Delimiter, str] = {
    "tab": "\t",
    "semicolon": ";",
    "comma": ",",
    "pipe": "|",
    "space": " ",
}
_SEP_LINE = re.compile(rb'"?sep=([\t;,| ])"?[\t;, ]*(?=[\r\n])', re.IGNORECASE)
_BACKSLASHED = re.compile(
    rb'(?:[^"\\]++|(?<![^\t;,| \r\n])"(?:[^"\\\r\n]++|\\"|\\)*+"(?![^\t;,| \r\n]))*+'
)
_SAMPLE_BYTES = 1 << 19
_LONGEST_LINE = 1 << 22
# Every column of a spreadsheet, which it may save however few are used.
_SHEET_COLUMNS = 1 << 14


def read_delimited(text: bytes, options: ReadOptions, limits: Limits) -> tuple[Table, Reading]:
    # R's write.table escapes a quotation mark with a backslash, where CSV doubles it.
    if b'\\"' in text and _BACKSLASHED.fullmatch(text):
        text = text.replace(b'\\"', b'""')
    delimiter = options.delimiter
    if declared := _SEP_LINE.match(text):
        named = {character.encode(): name for name, character in CHARACTERS.items()}
        delimiter, text = delimiter or named[declared[1]], text[declared.end() :]
    delimiter = delimiter or _detect(text[:_SAMPLE_BYTES], options.header_row)
    # Among commas, a surplus cell in every row can also be an unquoted decimal comma.
    row_names_fit = delimiter != "comma" or text.startswith(b'"')
    grid = Grid(limits, lambda cells: TextColumn(pack(cells)), row_names_fit)
    table = grid.read(_rows(text, CHARACTERS[delimiter], grid), options.header_row)
    reading = Reading(
        format="csv",
        delimiter=delimiter,
        header_row=grid.header_row,
        empty_rows=grid.empty_rows,
        empty_columns=grid.empty_columns,
        row_names=grid.row_names,
    )
    return replace(
        table, decimal="unknown" if delimiter == "semicolon" else "point_likely"
    ), reading


def _detect(start: bytes, header_row: int | None) -> Delimiter:
    """The delimiter that gives a header, and the most rows as long as it."""
    lines = start.decode(errors="ignore")

    def score(delimiter: Delimiter) -> tuple[bool, bool, int, int]:
        sample: list[Row] = []
        reader = csv.reader(
            islice(io.StringIO(lines, newline=""), (header_row or 1) - 1, None),
            delimiter=CHARACTERS[delimiter],
            skipinitialspace=True,
        )
        with suppress(csv.Error):
            sample.extend((0, cells) for cells in islice(filter(any, reader), SAMPLE_ROWS))
        header = find_header(sample[:1] if header_row else sample)
        if header is None or header.names < 2:
            return False, False, 0, 0
        width = len(sample[header.index][1])
        fitting = sum(0 <= len(cells) - width <= 1 for _, cells in sample[header.index :])
        # Spaces part the words of any title, so they must earn their place.
        usual = delimiter != "space" and 2 * fitting > len(sample) - header.index > 1
        return usual, header.familiar, fitting, header.names

    scores = {delimiter: score(delimiter) for delimiter in CHARACTERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][2] else "comma"


def _lines(text: bytes, delimiter: str, limits: Limits) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    # The strict reader, which catches a quote left open, allows no padding after a closing one.
    padding = re.compile(rf'" +(?=[{delimiter}\r\n]|$)') if delimiter != " " else None
    if b'" ' not in text:
        padding = None
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            require_within("columns", line.count(delimiter) + 1, limits)
            raise unreadable(f"A line is longer than {_LONGEST_LINE:,} characters.")
        yield padding.sub('"', line) if padding else line


def _rows(text: bytes, delimiter: str, grid: Grid) -> Iterator[Row]:
    """Numbered by the line on which each starts."""
    lines = _lines(text, delimiter, grid.limits)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    widest = max(grid.limits.max_columns + 1, _SHEET_COLUMNS)
    number, doubted = 1, False
    try:
        for cells in reader:
            if len(cells) > widest:
                require_within("columns", len(cells), grid.limits)
            if reader.line_num > number and not doubted and _swallows_rows(cells, delimiter):
                doubted = True
                message = (
                    f"A quoted cell runs from line {number} to line {reader.line_num}, and looks "
                    "as if it holds whole rows. Check for a stray quotation mark."
                )
                grid.notices.append(Notice(code="rows_inside_quotes", message=message))
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield number, cells
            else:
                grid.skip_empty_row()
            number = reader.line_num + 1
    except csv.Error:
        raise unreadable(
            f"Row {number} has a quotation mark that is not closed, text straight after a closing "
            f"one, or a cell of more than {csv.field_size_limit():,} characters. Within quotes, "
            'write a quotation mark as "".',
            row=number,
        ) from None


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    return delimiter != " " and any(
        cell.count(delimiter) >= max(2, len(cells) - 1) and ("\n" in cell or "\r" in cell)
        for cell in cells
    )
