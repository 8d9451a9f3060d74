"""Ten times the rows or replicates should cost about ten times the time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks.speed import workloads
from benchmarks.speed.measuring import Row, duration, median_seconds, one_core
from benchmarks.speed.workloads import analyse, as_lists

Work = Callable[[], Any]


def _on_rows(
    name: str, body: dict[str, Any], make: Callable[[int], workloads.Columns]
) -> Callable[[int], Work]:
    return lambda rows: partial(analyse, name, body, as_lists(make(rows)))


def _resamples(replicates: int) -> Work:
    body = workloads.WKM_RC | {"replicates": replicates}
    return partial(analyse, "recurrence-bootstrap", body, as_lists(workloads.polyp_trial(1192)))


def _trials(replicates: int) -> Work:
    return partial(analyse, "interim-simulation", workloads.interim_simulation(replicates))


_KM = {"horizon": 365}
_GROWTH: tuple[tuple[str, str, int, Callable[[int], Work]], ...] = (
    ("`km` estimate", "rows", 100_000, _on_rows("interim", _KM, workloads.right_censored)),
    (
        "`km` bootstrap of 200",
        "rows",
        10_000,
        _on_rows("interim-bootstrap", _KM | {"replicates": 200}, workloads.right_censored),
    ),
    (
        "`npmle` estimate",
        "rows",
        10_000,
        _on_rows(
            "recurrence", {"horizon": 36, "methods": ["npmle"]}, workloads.three_irregular_visits
        ),
    ),
    (
        "`wkm_rc` bootstrap of 200",
        "rows",
        10_000,
        _on_rows(
            "recurrence-bootstrap", workloads.WKM_RC | {"replicates": 200}, workloads.polyp_trial
        ),
    ),
    (
        "Three-state fit",
        "rows",
        10_000,
        _on_rows("three-state-fit", workloads.M14, workloads.m14_cohort),
    ),
    ("`wkm_rc` bootstrap", "resamples", 1000, _resamples),
    ("Interim simulation", "trials", 10_000, _trials),
)


def growth() -> Iterator[Row]:
    for name, what, size, work in _GROWTH:
        with one_core():
            small, large = median_seconds(3, work(size), work(10 * size))
        measured = f"{duration(small)}, then {duration(large)}"
        yield Row(
            f"{name}, {size:,} to {10 * size:,} {what}", measured, large / small, "×", at_most=12
        )


PARTS: dict[str, Callable[[], Iterator[Row]]] = {"growth": growth}
