"""Recurrence analyses run in process, and synthetic trials to run them on."""

from typing import get_args

import numpy as np

from schemas.recurrence import RecurrenceMethodName
from tests.analyses.runs import run

EVERY_METHOD = list(get_args(RecurrenceMethodName))
OPTIONS = {"early_before": 30, "strata": ["site"], "covariates": ["age", "sex", "dose"]}


def estimate(columns, **members):
    return run("recurrence", columns, **{"horizon": 36, **members})


def bootstrap(columns, **members):
    return run("recurrence-bootstrap", columns, **{"horizon": 36, "seed": 1, **members})


def intervals(*rows, names=("left", "right")):
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def random_trial(seed, subjects):
    """Whole-number times and ages, so that there are ties of every kind."""
    rng = np.random.default_rng(seed)
    age, early = rng.integers(50, 70, subjects), rng.random(subjects) < 0.45
    time = rng.exponential(50, subjects) * np.exp((60 - age) / 15 - 0.4 * early)
    first = np.where(early, rng.integers(6, 30, subjects), rng.integers(33, 40, subjects))
    again = early & (rng.random(subjects) < 0.6)
    visits = np.array([first, np.where(again, rng.integers(34, 50, subjects), first)])
    right = np.where(visits >= time, visits, np.inf).min(axis=0)
    columns = {
        "arm": np.array(["A", "B"])[np.arange(subjects) % 2],
        "left": np.where(visits < time, visits, 0).max(axis=0),
        "right": np.where(np.isinf(right), None, right),
        "first_visit": first,
        "age": age,
        "sex": rng.choice(["F", "M"], subjects),
        "dose": rng.normal(size=subjects).round(1),
        "site": rng.choice(["north", "south", "west"], subjects),
    }
    return {name: values.tolist() for name, values in columns.items()}


def rows_of(columns, rows):
    return {name: [values[row] for row in rows] for name, values in columns.items()}


def message(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)
