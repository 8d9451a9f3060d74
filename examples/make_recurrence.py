"""Write recurrence.csv: a synthetic two-arm polyp prevention trial, with a row for each visit.

Run as `python -m examples.make_recurrence`. Times are in months.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from interlook.analyses.recurrence.scenarios import arm_designs
from interlook.stats.recurrence.simulation import ArmDesign
from schemas.recurrence_simulation import RecurrenceScenario

# The covariates are age in SDs, and earlier polyps.
SCENARIO = {
    "sample_size": 300,
    "horizon": 36,
    "event_proportion": 0.46,
    "treated": {"event_proportion": 0.35},
    "early_hazard_ratio": 1.6,
    "covariates": [
        {"hazard_ratio": 1.3, "early_odds_ratio": 1.2},
        {"prevalence": 0.47, "hazard_ratio": 1.6, "early_odds_ratio": 2},
    ],
    "visits": {
        "early_share": 0.42,
        "early": {"earliest": 6, "latest": 29},
        "repeat_share": 2 / 3,
        "repeat": {"earliest": 36, "latest": 50},
        "scheduled": {"earliest": 34, "latest": 38},
    },
}
# Polyps are removed when found, so a later visit may be clear again.
FINDING_AFTER_A_FINDING = 0.4


def visits(rng: np.random.Generator, design: ArmDesign) -> Iterator[tuple[int, list[object]]]:
    arm = design.draw(rng)
    for subject, (age, polyps) in enumerate(arm.covariates):
        baseline = [round(66 + 8 * age), "yes" if polyps else "no"]
        first, second = arm.first_visit[subject], arm.second_visit[subject]
        found = arm.time[subject] <= first
        yield subject, [*baseline, round(first, 1), int(found)]
        if not np.isnan(second):
            found = rng.random() < FINDING_AFTER_A_FINDING if found else arm.time[subject] <= second
            yield subject, [*baseline, round(second, 1), int(found)]


def main() -> None:
    rng = np.random.default_rng(2026)
    placebo, treated, _ = arm_designs(RecurrenceScenario.model_validate(SCENARIO))
    with Path(__file__).with_name("recurrence.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["id", "arm", "age", "earlier_polyps", "time", "finding"])
        for first, arm, design in ((1, "Placebo", placebo), (placebo.size + 1, "Treated", treated)):
            for subject, row in visits(rng, design):
                writer.writerow([f"SYNTHETIC-{first + subject:03}", arm, *row])


if __name__ == "__main__":
    main()
