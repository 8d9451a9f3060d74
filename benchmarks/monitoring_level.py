"""How often do null trials, monitored on Kaplan-Meier at three looks, cross an efficacy bound?

Two equal arms share one exponential event time, and a horizon of 1. Subjects enter uniformly over
3, and 5% are lost by the horizon. The looks come at 1.5 and 2.5 and, declared final, at 4.
"""

import argparse
import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from interlook.arrays import BoolArray, FloatArray
from interlook.stats.contrasts import MEASURES
from interlook.stats.interim.estimators import InterimSample
from interlook.stats.sequential.boundaries import Design, solve_design
from interlook.stats.sequential.effects import (
    FEW_EFFECTIVE_OUTCOMES,
    Measure,
    Scale,
    effective_outcomes,
)
from interlook.stats.sequential.monitoring import Observation, follow
from interlook.stats.sequential.spending import Family, Spending

ALPHA = 0.025
ENROLMENT, LOSS_HAZARD = 3.0, -math.log(0.95)
LOOK_TIMES = (1.5, 2.5, 4.0)
PLANNED_FRACTIONS = (0.3, 0.65, 1.0)
BATCH_CELLS = 200_000
OUTPUT = Path(__file__).parent / "output" / "monitoring_level.csv"


@dataclass(frozen=True)
class Scenario:
    """`size` is that of the experimental arm, whose subjects are `ratio` to each control."""

    size: int
    rate: float
    ratio: float = 1
    measure: Measure = "risk_difference"
    spending: Family = "obrien_fleming"

    @property
    def design(self) -> Design:
        return solve_design(ALPHA, 0.9, PLANNED_FRACTIONS, Spending(self.spending))

    @property
    def max_information(self) -> float:
        scale = Scale(self.measure, lower_is_better=True)
        return self.size / scale.unit_variance(self.rate, self.rate, self.ratio)


@dataclass(frozen=True)
class Subjects:
    """Each array is (trials, subjects)."""

    entry: FloatArray
    onset: FloatArray
    lost: FloatArray

    def at(self, date: float) -> InterimSample:
        follow_up = np.maximum(date - self.entry, 0)
        until = np.minimum(np.minimum(follow_up, self.lost), 1)
        started = (follow_up > 0).astype(np.float64)
        return InterimSample(np.minimum(self.onset, until), self.onset <= until, weight=started)


@dataclass(frozen=True)
class Looks:
    """Each array is (trials, looks). Information is NaN where a look may not decide."""

    information: FloatArray
    z: FloatArray
    warned: BoolArray


def enrol(rng: np.random.Generator, trials: int, size: int, rate: float) -> Subjects:
    shape = (trials, size)
    return Subjects(
        entry=rng.uniform(0, ENROLMENT, shape),
        onset=rng.standard_exponential(shape) / -math.log1p(-rate),
        lost=rng.standard_exponential(shape) / LOSS_HAZARD,
    )


def observe(scenario: Scenario, experimental: Subjects, reference: Subjects) -> Looks:
    measure, columns = MEASURES[scenario.measure], []
    for date in LOOK_TIMES:
        arm, base = (each.at(date).kaplan_meier.at(1) for each in (experimental, reference))
        usable = (arm.se > 0) & (base.se > 0) & ~arm.extrapolated & ~base.extrapolated
        se = np.where(usable, measure.se(arm.estimate, arm.se, base.estimate, base.se), np.nan)
        outcomes = [
            effective_outcomes(each.estimate, np.where(usable, each.se, np.nan))
            for each in (arm, base)
        ]
        z = -measure.difference(arm.estimate, base.estimate) / se
        columns.append((se**-2, z, np.minimum(*outcomes) < FEW_EFFECTIVE_OUTCOMES))
    return Looks(*(np.column_stack(each) for each in zip(*columns, strict=True)))


def first_crossing(scenario: Scenario, looks: Looks) -> FloatArray:
    """For each trial, the index of the look at which it stops for efficacy, or NaN."""
    design, stops = scenario.design, np.full(len(looks.z), np.nan)
    # No bound is under the single look's, so the other trials need no integration.
    for trial in np.flatnonzero((looks.z >= -ndtri(ALPHA)).any(axis=1)):
        seen = [
            Observation(None if math.isnan(information) else information, z)
            for information, z in zip(looks.information[trial], looks.z[trial], strict=True)
        ]
        seen[-1] = replace(seen[-1], final=True)
        points = follow(design, scenario.max_information, seen).observed
        crossed = [k for k, point in enumerate(points) if point.statistic >= point.efficacy]
        stops[trial] = crossed[0] if crossed else np.nan
    return stops


def measure_level(scenario: Scenario, trials: int, seed: int) -> dict[str, float]:
    rng, batch = np.random.default_rng(seed), max(1, BATCH_CELLS // scenario.size)
    sizes = (scenario.size, round(scenario.size / scenario.ratio))
    rejected = unwarned = undecided = 0
    for done in range(0, trials, batch):
        arms = (enrol(rng, min(batch, trials - done), size, scenario.rate) for size in sizes)
        looks = observe(scenario, *arms)
        stops = first_crossing(scenario, looks)
        stopped = np.flatnonzero(np.isfinite(stops))
        rejected += len(stopped)
        unwarned += int((~looks.warned[stopped, stops[stopped].astype(np.intp)]).sum())
        undecided += int(np.isnan(looks.information).any(axis=1).sum())
    level = rejected / trials
    return {
        "level": level,
        "mcse": math.sqrt(level * (1 - level) / trials),
        "level_without_warning": unwarned / trials,
        "with_an_undecided_look": undecided / trials,
    }


def scenarios() -> Iterator[Scenario]:
    for rate in (0.05, 0.2, 0.5):
        for size in (25, 50, 100, 250, 1000):
            yield Scenario(size, rate)
    for size in (50, 250, 1000):
        yield Scenario(size, 0.2, spending="pocock")
        yield Scenario(size, 0.2, ratio=0.5)
        yield Scenario(size, 0.2, ratio=2)
        yield Scenario(size, 0.2, measure="risk_ratio")
        yield Scenario(size, 0.2, measure="odds_ratio")
        yield Scenario(size, 0.2, ratio=0.5, measure="odds_ratio")
    for size in (50, 250, 1000):
        yield Scenario(size, 0.2, ratio=2, measure="odds_ratio")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rows = []
    for index, scenario in enumerate(scenarios()):
        rows.append(vars(scenario) | measure_level(scenario, options.trials, options.seed + index))
        print(*(f"{v:.4g}" if isinstance(v, float) else v for v in rows[-1].values()), flush=True)
    OUTPUT.parent.mkdir(exist_ok=True)
    with OUTPUT.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
