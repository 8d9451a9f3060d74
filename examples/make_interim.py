"""Write interim.csv: a synthetic three-arm trial in the ADaM ADTTE layout.

Run as `python -m examples.make_interim`.
"""

import csv
import datetime
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from interlook.analyses.interim.scenarios import trial_design
from interlook.stats.interim.trials import simulate_trials
from schemas.interim_simulation import EventTime, InterimScenario

EXTRACTED = datetime.date(2026, 6, 30)
RELAPSE_BY_DAY_180 = {"Placebo": 0.42, "Low dose": 0.34, "High dose": 0.22}


def subjects(rng: np.random.Generator, arm: str, proportion: float) -> Iterator[list[object]]:
    scenario = InterimScenario(
        sample_size=200,
        enrolment_rate=0.28,
        horizon=180,
        cutoff_time=540,
        event_proportion=proportion,
        event_time=EventTime(distribution="weibull", mean=110, shape=1.3),
        loss_proportion=0.05,
    )
    sample = simulate_trials(rng, trial_design(scenario, proportion, "scenario"), 1).sample
    assert sample.follow_up is not None
    days, potential_days = np.ceil(sample.time[0]), np.ceil(sample.follow_up[0])
    for time, potential, event in zip(days, potential_days, sample.event[0], strict=True):
        start = EXTRACTED - datetime.timedelta(potential - 1)
        yield [
            arm,
            "RELAPSE",
            start,
            start + datetime.timedelta(time - 1),
            int(time),
            int(not event),
        ]


def main() -> None:
    rng = np.random.default_rng(2026)
    rows = [row for arm, rate in RELAPSE_BY_DAY_180.items() for row in subjects(rng, arm, rate)]
    rows.sort(key=lambda row: str(row[2]))
    with Path(__file__).with_name("interim.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["USUBJID", "TRTP", "PARAMCD", "STARTDT", "ADT", "AVAL", "CNSR"])
        writer.writerows([f"SYNTHETIC-{number:03}", *row] for number, row in enumerate(rows, 1))


if __name__ == "__main__":
    main()
