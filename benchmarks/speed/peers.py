"""Each work beside its peer: same data, same run, one core. The answers must agree first."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.speed import workloads
from benchmarks.speed.measuring import Row, duration, median_seconds, one_core, seconds_for
from benchmarks.speed.service import QuickCaller, running
from interlook.arrays import FloatArray
from interlook.stats.intervals import confidence_limits
from interlook.stats.kaplan_meier import KaplanMeier
from interlook.stats.npmle import npmle
from interlook.stats.risk_table import risk_table


def beside(work: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    measured = f"{duration(ours)}; {peer} {duration(theirs)}"
    return Row(work, measured, theirs / ours, "×", at_least=target)


def in_r(task: str, columns: workloads.Columns) -> Any:
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        pd.DataFrame(columns).to_csv(file.name, index=False)
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), task, file.name]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def kaplan_meier() -> Iterator[Row]:
    time, event = workloads.right_censored(1_000_000).values()
    event = event == 1

    def ours() -> tuple[FloatArray, ...]:
        fit = KaplanMeier(risk_table(time, event))
        estimate, se = 1 - fit.survival[0], fit.survival[0] * np.sqrt(fit.greenwood[0])
        limits = confidence_limits(estimate, se, fit.table.at_risk[0], "log_log", 0.95)
        return fit.table.time[0], estimate, *limits

    def theirs() -> tuple[Any, ...]:
        curve = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).cdf
        return curve, *curve.confidence_interval(method="log-log")

    times, *found = ours()
    middle = slice(1000, -1000, 1000)
    # We tie times within 1.5e-8 and SciPy does not, which moves a step or two of a million.
    for values, curve in zip(found, theirs(), strict=True):
        assert_allclose(values[middle], curve.evaluate(times[middle]), atol=1e-5)
    with one_core():
        our_time, their_time = median_seconds(9, ours, theirs)
    yield beside("Kaplan-Meier with intervals, 1,000,000 rows", our_time, "SciPy", their_time, 2)


def http_request() -> Iterator[Row]:
    with one_core(), running(workers=1) as client, QuickCaller(client) as caller:
        time, event = workloads.right_censored(1200).values()
        [row] = json.loads(caller.call())["estimates"]
        fit = KaplanMeierFitter().fit(time, event)
        assert_allclose(row["estimate"], 1 - fit.predict(row["time"]))
        works = (caller.call, lambda: KaplanMeierFitter().fit(time, event))
        # Taking turns call by call on one core, each finds the cache full of the other's code.
        for calls, how in (20, "in runs of 20"), (1, "alternating with the peer"):
            times = median_seconds(400 // calls, *(_repeated(work, calls) for work in works))
            our_time, their_time = (seconds / calls for seconds in times)
            work = f"A whole HTTP `km` request, 1,200 inline rows, {how}"
            yield beside(work, our_time, "lifelines' fit", their_time, 2)


def _repeated(work: Callable[[], object], calls: int) -> Callable[[], object]:
    return lambda: [work() for _ in range(calls)]


def turnbull() -> Iterator[Row]:
    for rows in (10_000, 100_000):
        columns = workloads.three_irregular_visits(rows)
        ours = partial(npmle, columns["left"], columns["right"])
        with one_core():
            peer = in_r("npmle", columns)
            assert_allclose(ours().log_likelihood, peer["answer"], rtol=1e-7)
            [our_time] = median_seconds(9, ours)
        # npsurv takes about 600 times as long as icenReg at 10,000 rows, and hours at 100,000.
        target = 1 if peer["peer"] == "icenReg" else 600
        yield beside(f"NPMLE, {rows:,} rows", our_time, peer["peer"], peer["seconds"], target)
        if peer["peer"] == "npsurv":
            return


def _against_r(task: str, columns: workloads.Columns, ours: Callable[[], Any]) -> tuple[Any, ...]:
    """Our result and time, then R's answer and time."""
    with one_core():
        # Ours is timed on both sides of R's one long run, as a shared machine's speed drifts.
        result, before = ours(), [seconds_for(ours) for _ in range(5)]
        peer = in_r(task, columns)
        our_time = median([*before, *(seconds_for(ours) for _ in range(5))])
    return result, our_time, peer["answer"], peer["seconds"]


def bootstrap() -> Iterator[Row]:
    columns = workloads.polyp_trial(1192)
    ours = partial(
        workloads.analyse, "recurrence-bootstrap", workloads.WKM_RC, workloads.as_lists(columns)
    )
    result, our_time, answer, their_time = _against_r("wkm_rc", columns, ours)
    assert_allclose([row.estimate for row in result.estimates], answer["estimate"], atol=1e-9)
    assert_allclose([row.se for row in result.estimates], answer["se"], rtol=0.15)
    work = "`wkm_rc` bootstrap, 1,192 subjects, 4 covariates, 500 resamples"
    yield beside(work, our_time, "R `glm` and `survfit`", their_time, 50)


def simulation() -> Iterator[Row]:
    trials = 50_000
    ours = partial(workloads.analyse, "interim-simulation", workloads.interim_simulation(trials))
    columns = {"trials": np.array([trials])}
    result, our_time, answer, their_time = _against_r("interim_simulation", columns, ours)
    for figure in ("bias", "rmse"):
        found = [getattr(row, figure) for row in result.scenarios[0].estimators]
        assert_allclose(found, answer[figure], atol=0.0012)
    work = "Interim simulation, 50,000 trials, five methods with `pr`"
    yield beside(work, our_time, "R `survfit` and `optim`", their_time, 50)


def three_state() -> Iterator[Row]:
    columns = workloads.m14_cohort(1000)
    ours = partial(workloads.analyse, "three-state-fit", workloads.M14, workloads.as_lists(columns))
    result, our_time, answer, their_time = _against_r("three_state", columns, ours)
    assert_allclose(result.log_likelihood, answer["log_likelihood"], atol=0.01)
    assert_allclose([row.estimate for row in result.parameters], answer["estimate"], atol=0.01)
    assert_allclose([row.se for row in result.parameters], answer["se"], rtol=0.02)
    work = "Three-state M14 fit with SEs, 1,000 subjects"
    yield beside(work, our_time, "R `optim` over `integrate`", their_time, 100)


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "km": kaplan_meier,
    "http": http_request,
    "npmle": turnbull,
    "bootstrap": bootstrap,
    "simulation": simulation,
    "three-state": three_state,
}
