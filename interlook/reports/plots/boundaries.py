"""The z statistic against its stopping bounds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from interlook.reports.document import Plot
from interlook.reports.plots import style
from schemas.designs import DesignLook
from schemas.monitoring import ArmLook, PathPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Very early bounds are far out, and would flatten all else.
_FARTHEST_BOUND = 6


def design_plot(looks: Sequence[DesignLook]) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        _draw_bounds(axes, looks, [])
        _finish(figure, axes)

    caption = "A bound applies only at a look, shown by a marker. Benefit is upward."
    return Plot("Stopping bounds", caption, draw)


def look_plot(arms: Sequence[ArmLook]) -> Plot:
    shown = arms[: style.MAX_SERIES]

    def draw(figure: "Figure") -> None:
        panels = style.panels(figure, len(shown))
        for axes, arm in zip(panels, shown, strict=True):
            seen = [point for point in arm.path if point.z is not None]
            fractions = style.percentages([point.information_fraction for point in seen])
            z = style.floats([point.z for point in seen])
            _draw_bounds(axes, arm.path, z.tolist())
            axes.plot(fractions, z, marker="o", label="Observed z", **style.line(0))
            now = [point.timing == "present" for point in seen]
            axes.plot(
                fractions[now], z[now], "ko", fillstyle="none", markersize=13, label="This look"
            )
            axes.set_title(style.label(arm.arm))
        _finish(figure, panels[0])

    caption = (
        "Benefit is upward. A bound applies only at a look, shown by a marker; those to come are "
        "projections, and move with the information really observed."
    ) + style.limited(len(arms), style.MAX_SERIES, "arms")
    height = 0.7 + style.PANEL_HEIGHT * style.panel_rows(len(shown))
    return Plot("Where each arm stands", caption, draw, height)


def _draw_bounds(
    axes: "Axes", looks: Sequence[DesignLook | PathPoint], observed: list[float]
) -> None:
    fractions = style.percentages([look.information_fraction for look in looks])
    efficacy = style.floats([look.efficacy_z for look in looks])
    futility = style.floats([look.futility_z for look in looks])
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.plot(fractions, efficacy, marker="^", label="Efficacy bound", **style.line(1))
    if not np.isnan(futility).all():
        axes.plot(fractions, futility, marker="v", label="Futility bound", **style.line(2))
    bounds = np.clip(np.append(efficacy, futility), -_FARTHEST_BOUND, _FARTHEST_BOUND)
    heights = [0, *bounds, *observed]
    axes.set(xlim=(0, 1.05 * np.nanmax([100, *fractions])), xlabel="Information (% of planned)")
    axes.set_ylim(np.nanmin(heights) - 0.5, np.nanmax(heights) + 0.5)


def _finish(figure: "Figure", first: "Axes") -> None:
    figure.supylabel("z", size="medium")
    figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=4)
