"""Does the weighted test keep the level when the size is changed after seeing z?

The null trials of `monitoring_level` have one look, at 2.5. Enrolment then goes on to a multiple of
the planned size if z is in a zone chosen to tempt a plain test, and the final look comes when
everyone has been followed.
"""

import argparse
import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from benchmarks.monitoring_level import ALPHA, BATCH_CELLS, ENROLMENT, Scenario, Subjects, enrol
from interlook.arrays import FloatArray
from interlook.stats.sequential.boundaries import solve_design
from interlook.stats.sequential.monitoring import Observation, follow
from interlook.stats.sequential.spending import Spending

LOOK_TIME = 2.5
GROWTH, GROW_BELOW_Z = 4, 1.2


def contrast(arms: list[Subjects], date: float) -> tuple[FloatArray, FloatArray]:
    """The information and z of the risk difference."""
    arm, base = (each.at(date).kaplan_meier.at(1) for each in arms)
    se = np.hypot(arm.se, base.se)
    return se**-2, (base.estimate - arm.estimate) / se


def measure_levels(scenario: Scenario, trials: int, seed: int) -> dict[str, float]:
    rng, batch = np.random.default_rng(seed), max(1, BATCH_CELLS // (GROWTH * scenario.size))
    design = solve_design(ALPHA, 0.9, [0.65, 1], Spending(scenario.spending))
    planned, rejected = scenario.max_information, {"weighted": 0, "plain": 0}
    extra = np.arange(GROWTH * scenario.size) >= scenario.size
    for done in range(0, trials, batch):
        arms = [enrol(rng, min(batch, trials - done), len(extra), scenario.rate) for _ in range(2)]
        arms = [replace(arm, entry=arm.entry + ENROLMENT * extra) for arm in arms]
        first, first_z = contrast(arms, LOOK_TIME)
        grown = first_z < GROW_BELOW_Z
        never = extra & ~grown[:, None]
        arms = [replace(arm, entry=np.where(never, np.inf, arm.entry)) for arm in arms]
        last, last_z = contrast(arms, 2 * ENROLMENT + 1)

        # No weighting of the two stages exceeds this, so the other trials cannot reject.
        stage_z = (last_z * np.sqrt(last) - first_z * np.sqrt(first)) / np.sqrt(abs(last - first))
        best = np.hypot(np.maximum(first_z, 0), np.maximum(stage_z, 0))
        for k in np.flatnonzero(np.maximum(best, last_z) >= -ndtri(ALPHA)):
            for test in rejected:
                target = GROWTH * planned if test == "weighted" and grown[k] else None
                looks = [
                    Observation(first[k], first_z[k], target),
                    Observation(last[k], last_z[k], final=True),
                ]
                points = follow(design, planned, looks).observed
                rejected[test] += any(point.statistic >= point.efficacy for point in points)
    return {test: count / trials for test, count in rejected.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    levels = measure_levels(Scenario(250, 0.2), options.trials, options.seed)
    for test, level in levels.items():
        print(f"{test}: {level:.4f} (MCSE {math.sqrt(level * (1 - level) / options.trials):.4f})")


if __name__ == "__main__":
    main()
