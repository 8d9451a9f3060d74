"""What the plots share: series styles, labels and panels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from interlook.arrays import FloatArray
from interlook.reports.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#000000", "#0060a8", "#b84a00", "#007a58", "#8a3f78", "#6b6b00", "#555555", "#b0002a")
_DASHES = ((), (5, 2), (1, 1.4), (6, 1.5, 1, 1.5), (10, 2), (2.5, 2.5), (6, 1, 1, 1, 1, 1), (1, 3))
_MARKERS = "osD^v<>P"

# More series than this cannot be told apart. The tables have them all.
MAX_SERIES = len(_COLOURS)
PANEL_HEIGHT = 2.7


def line(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index], "dashes": _DASHES[index] or (None, None), "linewidth": 1.9}


def marker(index: int) -> dict[str, Any]:
    index %= MAX_SERIES
    face = "white" if index % 2 else _COLOURS[index]
    return {"color": _COLOURS[index], "marker": _MARKERS[index], "markerfacecolor": face}


def band(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index], "alpha": 0.08, "linewidth": 0}


def edge(index: int) -> dict[str, Any]:
    """Of a band, so that overlapping bands can be told apart without colour."""
    dashes = tuple(3 * length for length in _DASHES[index]) or (None, None)
    return {"color": _COLOURS[index], "dashes": dashes, "linewidth": 0.5, "alpha": 0.7}


def label(text: str | None, longest: int = 32) -> str:
    """Shortened in the middle, since arms often differ only at the end. None is the pooled arm."""
    text = printable("All subjects" if text is None else text)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def floats(values: Sequence[float | None]) -> FloatArray:
    """Nulls become NaN, which is not drawn."""
    return np.array(values, dtype=np.float64)


def percentages(values: Sequence[float | None]) -> FloatArray:
    return 100 * floats(values)


def panels(figure: "Figure", count: int, **sharing: Any) -> list["Axes"]:
    """Two to a row, or three if that is all there are."""
    rows = panel_rows(count)
    grid = figure.subplots(rows, -(-count // rows), squeeze=False, **sharing).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def panel_rows(count: int) -> int:
    return 1 if count <= 3 else -(-count // 2)


def limited(count: int, limit: int, what: str) -> str:
    """For a caption."""
    return f" The first {limit} of {count:,} {what} are drawn." if count > limit else ""
