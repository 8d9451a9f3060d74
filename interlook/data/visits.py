"""From a row for each visit to an interval for each subject."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from interlook.arrays import BoolArray, FloatArray, IntArray
from interlook.data.cohorts import Visits
from interlook.data.durations import SAME_TIME, check_unit, in_step_with, require_agreement
from interlook.data.fields import Field, counted
from interlook.data.source import Source
from interlook.data.subjects import per_subject, read_ids, started_long_enough
from schemas.data import IntervalData

StateReader = Callable[[Field], FloatArray]


@dataclass(frozen=True)
class Observed:
    """Each subject's interval. `subject` places each row among them, or is -1 if it is unseen.

    `awaiting_rows` has a row for each subject who had started and was set aside.
    """

    subject: IntArray
    awaiting_rows: IntArray
    left: FloatArray
    right: FloatArray
    state: IntArray
    early: BoolArray | None = None
    first_visit: FloatArray | None = None
    visits: Visits | None = None
    baseline_visits: int = 0
    visits_after_finding: int = 0
    time_since_start: FloatArray | None = None


def observe_visits(
    source: Source, request: IntervalData, role: str, read_states: StateReader
) -> Observed:
    """`role` names the column of what each visit found."""
    ids = read_ids(source, source.require("id", ", since there is a row for each visit"))
    time, seen, since_start = _read_times(source, ids.codes, len(ids.levels))
    started = due = np.ones(len(ids.levels), dtype=bool)
    if since_start is not None:
        started, due = since_start >= 0, started_long_enough(source, since_start)
    seen &= due[ids.codes]
    field = source.require(role)
    states = read_states(field)
    source.record("state", states)

    baseline = seen & (time <= 0)
    _check_baseline(source, field, baseline, states, request.qualifying_baseline)
    after = seen & ~baseline
    field.refuse(
        after & np.isnan(states),
        "The visit's result is missing. Remove visits that did not take place, or keep the "
        "others with where.",
    )
    rows = np.flatnonzero(after)
    rows = rows[np.lexsort((time[rows], ids.codes[rows]))]
    rows = _without_repeats(field, rows, ids.codes, time, states)

    visited = np.bincount(ids.codes[rows], minlength=len(ids.levels)) > 0
    if unvisited := (due & ~visited).sum():
        source.warn(
            "no_visits",
            f"Set aside {counted(unvisited, 'subject')} with no visit after baseline"
            f"{'' if source.cutoff is None else ' by the cut-off'}.",
        )
    place = np.where(visited, np.cumsum(visited) - 1, -1)[ids.codes]
    visits = Visits(place[rows], time[rows], states[rows].astype(np.intp))
    a_row_each = np.empty(len(ids.levels), dtype=np.intp)
    a_row_each[ids.codes] = np.arange(len(ids.codes))
    return replace(
        _intervals(visits, np.where(seen, place, -1), a_row_each[started & ~visited]),
        baseline_visits=int(baseline.sum()),
        time_since_start=None if since_start is None else since_start[visited],
    )


def _read_times(
    source: Source, subject: IntArray, subjects: int
) -> tuple[FloatArray, BoolArray, FloatArray | None]:
    """Each visit's time, which came by the cut-off, and each subject's time from start to then."""
    time_field = source.find("time")
    dated = source.cutoff is not None or source.column_name("date") is not None
    start_field = source.start_field() if dated else None
    date_field = source.find("date") if start_field else None
    start = np.full(subjects, np.nan)
    if start_field is not None:
        start = per_subject(start_field, source.dates(start_field, "start_date"), subject, subjects)
        if time_field is None or source.cutoff is not None:
            start_field.refuse(np.isnan(start[subject]), "The start date is missing.")
    date = source.dates(date_field, "date")
    days = date - start[subject]
    if time_field is not None:
        time = time_field.times()
        source.record("time", time)
        time_field.refuse(np.isnan(time), "The visit's time is missing or NaN.")
        require_agreement(time_field, time, days)
        check_unit(source, time_field)
        # A study day, such as ADY, calls the start date 1. That visit is still the baseline.
        time = np.where(days <= 0, np.minimum(time, 0), time)
    elif date_field is not None:
        date_field.refuse(np.isnan(date), "The visit's date is missing.")
        time = days / source.days_per_unit
    else:
        raise source.absent("time", ", or give both date and start_date")

    if source.cutoff is None:
        return time, np.ones(len(time), dtype=bool), None
    elapsed = in_step_with(time, source.cutoff - start[subject], source.days_per_unit)
    in_time = np.where(np.isnan(date), time <= elapsed * SAME_TIME, date <= source.cutoff)
    return time, in_time, (source.cutoff - start) / source.days_per_unit


def _check_baseline(
    source: Source, field: Field, baseline: BoolArray, states: FloatArray, qualifying: bool
) -> None:
    positive = baseline & (states > 0)
    if not qualifying:
        field.refuse(
            positive,
            "There is a finding at time 0 or before, when subjects must be clear. If this is the "
            "examination that qualified the subject, set qualifying_baseline to true.",
            code="positive_baseline",
        )
    if baseline.any():
        qualified = f", {positive.sum():,} of them qualifying findings" if positive.any() else ""
        source.warn(
            "baseline_visits",
            f"Ignored {counted(baseline.sum(), 'baseline visit')} at time 0 or before{qualified}.",
        )


def _without_repeats(
    field: Field, rows: IntArray, subject: IntArray, time: FloatArray, states: FloatArray
) -> IntArray:
    earlier, later = rows[:-1], rows[1:]
    repeat = (subject[earlier] == subject[later]) & (time[later] <= time[earlier] * SAME_TIME)
    if not repeat.any():
        return rows
    twin = np.arange(len(time))
    twin[later[repeat]] = earlier[repeat]
    field.refuse(
        (twin != np.arange(len(time))) & (states != states[twin]),
        lambda position: (
            f"Row {field.row_number(twin[position])} gives the same subject another result at "
            "the same time."
        ),
        code="conflicting_visits",
    )
    field.warn(
        "repeated_visits",
        f"counted once {counted(repeat.sum(), 'visit')} given again with the same subject, time "
        f"and result, as in row {field.row_number(later[repeat][0])}.",
    )
    return np.delete(rows, np.flatnonzero(repeat) + 1)


def _intervals(visits: Visits, subject: IntArray, awaiting_rows: IntArray) -> Observed:
    size = int(visits.subject.max(initial=-1)) + 1
    first = np.searchsorted(visits.subject, np.arange(size))
    positive = np.flatnonzero(visits.state > 0)
    found, position = np.unique(visits.subject[positive], return_index=True)
    finding = positive[position]

    # One past each subject's last visit, and one past their last clear one.
    stop = np.searchsorted(visits.subject, np.arange(size), side="right")
    clear_stop = stop.copy()
    clear_stop[found] = finding
    right, state = np.full(size, np.inf), np.zeros(size, dtype=np.intp)
    right[found], state[found] = visits.time[finding], visits.state[finding]
    return Observed(
        subject=subject,
        awaiting_rows=awaiting_rows,
        left=np.where(clear_stop > first, visits.time[clear_stop - 1], 0.0),
        right=right,
        state=state,
        first_visit=visits.time[first],
        visits=visits,
        visits_after_finding=int((stop[found] - finding - 1).sum()),
    )
