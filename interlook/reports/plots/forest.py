"""Estimates and their intervals, across methods and arms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from interlook.reports.document import Plot
from interlook.reports.plots import style
from schemas.estimates import Comparison, Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 48


def forest_plot(
    title: str, rows: Sequence[Estimate | Comparison], axis: str, level: str, zero: bool = False
) -> Plot:
    """Rows are grouped by arm, and each method keeps its marker. `zero` draws no difference."""
    shown = rows[:MAX_ROWS]
    arms = list(dict.fromkeys(row.arm for row in shown))
    labels = list(dict.fromkeys(row.label for row in shown))
    headed = arms != [None]
    places = [i + (arms.index(row.arm) + 1) * headed for i, row in enumerate(shown)]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        across = axes.get_yaxis_transform()
        for place, row in zip(places, shown, strict=True):
            look = style.marker(labels.index(row.label))
            estimate, *limits = style.percentages([row.estimate, row.ci_lower, row.ci_upper])
            axes.plot(limits, [place, place], color=look["color"], linewidth=1.3)
            axes.plot(estimate, place, **look)
            if row.estimate is None:
                axes.text(0.02, place, "no estimate", transform=across, va="center", style="italic")
        for arm in arms if headed else ():
            first = next(place for place, row in zip(places, shown, strict=True) if row.arm == arm)
            name = style.label(arm, 70)
            axes.text(0.01, first - 1, name, transform=across, va="center", weight="bold")
        if zero:
            axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(places, [style.label(row.label) + " *" * row.extrapolated for row in shown])
        axes.set(ylim=(places[-1] + 0.7, -0.7), xlabel=axis)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x", color="0.9")

    caption = f"Lines are {level} confidence intervals."
    caption += " A star marks an extrapolation." * any(row.extrapolated for row in shown)
    caption += style.limited(len(rows), MAX_ROWS, "rows")
    return Plot(title, caption, draw, 0.8 + 0.2 * (places[-1] + 1))
