"""The reports of the interim and recurrence simulations."""

from collections.abc import Iterator, Sequence
from typing import Any

from interlook.reports import wording as w
from interlook.reports.document import Plot, Report, Table, record, tabulate
from interlook.reports.plots.accuracy import Errors, accuracy_plot
from schemas.interim_simulation import InterimScenarioSummary, InterimSimulationResult
from schemas.recurrence_simulation import (
    RecurrenceScenarioSummary,
    RecurrenceSimulationResult,
    Rejections,
)

Scenario = InterimScenarioSummary | RecurrenceScenarioSummary

MAX_SCENARIOS_IN_WORDS = 6
_UNITS = "In percentage points, with Monte Carlo SEs in brackets."


def interim_simulation_report(result: InterimSimulationResult) -> Report:
    rows = [(scenario, row) for scenario in result.scenarios for row in scenario.estimators]
    timing = tabulate(
        "The interim analysis",
        result.scenarios,
        {
            "Scenario": lambda s: s.label,
            "True proportion": lambda s: w.percent(s.event_proportion),
            "Time, mean (SD)": lambda s: (
                f"{w.number(s.analysis_time)} ({w.number(s.analysis_time_sd)})"
            ),
            "Randomised, mean (SD)": lambda s: (
                f"{w.number(s.randomised)} ({w.number(s.randomised_sd)})"
            ),
        },
    )
    decisions = tabulate(
        "The chance that an arm continues",
        [
            (scenario, row, row.calibration)
            for scenario, row in rows
            if row.calibration or row.continue_probability is not None
        ],
        {
            "Scenario": lambda r: r[0].label,
            "Method": lambda r: r[1].label,
            "At the given critical value": lambda r: w.with_mcse(
                r[1].continue_probability, r[1].continue_probability_mcse
            ),
            "Calibrated critical value": lambda r: (
                w.points(r[2].critical_value, 2) if r[2] else None
            ),
            "Its level": lambda r: w.with_mcse(r[2].level, r[2].level_mcse) if r[2] else None,
            "Its power": lambda r: w.with_mcse(r[2].power, r[2].power_mcse) if r[2] else None,
        },
        _UNITS,
    )
    return Report(
        "Simulated interim analyses",
        list(_summary(result.scenarios, result.replicates)),
        [*_accuracy(result.scenarios), decisions, timing],
        _records(result.scenarios),
    )


def recurrence_simulation_report(result: RecurrenceSimulationResult) -> Report:
    tests: list[tuple[str, str, Rejections]] = []
    for scenario in result.scenarios:
        tests += [(scenario.label, row.label, row) for row in scenario.estimators]
        tests += [(scenario.label, "log-rank test", scenario.log_rank)] if scenario.log_rank else []
    comparison = tabulate(
        "How often the arms are found to differ",
        [test for test in tests if test[2].size is not None],
        {
            "Scenario": lambda r: r[0],
            "Method": lambda r: r[1],
            "With no true difference (size)": lambda r: w.with_mcse(r[2].size, r[2].size_mcse),
            "With the difference (power)": lambda r: w.with_mcse(r[2].power, r[2].power_mcse),
        },
        _UNITS,
    )
    design = tabulate(
        "Scenarios",
        result.scenarios,
        {
            "Scenario": lambda s: s.label,
            "True proportion": lambda s: w.percent(s.event_proportion),
            "In the treated arm": lambda s: w.optional(s.treated_event_proportion, w.percent),
            "Straddling the horizon": lambda s: w.percent(s.straddling_share),
        },
        "Bias, RMSE and coverage above are those of the reference arm.",
    )
    return Report(
        "Simulated recurrence trials",
        list(_summary(result.scenarios, result.replicates)),
        [*_accuracy(result.scenarios), comparison, design],
        _records(result.scenarios),
    )


def _summary(scenarios: Sequence[Scenario], replicates: int) -> Iterator[str]:
    yield (
        f"Each scenario was simulated {replicates:,} times. Bias is a method's average error, and "
        "RMSE its typical error in one trial."
    )
    for scenario in scenarios[:MAX_SCENARIOS_IN_WORDS]:
        rows = [row for row in scenario.estimators if row.rmse is not None]
        if not rows:
            yield f"{scenario.label}: no method gave an estimate."
            continue
        biased = [row for row in rows if abs(row.bias or 0) > max(0.005, 3 * (row.bias_mcse or 1))]
        sentences = [f"{scenario.label}."]
        if biased:
            named = w.listed([f"{row.label} ({w.points(row.bias)})" for row in biased])
            sentences.append(f"Clearly biased, by more than half a point: {named}.")
        if others := [row for row in rows if row not in biased]:
            best = min(others, key=lambda row: row.rmse or 0)
            among = "Of the others," if biased else "No method is clearly biased, and"
            sentences.append(
                f"{among} {best.label} has the least RMSE, {w.points(best.rmse)} points."
            )
        yield " ".join(sentences)


def _accuracy(scenarios: Sequence[Scenario]) -> Iterator[Plot | Table]:
    errors = [
        (scenario.label, {row.label: Errors(row.bias, row.rmse) for row in scenario.estimators})
        for scenario in scenarios
    ]
    yield accuracy_plot(errors, " (percentage points)", 100)
    yield tabulate(
        "Accuracy",
        [(scenario.label, row) for scenario in scenarios for row in scenario.estimators],
        {
            "Scenario": lambda r: r[0],
            "Method": lambda r: r[1].label,
            "Bias": lambda r: w.with_mcse(r[1].bias, r[1].bias_mcse, 2),
            "SD": lambda r: w.with_mcse(r[1].sd, r[1].sd_mcse, 2),
            "RMSE": lambda r: w.with_mcse(r[1].rmse, r[1].rmse_mcse, 2),
            "Coverage": lambda r: w.with_mcse(r[1].coverage, r[1].coverage_mcse),
            "No estimate": lambda r: w.optional(r[1].not_estimable or None, w.points),
            "Extrapolated": lambda r: w.optional(r[1].extrapolated or None, w.points),
        },
        _UNITS,
    )


def _records(scenarios: Sequence[Scenario]) -> list[dict[str, Any]]:
    return [
        record(scenario, "scenario_") | record(row)
        for scenario in scenarios
        for row in scenario.estimators
    ]
