"""The three-state paper's simulation study, with every fit checked for having reached the maximum.

    python -m benchmarks.three_state_study [--models M7 M14] [--sizes 1000] [--share 0.1]

Each fit is appended to a file as it ends, so a stopped run resumes. To start anew, delete them.
The exit code is 1 if, in any model, under 99% of the fits not rightly flagged reach the maximum.
"""

import argparse
import json
import sys
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import interlook  # noqa: F401  (pins BLAS to one thread)

# isort: split
import numpy as np

from benchmarks.three_state_profile import fall_further_on, profile
from benchmarks.three_state_scenarios import NATURAL_SCALE, PAPER, SCENARIOS, VISITS
from interlook.stats.intervals import normal_quantile
from interlook.stats.three_state.fitting import Fit, fit
from interlook.stats.three_state.likelihood import Likelihood, Sample
from interlook.stats.three_state.search import FINAL_GAIN
from interlook.stats.three_state.simulate import simulate
from interlook.stats.three_state.trust_region import maximise

Record = dict[str, Any]

REPLICATES = {1000: 500, 5000: 300}
DEEP_CHECK_EVERY = 10
NO_MAXIMUM = ("unbounded_likelihood", "flat_likelihood", "singular_hessian")
# The published RMSEs have three decimals.
ROUNDING = 0.0005
REQUIRED_SHARE = 0.99
# Of a log-likelihood.
TOLERANCE = 1e-6


def _cohort(name: str, size: int, index: int) -> tuple[Sample, np.random.Generator]:
    scenario = SCENARIOS[name]
    rng = np.random.default_rng([zlib.crc32(name.encode()), size, index])
    return simulate(scenario.model, scenario.truth, size, VISITS, rng), rng


def replicate(name: str, size: int, index: int) -> Record:
    """One simulated cohort, fitted with no knowledge of the truth and then checked."""
    scenario, (sample, rng) = SCENARIOS[name], _cohort(name, size, index)
    started = time.process_time()
    fitted = fit(sample, *scenario.forms)
    seconds = time.process_time() - started

    likelihood, deep = Likelihood(fitted.model, sample), index % DEEP_CHECK_EVERY == 0
    truth = fitted.model.working(scenario.truth)
    starts = [truth, *(truth + rng.normal(size=(2 * deep, len(truth))))]
    space = fitted.model.space()
    rival = max(maximise(likelihood, start, space, FINAL_GAIN).point.value for start in starts)
    return {
        "verdict": fitted.verdict,
        "shortfall": rival - fitted.log_likelihood,
        "slope": _steepest_slope(likelihood, fitted, deep),
        "estimates": fitted.estimates.tolist(),
        "se": fitted.se.tolist(),
        "states": np.bincount(sample.state, minlength=3).tolist(),
        "seconds": seconds,
    }


def _steepest_slope(likelihood: Likelihood, fitted: Fit, by_differences: bool) -> float:
    """Log-likelihood per standard error. Differences do not rely on the analytic gradient."""
    if fitted.working_covariance is None:
        return np.nan
    at, axes = fitted.working, np.linalg.cholesky(fitted.working_covariance).T
    if not by_differences:
        return float(np.linalg.norm(axes @ likelihood(at).gradient))
    rises = [likelihood(at + step).value - likelihood(at - step).value for step in axes / 100]
    return float(np.linalg.norm(rises)) * 50


def reviewed(name: str, size: int, index: int, record: Record, fixed_lag: bool = False) -> Record:
    """The record with a second opinion, which draws its cohort and fits it again.

    A flag gets its `fall`. With `fixed_lag`, a maximum must beat the sharpest second shape.
    """
    scenario, flagged = SCENARIOS[name], record["verdict"] in NO_MAXIMUM
    if not (flagged or (fixed_lag and "shape" in scenario.second)):
        return record
    sample, _ = _cohort(name, size, index)
    fitted = fit(sample, *scenario.forms)
    if flagged:
        return record | {"fall": fall_further_on(fitted, sample)}
    shape_at, limit = fitted.model.first.size, fitted.model.second.distribution.shape_limit
    shortfall = profile(fitted, sample, shape_at, limit) - fitted.log_likelihood
    return record | {"shortfall": max(record["shortfall"], shortfall)}


def outcome(record: Record) -> str:
    """`reached`; rightly `flagged` as having no maximum; or `missed`."""
    if not record["shortfall"] <= TOLERANCE:
        return "missed"
    if record["verdict"] in NO_MAXIMUM:
        return "flagged" if record.get("fall", np.inf) <= TOLERANCE else "missed"
    return "reached" if record["verdict"] == "maximum" and record["slope"] < 1e-3 else "missed"


