"""Which of a sheet's first rows holds the column names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from interlook.data.table import ADAM_NAMES, name_key
from schemas.data import InterimVariables, RecurrenceVariables, ThreeStateVariables

# A row's number as the user sees it, and its cells.
Row = tuple[int, Sequence[Any]]

SAMPLE_ROWS = 100

_ROLE_NAMES = {
    name_key(name)
    for names in (
        *(roles.model_fields for roles in (InterimVariables, RecurrenceVariables)),
        ThreeStateVariables.model_fields,
        *ADAM_NAMES.values(),
        ("AVAL", "PARAMCD"),
    )
    for name in names
}
_FIGURE = re.compile(r"[+-]?[.,]?\d[\d.,:/ -]*(?:[eE][+-]?\d+)?")


@dataclass(frozen=True)
class Header:
    """`index` is in the sample. `familiar` says that it names at least two roles."""

    index: int
    names: int
    familiar: bool


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_figure(cell: object) -> bool:
    """A number or a date, roughly: unlikely as a column's name."""
    if isinstance(cell, str):
        return _FIGURE.fullmatch(cell.strip()) is not None
    return cell is not None


def find_header(sample: Sequence[Row]) -> Header | None:
    """The first of the rows most like names. A wrong choice is loud: no role finds its column."""
    filled = [[cell for cell in cells if not is_blank(cell)] for _, cells in sample]
    width = max(map(len, filled), default=0)
    best, best_score = None, (False, False, 0)
    for index, cells in enumerate(filled):
        words = [cell for cell in cells if not is_figure(cell)]
        names = {name_key(word[:100]) for word in words}
        familiar = len(names & _ROLE_NAMES) >= 2
        only_names = len(words) == len(cells) and (familiar or 2 * len(names) > width)
        score = (only_names, familiar, len(names))
        if score > best_score and 2 * len(words) >= len(cells):
            best, best_score = Header(index, len(names), familiar), score
        if only_names and familiar and len(names) == width:
            break
    return best
