"""Reproduce the interim paper's three tables and draw its Figure 1.

Run as `python -m benchmarks.interim_study FOLDER`, where FOLDER holds the published tables as
interim-bias.csv and interim-arm-dropping.csv. Exits with 1 if any row is out of tolerance.
"""

import argparse
import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from interlook.analyses.base import Inputs
from interlook.analyses.interim.simulation import ANALYSIS
from schemas.interim_simulation import InterimScenarioSummary

OUTPUT = Path(__file__).parent / "output"
DESIGN = {"sample_size": 200, "treatment_period": 12, "horizon": 65, "data_lag": 6}
# The published column, our figure, and the tolerance in percentage points.
FIGURES = {
    "bias_percent": ("bias", 0.25),
    "rmse_percent": ("rmse", 0.25),
    "continue_percent": ("continue_probability", 1.0),
}


@dataclass(frozen=True)
class Check:
    where: str
    figure: str
    published: float
    ours: float
    mcse: float
    tolerance: float

    @property
    def gap(self) -> float:
        return abs(self.ours - self.published)


def simulate(
    scenarios: list[dict[str, Any]], methods: list[Any], trials: int, seed: int
) -> list[InterimScenarioSummary]:
    body = {"scenarios": scenarios, "methods": methods, "replicates": trials, "seed": seed}
    request = ANALYSIS.request_type.model_validate({**body, "critical_value": 0.161})
    return ANALYSIS.run(request, Inputs()).scenarios


def method_of(row: dict[str, str]) -> dict[str, Any]:
    if row["method"] == "pd":
        return {"name": "pd", "min_follow_up": float(row["min_follow_up"])}
    return {"name": row["method"]} | (
        {"denominator": "randomised"} if row["method"] == "ar" else {}
    )


def compare(table: Path, trials: int) -> Iterator[Check]:
    by_scenario = defaultdict(list)
    for row in csv.DictReader(table.read_text().splitlines()):
        settings = {"enrolment_rate": "1", "completers": "56"} | row
        names = ("event_proportion", "shape", "mean_weeks", "enrolment_rate", "completers")
        by_scenario[tuple(float(settings[name]) for name in names)].append(row)
    for seed, (settings, rows) in enumerate(by_scenario.items()):
        proportion, shape, mean, rate, completers = settings
        scenario = DESIGN | {
            "event_proportion": proportion,
            "event_time": {"distribution": "weibull", "mean": mean, "shape": shape},
            "enrolment_rate": rate,
            "completers": completers,
        }
        [summary] = simulate([scenario], [method_of(row) for row in rows], trials, seed)
        for row, found in zip(rows, summary.estimators, strict=True):
            where = f"{settings} {row['method']}{row['min_follow_up']}"
            for column, (figure, tolerance) in FIGURES.items():
                if column in row:
                    ours, mcse = (100 * getattr(found, figure + end) for end in ("", "_mcse"))
                    yield Check(where, figure, float(row[column]), ours, mcse, tolerance)


def draw_figure_1(trials: int, path: Path) -> None:
    rates = [0.25, 0.5, 1, 1.5, 2, 3, 4, 5]
    base = DESIGN | {"sample_size": 400, "completers": 40, "event_proportion": 0.25}
    scenarios = [base | {"enrolment_rate": rate, "event_time": {"mean": 19.286}} for rate in rates]
    methods: list[Any] = [
        *({"name": "pd", "min_follow_up": t, "label": f"pd, {t} weeks"} for t in (12, 24, 36)),
        *({"name": "ar", "denominator": "randomised"}, "ac", "km", "pr"),
    ]
    summaries = simulate(scenarios, methods, trials, seed=1)
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), ("mean", "rmse"), strict=True):
        for index, marker in enumerate("v^<xos+"):
            rows = [summary.estimators[index] for summary in summaries]
            values = [100 * getattr(row, name) for row in rows]
            axes.plot(rates, values, marker=marker, fillstyle="none", label=rows[0].label)
        axes.set_xlabel("Subjects enrolled a week")
        axes.set_ylabel("Mean estimate (%)" if name == "mean" else "RMSE (points)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("True proportion 25%, interim after 40 completers, at most 400 subjects")
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, default=50_000)
    arguments = parser.parse_args()
    checks = [
        check
        for name in ("interim-bias.csv", "interim-arm-dropping.csv")
        for check in compare(arguments.folder / name, arguments.trials)
    ]
    for check in checks:
        verdict = "ok" if check.gap <= check.tolerance else "OUTSIDE"
        print(
            f"{check.where:48} {check.figure:21} {check.published:6.1f} {check.ours:7.2f} {verdict}"
        )
    for figure, tolerance in FIGURES.values():
        gaps = [check.gap for check in checks if check.figure == figure]
        print(f"{figure}: {len(gaps)} rows, largest gap {max(gaps):.3f} (allowed {tolerance})")
    OUTPUT.mkdir(exist_ok=True)
    draw_figure_1(arguments.trials, OUTPUT / "interim-figure-1.png")
    sys.exit(any(check.gap > check.tolerance for check in checks))


if __name__ == "__main__":
    main()
