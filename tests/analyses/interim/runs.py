"""Interim analyses run in process on inline columns."""

from interlook.analyses.base import Inputs
from interlook.analyses.registry import ANALYSES
from interlook.data.inline import table_from_columns
from interlook.limits import Limits

SMALL = {"time": [9, 3, 5, 3, 2, 8], "event": [0, 0, 1, 1, 1, 0]}


def run(name, columns=None, **members):
    analysis = ANALYSES[name]
    table = table_from_columns(columns, Limits()) if columns else None
    return analysis.run(analysis.request_type.model_validate(members), Inputs(table))


def estimate(columns, **members):
    return run("interim", columns, **members)


def binary_arms(**arms):
    """Each arm is (events, subjects): events at time 1, the rest censored at time 2."""
    events = [(arm, i < count) for arm, (count, size) in arms.items() for i in range(size)]
    return {
        "arm": [arm for arm, _ in events],
        "time": [1 if event else 2 for _, event in events],
        "event": [event for _, event in events],
    }


def values(result):
    return [row.estimate for row in result.estimates]


def codes(result):
    return {warning.code for warning in result.warnings}
