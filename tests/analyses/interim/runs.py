"""Small interim trials."""

from tests.analyses.runs import run

SMALL = {"time": [9, 3, 5, 3, 2, 8], "event": [0, 0, 1, 1, 1, 0]}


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
