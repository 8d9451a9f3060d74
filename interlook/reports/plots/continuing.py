"""The chance that a rule keeps an arm, against the arm's true proportion."""

from typing import TYPE_CHECKING

from interlook.reports.document import Plot
from interlook.reports.plots import style
from schemas.designs import ArmDroppingResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def continuing_plot(result: ArmDroppingResult) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        rates = style.percentages([point.rate for point in result.curve])
        chances = style.percentages([point.continue_probability for point in result.curve])
        axes.plot(rates, chances, **style.line(0))
        marked = {
            "Hoped for": (result.hoped_for_rate, result.power),
            "Unacceptable": (result.unacceptable_rate, result.level),
        }
        for index, (name, point) in enumerate(marked.items()):
            axes.plot(*style.percentages(point), linestyle="", label=name, **style.marker(index))
        axes.set(xlabel="True proportion (%)", ylabel="Chance of continuing (%)", ylim=(-2, 102))
        axes.legend()

    return Plot(
        "The chance that an arm continues", "By the exact binomial, at the horizon.", draw, 3
    )