def run(name: str, size: int, count: int, folder: Path) -> list[Record]:
    """The records on file, brought up to at least `count`."""
    path = folder / f"{name}-{size}.jsonl"
    content = path.read_bytes() if path.exists() else b""
    whole_lines = content[: content.rfind(b"\n") + 1]
    records = [json.loads(line) for line in whole_lines.splitlines()]
    if len(records) < count:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file:
            file.truncate(len(whole_lines))
            for index in range(len(records), count):
                records.append(replicate(name, size, index))
                print(json.dumps(records[-1]), file=file, flush=True)
    return records


def passes(records: list[Record]) -> bool:
    counts = Counter(map(outcome, records))
    return counts["reached"] >= REQUIRED_SHARE * max(counts["reached"] + counts["missed"], 1)


def convergence_row(name: str, size: int, records: list[Record]) -> str:
    counts = Counter(map(outcome, records))
    mix = "/".join(f"{share:.0f}" for share in 100 * _column(records, "states").mean(axis=0) / size)
    milliseconds = 1000 * np.median(_column(records, "seconds"))
    cells = name, size, mix, counts["reached"], counts["flagged"], counts["missed"]
    return "| " + " | ".join(map(str, cells)) + f" | {milliseconds:.0f} |"


def accuracy_rows(name: str, records: list[Record]) -> Iterator[str]:
    """Coverage on the log scale, and RMSE on the scale that the paper used."""
    scenario = SCENARIOS[name]
    reached = [record for record in records if outcome(record) == "reached"]
    estimates, se, truth = _column(reached, "estimates"), _column(reached, "se"), scenario.truth
    coverage = (np.abs(estimates - truth) <= normal_quantile(0.95) * se).mean(axis=0)
    margin = normal_quantile(0.95) * np.sqrt(0.95 * 0.05 / len(reached))
    for at, parameter in enumerate(scenario.names):
        scale = np.exp if parameter.split()[1] in NATURAL_SCALE else np.asarray
        rmse = np.sqrt(np.mean((scale(estimates[:, at]) - scale(truth[at])) ** 2))
        notes = ["coverage"] if abs(coverage[at] - 0.95) > margin else []
        published = scenario.published_rmse[at] if scenario.published_rmse else None
        if published and not 0.75 * (published - ROUNDING) <= rmse <= 1.25 * (published + ROUNDING):
            notes.append("RMSE")
        cells = name, parameter, f"{coverage[at]:.3f}", f"{rmse:.3g}", published or ""
        yield "| " + " | ".join(map(str, (*cells, ", ".join(notes)))) + " |"


def _column(records: list[Record], member: str) -> Any:
    return np.array([record[member] for record in records])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--sizes", nargs="+", type=int, choices=REPLICATES, default=[*REPLICATES])
    parser.add_argument("--share", type=float, default=1.0, help="of the full replicates to run")
    parser.add_argument("--report-only", action="store_true", help="of what is on file")
    parser.add_argument("--folder", type=Path, default=Path("benchmarks/output/three_state_study"))
    parser.add_argument("--fixed-lag", action="store_true", help="try it against every maximum")
    options = parser.parse_args(arguments)

    print("| Model | n | States 0/1/2, % | Reached | Flagged | Missed | Median ms |")
    print("|---|---|---|---|---|---|---|")
    accuracy: list[str] = []
    passed: dict[str, bool] = {}
    for size in options.sizes:
        count = 0 if options.report_only else round(options.share * REPLICATES[size])
        for name in options.models:
            if (size == 1000 or name in PAPER) and (
                found := run(name, size, count, options.folder)
            ):
                found = [
                    reviewed(name, size, index, record, options.fixed_lag)
                    for index, record in enumerate(found)
                ]
                passed[f"{name} at n = {size:,}"] = passes(found)
                print(convergence_row(name, size, found), flush=True)
                accuracy += accuracy_rows(name, found) if size == 5000 else ()
    print("\n| Model | Parameter, n = 5,000 | Coverage | RMSE | Published RMSE | Outside |")
    print("|---|---|---|---|---|---|", *accuracy, sep="\n")
    if failed := [cell for cell in passed if not passed[cell]] or ["no fits"] * (not passed):
        print(f"\nFAIL: under {REQUIRED_SHARE:.0%} reached the maximum: {', '.join(failed)}.")
        return 1
    print(f"\nPASS: flags apart, at least {REQUIRED_SHARE:.0%} reached the maximum in every row.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
