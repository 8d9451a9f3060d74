"""Interval-censored cohorts, from a row for each subject or a row for each visit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.data.cells import Labels
from interlook.data.cohorts import IntervalCohort
from interlook.data.covariates import read_covariates
from interlook.data.durations import SAME_TIME, check_unit, in_step_with
from interlook.data.events import read_findings, read_flags, read_states
from interlook.data.fields import Field, counted
from interlook.data.source import Source
from interlook.data.subjects import (
    arms_of,
    count_by_arm,
    per_subject,
    read_arms,
    require_distinct_subjects,
    started_long_enough,
)
from interlook.data.table import Table
from interlook.data.visits import Observed, StateReader, observe_visits
from interlook.errors import field_error
from interlook.limits import Limits
from schemas.data import IntervalData, RecurrenceData, ThreeStateData


def recurrence_cohort(
    table: Table,
    request: RecurrenceData,
    limits: Limits,
    covariates: Sequence[str] = (),
    strata: Sequence[str] = (),
) -> IntervalCohort:
    """Strata come back among the covariates, and are always categorical."""
    if request.min_time_since_start is not None and request.cutoff is None:
        raise field_error("min_time_since_start", "min_time_since_start needs a cutoff.")
    source = Source(table, request, request.variables, limits)
    by_visit = _is_by_visit(source)
    arms = read_arms(source, by_visit)
    observe = observe_visits if by_visit else _observe_intervals
    observed = observe(
        source, request, "finding", partial(read_findings, coding=request.event_coding)
    )
    early, first_visit = _read_early(source, observed), _read_first_visit(source, observed)
    observed = replace(observed, early=early, first_visit=first_visit)
    return _cohort(source, request, arms, observed, covariates, strata)


def three_state_cohort(
    table: Table, request: ThreeStateData, limits: Limits, covariates: Sequence[str] = ()
) -> IntervalCohort:
    source = Source(table, request, request.variables, limits)
    observe = observe_visits if _is_by_visit(source) else _observe_intervals
    observed = observe(source, request, "state", partial(read_states, states=request.states))
    if observed.visits_after_finding:
        source.warn(
            "visits_after_finding",
            f"Ignored {counted(observed.visits_after_finding, 'visit')} after a first finding, "
            "where the model's follow-up ends.",
        )
    return _cohort(source, request, None, observed, covariates, ())


def _is_by_visit(source: Source) -> bool:
    if source.mapped.keys() & {"left", "right"}:
        return False
    if source.mapped.keys() & {"time", "date"}:
        return True
    if source.column_name("left") or source.column_name("right"):
        return False
    if source.column_name("time") or source.column_name("date"):
        return True
    raise source.absent(
        "left", " beside variables.right; or, for a row per visit, name id and time or date"
    )


def _cohort(
    source: Source,
    request: IntervalData,
    arms: Labels | None,
    observed: Observed,
    covariates: Sequence[str],
    strata: Sequence[str],
) -> IntervalCohort:
    seen = np.flatnonzero(observed.subject >= 0)
    one_row_each = np.empty(len(observed.left), dtype=np.intp)
    one_row_each[observed.subject[seen]] = seen
    names, arm = arms_of(source, arms, one_row_each)
    values = read_covariates(source, request, observed.subject, covariates, strata)
    return IntervalCohort(
        arms=names,
        arm=arm,
        columns=source.columns,
        sha256=source.sha256(),
        notices=tuple(source.notices),
        left=observed.left,
        right=observed.right,
        state=observed.state,
        early=observed.early,
        first_visit=observed.first_visit,
        covariates=values,
        visits=observed.visits,
        baseline_visits=observed.baseline_visits,
        visits_after_finding=observed.visits_after_finding,
        time_since_start=observed.time_since_start,
        awaiting=count_by_arm(arms, names, observed.awaiting_rows),
    )


def _observe_intervals(
    source: Source, request: IntervalData, role: str, read: StateReader
) -> Observed:
    """`role` names the column of what was found, which recurrence data can do without."""
    require_distinct_subjects(source)
    left_field, right_field = source.require("left"), source.require("right")
    left, right = _read_ends(left_field, right_field, request)
    check_unit(source, left_field)
    source.record("left", left)
    source.record("right", right)

    field = source.require(role) if role == "state" else source.find(role)
    if field is None:
        state = np.isfinite(right).astype(float)
        if state.all():
            right_field.warn(
                "no_censoring",
                "every subject has an event. If some had none, leave their right end empty, "
                "declare no_event_code, or name an event column in variables.finding.",
            )
    else:
        state = read(field)
        source.record("state", state)
        field.refuse(np.isnan(state), "What was found is missing.")
        right_field.refuse(
            (state > 0) & np.isinf(right), "There was a finding, so its time is needed here."
        )
    right_field.refuse(
        (state > 0) & (right == 0),
        "The finding is at time 0, when subjects must be clear. If 0 means no event, set "
        "no_event_code to 0.",
    )
    if role == "state":
        right_field.refuse(
            (state > 0) & (right <= left * SAME_TIME),
            "States 1 and 2 need left below right: the last clear visit, then the finding.",
        )
    started = kept = np.ones(len(left), dtype=bool)
    since_start = None
    if source.cutoff is not None:
        kept, right, since_start = _cut(source, source.cutoff, left_field, left, right)
        started, since_start = since_start >= 0, since_start[kept]
        state = np.where(np.isinf(right), 0, state)
    left, right = _censor_clear(right_field, left, right, kept & (state == 0))
    if unseen := (kept & (left == 0) & np.isinf(right)).sum():
        source.warn(
            "no_follow_up",
            f"Counted {counted(unseen, 'subject')} never seen after time 0 as censored there.",
        )
    subject = np.where(kept, np.cumsum(kept) - 1, -1)
    return Observed(
        subject=subject,
        awaiting_rows=np.flatnonzero(started & ~kept),
        left=left[kept],
        right=right[kept],
        state=state[kept].astype(np.intp),
        time_since_start=since_start,
    )


def _read_ends(
    left_field: Field, right_field: Field, request: IntervalData
) -> tuple[FloatArray, FloatArray]:
    _warn_of_missing_codes(left_field, "0")
    _warn_of_missing_codes(right_field, "no event")
    # R writes a left-censored interval as (-Inf, right].
    left = left_field.times(skip=left_field.try_numbers()[0] == -np.inf)
    left = np.nan_to_num(left, nan=0.0)
    code = request.no_event_code
    right = right_field.times(None if code is None else right_field.matches([code]), endless=True)
    right = np.where(np.isnan(right), np.inf, right)
    left_field.refuse(left < 0, "The time is negative.")
    advice = "If this value means no event, declare it as no_event_code."
    right_field.refuse(right < 0, f"The time is negative. {advice}")
    right_field.refuse(
        left > right * SAME_TIME, f"The left end, {left_field.name}, is above the right. {advice}"
    )
    return np.minimum(left, right), right


def _warn_of_missing_codes(field: Field, meaning: str) -> None:
    """A code meant for a covariate, such as 9, can also be a true time."""
    if not field.request.missing_codes:
        return
    uncoded = replace(field, request=field.request.model_copy(update={"missing_codes": []}))
    if coded := (field.cells.missing & (uncoded.try_numbers()[0] > 0)).sum():
        field.warn(
            "time_taken_as_missing",
            f"missing_codes made {counted(coded, 'value')} that could be a time missing, which "
            f"here means {meaning}.",
        )


def _censor_clear(
    field: Field, left: FloatArray, right: FloatArray, clear: BoolArray
) -> tuple[FloatArray, FloatArray]:
    seen_clear = clear & np.isfinite(right)
    if seen_clear.any():
        field.warn(
            "censored_at_right",
            f"took {counted(seen_clear.sum(), 'subject')} in state 0 with a finite right end as "
            "seen clear at that time, and censored them there.",
        )
    return np.where(seen_clear, right, left), np.where(seen_clear, np.inf, right)


def _cut(
    source: Source, cutoff: int, left_field: Field, left: FloatArray, right: FloatArray
) -> tuple[BoolArray, FloatArray, FloatArray]:
    """Who had been seen by the cut-off, the right ends as they stood, and times since the start."""
    start_field = source.start_field() or source.require("start_date")
    start = source.dates(start_field, "start_date")
    start_field.refuse(np.isnan(start), "The start date is missing.")
    since_start = (cutoff - start) / source.days_per_unit
    due = started_long_enough(source, since_start)
    elapsed = in_step_with(np.r_[left, right], cutoff - start, source.days_per_unit) * SAME_TIME
    # To censor these at the cut-off would use what a later visit showed, and bias the estimate.
    left_field.refuse(
        due & (left > elapsed),
        "The last clear visit came after the cut-off, and an interval does not say when the one "
        "before it was. To apply this cutoff, send a row for each visit.",
        code="cutoff_needs_visits",
    )
    right = np.where(right > elapsed, np.inf, right)
    unvisited = due & (left == 0) & np.isinf(right)
    if unvisited.any():
        source.warn(
            "no_visits",
            f"Set aside {counted(unvisited.sum(), 'subject')} with no visit after baseline by the "
            "cut-off.",
        )
    return due & ~unvisited, right, since_start


def _in_rows(by_subject: BoolArray, observed: Observed) -> BoolArray:
    """False in the rows that are unseen."""
    return np.append(by_subject, False)[observed.subject]


def _for_everyone(field: Field, by_row: FloatArray, observed: Observed, what: str) -> FloatArray:
    values = per_subject(field, by_row, observed.subject, len(observed.left))
    field.refuse(_in_rows(np.isnan(values), observed), f"{what} is missing.")
    return values


def _read_early(source: Source, observed: Observed) -> BoolArray | None:
    if (field := source.find("early")) is None:
        return None
    flags = read_flags(field)
    source.record("early", flags)
    return _for_everyone(field, flags, observed, "Early status").astype(bool)


def _read_first_visit(source: Source, observed: Observed) -> FloatArray | None:
    ignored = observed.visits is not None and "first_visit" not in source.mapped
    if ignored or (field := source.find("first_visit")) is None:
        return observed.first_visit
    times = field.times()
    source.record("first_visit", times)
    field.refuse(times < 0, "The time is negative.")
    first_visit = _for_everyone(field, times, observed, "The time of the first visit")
    earliest_known = np.where(observed.left > 0, observed.left, observed.right)
    field.refuse(
        _in_rows(first_visit > earliest_known * SAME_TIME, observed),
        "The first visit comes after a visit that the subject's interval shows.",
    )
    return first_visit
