"""The parts that interim and recurrence reports share."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from interlook.reports import wording as w
from interlook.reports.document import Plot, Table, record, tabulate
from interlook.reports.plots.forest import forest_plot
from schemas.estimates import Comparison, Estimate, EstimateResult

MAX_ARMS_IN_WORDS = 8
_NEVER_IN_A_HEADLINE = ("ar", "pd", "logit")


def level_of(result: EstimateResult) -> str:
    return w.level(result.provenance.request["confidence_level"])


def horizon_of(result: EstimateResult) -> str:
    request = result.provenance.request
    return f"{request['horizon']:,g} {request['time_unit']}"


def summary(result: EstimateResult, outcome: str) -> Iterator[str]:
    """The first method asked for, passing over those known to be biased."""
    request, level = result.provenance.request, level_of(result)
    rows = [row for row in result.estimates if row.time == request["horizon"]]
    lead = min(rows, key=lambda row: (row.estimate is None, row.method in _NEVER_IN_A_HEADLINE))
    cutoff = f", with the data as they stood on {request['cutoff']}" if request["cutoff"] else ""
    yield (
        f"The proportion with {outcome} by {horizon_of(result)}{cutoff}. "
        f"The method in this summary is {lead.label} ({w.METHODS[lead.method]})."
        + " Arms are pooled, so this report is blinded."
        * request["pooled"]
    )
    rows = [row for row in rows if row.label == lead.label]
    differences = {
        row.arm: row
        for row in result.comparisons
        if (row.label, row.time, row.measure) == (lead.label, lead.time, "risk_difference")
    }
    for row in rows[:MAX_ARMS_IN_WORDS]:
        yield in_words(row, level) + _difference_in_words(differences.get(row.arm or ""))
    if len(rows) > MAX_ARMS_IN_WORDS:
        yield f"The table has the other {len(rows) - MAX_ARMS_IN_WORDS} arms."
    if result.bootstrap:
        kind = "BCa" if result.bootstrap.interval == "bca" else "percentile"
        yield (
            f"Standard errors and {kind} intervals come from {result.bootstrap.replicates:,} "
            "bootstrap resamples."
        )


def in_words(row: Estimate, level: str) -> str:
    who = row.arm or "All subjects"
    if row.estimate is None:
        return f"{who}: no estimate. {row.reason}"
    limits = f"{level} confidence interval {w.interval(row, w.percent)}"
    return (
        f"{who}: {w.percent(row.estimate)} ({'no interval' if row.ci_lower is None else limits}), "
        f"from {row.n:,} subjects." + " This is an extrapolation." * row.extrapolated
    )


def _difference_in_words(row: Comparison | None) -> str:
    if row is None or row.estimate is None:
        return ""
    side = "lower" if row.estimate < 0 else "higher"
    text = (
        f" That is {w.points(abs(row.estimate))} percentage points {side} than {row.reference_arm}"
    )
    if row.ci_lower is None or row.ci_upper is None:
        return f"{text}."
    verdict = "includes" if row.ci_lower <= 0 <= row.ci_upper else "excludes"
    return f"{text}; the interval for the difference, {w.interval(row, w.points)}, {verdict} zero."


def estimates_table(rows: Sequence[Estimate], level: str, note: str = "") -> Table:
    several_times = len({row.time for row in rows}) > 1
    notes = _Footnotes(rows)
    methods = {row.label: w.METHODS[row.method] for row in rows}
    key = "; ".join(f"{label}: {name}" for label, name in methods.items())
    return tabulate(
        "Estimates",
        rows,
        {
            "Arm": lambda row: row.arm,
            "Method": lambda row: row.label,
            "Time": lambda row: f"{row.time:,g}" if several_times else None,
            "Events": lambda row: w.count(row.events),
            "Subjects": lambda row: w.count(row.n),
            "Estimate": lambda row: w.percent(row.estimate),
            "SE (points)": lambda row: w.points(row.se),
            f"{level} interval": lambda row: w.interval(row, w.percent),
            "Undetermined range": _undetermined,
            "Notes": notes.marks,
        },
        f"{key}. {note} {notes.text}".strip(),
    )


def _undetermined(row: Estimate) -> str | None:
    if row.bounds is None or row.bounds[0] == row.bounds[1]:
        return None
    return w.span(row.bounds[0], row.bounds[1], w.percent)


def comparisons_table(rows: Sequence[Comparison], level: str) -> Table:
    """The measures of one arm, method and time stand side by side."""
    several_times = len({row.time for row in rows}) > 1
    notes = _Footnotes(rows)
    groups = [
        {row.measure: row for row in group}
        for _, group in groupby(rows, lambda row: (row.arm, row.label, row.time))
    ]

    def measured(row: Comparison, show: w.Format) -> str:
        return w.with_limits(row.estimate, row.ci_lower, row.ci_upper, show)

    return tabulate(
        f"Against {rows[0].reference_arm}",
        [(group["risk_difference"], group["risk_ratio"], group["odds_ratio"]) for group in groups],
        {
            "Arm": lambda group: group[0].arm,
            "Method": lambda group: group[0].label,
            "Time": lambda group: f"{group[0].time:,g}" if several_times else None,
            "Risk difference": lambda group: measured(group[0], w.points),
            "Risk ratio": lambda group: measured(group[1], w.ratio),
            "Odds ratio": lambda group: measured(group[2], w.ratio),
            "p": lambda group: w.p_value(group[0].p_value),
            "Notes": lambda group: notes.marks(*group),
        },
        f"With {level} intervals. Differences are in percentage points, and p is two-sided, for "
        "the difference. Nothing here allows for other looks or arms, so it is not a stopping "
        f"rule. {notes.text}".strip(),
    )


def forests(result: EstimateResult) -> Iterator[Plot]:
    horizon, level = result.provenance.request["horizon"], level_of(result)
    rows = [row for row in result.estimates if row.time == horizon]
    yield forest_plot(f"Estimates at {horizon_of(result)}", rows, "Proportion (%)", level)
    differences = [
        row
        for row in result.comparisons
        if row.time == horizon and row.measure == "risk_difference"
    ]
    if differences:
        title = f"Differences from {differences[0].reference_arm}"
        yield forest_plot(title, differences, "Risk difference (percentage points)", level, True)


def main_parts(result: EstimateResult) -> Iterator[Table | Plot]:
    yield estimates_table(result.estimates, level_of(result))
    yield from forests(result)
    if result.comparisons:
        yield comparisons_table(result.comparisons, level_of(result))


def records(result: EstimateResult) -> list[dict[str, Any]]:
    return [
        {name: value for name, value in record(row).items() if name != "bounds"}
        | dict(zip(("bounds_lower", "bounds_upper"), row.bounds or (None, None), strict=True))
        for row in result.estimates
    ]


class _Footnotes:
    """Each distinct remark is numbered and printed once."""

    def __init__(self, rows: Sequence[Estimate | Comparison]) -> None:
        remarks = dict.fromkeys(remark for row in rows for remark in _remarks(row))
        self._numbers = {remark: f"[{number}]" for number, remark in enumerate(remarks, 1)}
        self.text = " ".join(f"{number} {remark}" for remark, number in self._numbers.items())

    def marks(self, *rows: Estimate | Comparison) -> str | None:
        marks = dict.fromkeys(self._numbers[remark] for row in rows for remark in _remarks(row))
        return " ".join(marks) or None


def _remarks(row: Estimate | Comparison) -> Iterator[str]:
    if row.extrapolated:
        yield "Extrapolated."
    if row.failed_resamples:
        yield f"{row.failed_resamples:,} resamples gave no finite value."
    if row.reason:
        yield row.reason
