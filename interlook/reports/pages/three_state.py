"""The reports of a three-state fit and of predictions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from interlook.reports import wording as w
from interlook.reports.document import Plot, Report, Table, record, tabulate
from interlook.reports.plots.three_state import CURVES, fit_plot, predictions_plot
from interlook.stats.ties import RELATIVE_TOLERANCE
from schemas.three_state import (
    FittedTransition,
    IncidenceCurve,
    PredictedTime,
    SurveillanceInterval,
    ThreeStateParameter,
    ThreeStatePrediction,
)
from schemas.three_state_fit import ThreeStateFitResult
from schemas.three_state_predictions import ThreeStatePredictionsResult

Predicting = ThreeStateFitResult | ThreeStatePredictionsResult

MAX_PROFILES_IN_WORDS = 6
MAX_TIMES_IN_TABLE = 6
_ASSUMPTIONS = (
    "State 1 is called the precursor here, and state 2 cancer. The model assumes a perfect test, "
    "nothing missed at baseline, and that the two times are independent given the covariates."
)


def fit_report(result: ThreeStateFitResult) -> Report:
    level, unit = w.level(result.provenance.request["confidence_level"]), result.time_unit
    free, precursor, cancer = (row.observed for row in result.goodness_of_fit.states)
    summary = [
        f"Of {result.n:,} subjects, {precursor:,} were found with a precursor, {cancer:,} with "
        f"cancer and {free:,} with neither. The time to the precursor is modelled as "
        f"{described(result.first)}, and the time from it to cancer as {described(result.second)}."
        + _share_in_words(result)
    ]
    if not result.converged:
        summary.append(
            f"The data do not determine this model ({w.words(result.status)}), so there are no "
            "standard errors, and no estimate here should be relied on."
        )
    else:
        summary += _predictions_in_words(result)
    comparison = result.goodness_of_fit.first_transition
    return Report(
        "From precursor to cancer: a three-state model",
        [*summary, _ASSUMPTIONS],
        [
            *_predictions(result, level),
            *_parameters(result, level),
            fit_plot(comparison, result.longest_follow_up, unit),
            _observed_and_expected(result),
        ],
        [*map(record, result.parameters)],
    )


def predictions_report(result: ThreeStatePredictionsResult) -> Report:
    level = w.level(result.provenance.request["confidence_level"])
    return Report(
        "Predictions from a three-state model",
        [*_predictions_in_words(result), _ASSUMPTIONS],
        list(_predictions(result, level)),
        [row for prediction in result.predictions for row in _prediction_records(prediction)],
    )


def described(transition: FittedTransition) -> str:
    name: str = transition.distribution
    name = name.capitalize() if name in ("weibull", "gompertz") else name
    return f"{name}, with {w.listed(transition.covariates)}" if transition.covariates else name


def parameters_table(
    title: str, parameters: Sequence[ThreeStateParameter], level: str, note: str = ""
) -> Table:
    return tabulate(
        title,
        parameters,
        {
            "Transition": lambda row: row.transition,
            "Parameter": lambda row: row.name,
            "Estimate": lambda row: w.number(row.estimate),
            "SE": lambda row: w.number(row.se),
            f"{level} interval": w.interval,
            "Profile interval": lambda row: _profile(row.profile_lower, row.profile_upper),
            "p": lambda row: w.p_value(row.p_value),
            "Notes": lambda row: row.reason,
        },
        note,
    )


def _profile(lower: float | None, upper: float | None) -> str | None:
    return None if lower is None and upper is None else w.span(lower, upper)


def _parameters(result: ThreeStateFitResult, level: str) -> Iterator[Table]:
    criteria = (
        f"Log-likelihood {w.fixed(result.log_likelihood)}, AIC {w.fixed(result.aic)}, "
        f"BIC {w.fixed(result.bic)}."
    )
    tests = (
        f" Shape {test.null_shape:g} in the {test.transition} transition, "
        f"as a null hypothesis, has a p-value of {w.p_value(test.p_value)}."
        for test in result.shape_tests
    )
    yield parameters_table("Parameters", result.parameters, level, criteria + "".join(tests))
    yield tabulate(
        "Parameters on their natural scale",
        result.natural_parameters,
        {
            "Transition": lambda row: row.transition,
            "Parameter": lambda row: (
                f"{row.name} ({w.words(row.measure)})" if row.measure else row.name
            ),
            "Estimate": lambda row: w.number(row.estimate),
            f"{level} interval": w.interval,
            "Profile interval": lambda row: _profile(row.profile_lower, row.profile_upper),
        },
    )


def _observed_and_expected(result: ThreeStateFitResult) -> Table:
    fit = result.goodness_of_fit
    rows: list[tuple[str, float | None, float | None]] = [
        (f"Subjects in state {row.state}", row.observed, row.expected) for row in fit.states
    ]
    for what, groups in (
        ("Precursors arising at", fit.first_transitions_by_period),
        ("Cancers, after a gap between visits of", fit.state_2_by_interval_length),
    ):
        rows += [
            (
                f"{what} {w.span(row.lower, row.upper)} {result.time_unit}",
                row.observed,
                row.expected,
            )
            for row in groups
        ]
    return tabulate(
        "Observed against expected",
        rows,
        {
            "Count": lambda row: row[0],
            "Observed": lambda row: w.fixed(row[1], 1),
            "Expected": lambda row: w.fixed(row[2], 1),
        },
        detail=True,
    )


def _share_in_words(result: ThreeStateFitResult) -> str:
    if not result.indolent:
        return ""
    allowed = " The model allows that only a share of precursors ever progress"
    if result.share_test is None:
        return f"{allowed}."
    verdict = "do not rule out" if _warns(result, "share_may_be_one") else "speak against"
    return (
        f"{allowed}. The data {verdict} a share of 100% "
        f"(p-value {w.p_value(result.share_test.p_value)})."
    )


def _warns(result: Predicting, code: str) -> bool:
    return any(warning.code == code for warning in result.warnings)


def _predictions_in_words(result: Predicting) -> Iterator[str]:
    if result.longest_interval:
        yield (
            "The data show the time from precursor to cancer only up to "
            f"{w.number(result.longest_interval)} {result.time_unit}, the longest interval that "
            "ended in a finding."
        )
    for prediction in result.predictions[:MAX_PROFILES_IN_WORDS]:
        if sentences := [*_headlines(result, prediction), *filter(None, [prediction.reason])]:
            yield " ".join([f"{prediction.label}.", *sentences])


def _headlines(result: Predicting, prediction: ThreeStatePrediction) -> Iterator[str]:
    """No number whose band was withheld, and no extrapolation but a wait that was asked for."""
    unit, withheld = result.time_unit, _warns(result, "bands_withheld")
    reach = (result.longest_interval or math.inf) * (1 + RELATIVE_TOLERANCE)

    def sound(estimate: float | None, lower: float | None) -> bool:
        return estimate is not None and not (withheld and lower is None)

    if curve := prediction.state_2_since_state_1:
        within = [
            (time, at)
            for at, time in enumerate(prediction.time)
            if 0 < time <= reach and sound(curve.estimate[at], curve.ci_lower[at])
        ]
        if within:
            time, at = max(within)
            yield (
                f"Left in place, {_at(curve, at)} of precursors become cancer within "
                f"{w.number(time)} {unit}."
            )
    mean, wait = prediction.mean_second_time, prediction.surveillance_interval
    assumed = _warns(result, "mean_set_by_distribution")
    if mean and not assumed and mean.limit <= reach and sound(mean.estimate, mean.ci_lower):
        yield (
            f"Those that progress within {w.number(mean.limit)} {unit} take "
            f"{_time(mean)} {unit} on average."
        )
    if wait and sound(wait.estimate, wait.ci_lower):
        caveat = ", which is longer than the data can show" * ((wait.estimate or 0) > reach)
        yield (
            f"After a clear visit at {_clear_visit(wait, unit)}, the risk of cancer stays within "
            f"{w.level(wait.risk_limit)} for {_time(wait)} {unit}{caveat}."
        )


def _clear_visit(wait: SurveillanceInterval, unit: str) -> str:
    return f"{w.number(wait.last_clear_visit)} {unit}" if wait.last_clear_visit else "baseline"


def _predictions(result: Predicting, level: str) -> Iterator[Table | Plot]:
    predictions, unit = result.predictions, result.time_unit
    if any(len(each.time) > 1 and each.state_1_since_baseline for each in predictions):
        yield predictions_plot(predictions, unit, level, result.longest_interval)
    beyond = ""
    if _warns(result, "second_transition_extrapolated"):
        beyond = (
            f"Beyond {w.number(result.longest_interval)} {unit}, figures for cancer rest on the "
            "chosen distribution alone."
        )

    def column(name: str) -> Any:
        return lambda row: _at(getattr(row[0], name), row[1])

    yield tabulate(
        "Cumulative incidence, by time",
        [(each, index) for each in predictions for index in _spaced(len(each.time))],
        {
            "Profile": lambda row: row[0].label,
            f"Time ({unit})": lambda row: w.number(row[0].time[row[1]]),
            **{title: column(name) for name, title in CURVES.items()},
        },
        f"With {level} confidence intervals, where there are any. {beyond}".strip(),
    )
    yield tabulate(
        f"Times ({unit})",
        [each for each in predictions if each.mean_second_time or each.surveillance_interval],
        {
            "Profile": lambda row: row.label,
            "Mean from precursor to cancer": lambda row: _time(row.mean_second_time),
            "Among those under": lambda row: (
                w.number(row.mean_second_time.limit) if row.mean_second_time else None
            ),
            "Longest surveillance interval": lambda row: _time(row.surveillance_interval),
            "After a clear visit at": lambda row: (
                _clear_visit(row.surveillance_interval, unit) if row.surveillance_interval else None
            ),
            "Notes": lambda row: (
                row.surveillance_interval.reason if row.surveillance_interval else None
            ),
        },
        beyond,
    )


def _spaced(count: int) -> list[int]:
    """All the positions if there are few; otherwise evenly spaced ones that end on the last."""
    step = max(1, -(-count // MAX_TIMES_IN_TABLE))
    return sorted(range(count - 1, 0 if step > 1 else -1, -step))


def _at(curve: IncidenceCurve | None, index: int) -> str | None:
    if curve is None:
        return None
    return w.with_limits(
        curve.estimate[index], curve.ci_lower[index], curve.ci_upper[index], w.percent
    )


def _time(time: PredictedTime | None) -> str | None:
    return w.with_limits(time.estimate, time.ci_lower, time.ci_upper, w.number) if time else None


def _prediction_records(prediction: ThreeStatePrediction) -> Iterator[dict[str, Any]]:
    """A row for each quantity at each time."""
    base = {"profile": prediction.label, "quantity": None, "time": None}
    for name in CURVES:
        if curve := getattr(prediction, name):
            for index, time in enumerate(prediction.time):
                values = {member: column[index] for member, column in curve}
                yield base | {"quantity": name, "time": time} | values
    for name in ("mean_second_time", "surveillance_interval"):
        if predicted := getattr(prediction, name):
            yield base | {"quantity": name} | record(predicted)
