"""A seeded slice of the level benchmarks, and that they test what the route does."""

import math

import numpy as np
import pytest

from benchmarks import monitoring_level, weighted_level
from benchmarks.monitoring_level import LOOK_TIMES, Scenario, enrol
from tests.analyses.monitoring.looks import look


def within_monte_carlo_error(trials):
    return pytest.approx(0.025, abs=3 * math.sqrt(0.025 * 0.975 / trials))


def test_null_trials_reject_at_the_nominal_rate():
    measured = monitoring_level.measure_level(Scenario(250, 0.2), 10_000, seed=7)
    assert measured["level"] == within_monte_carlo_error(10_000)


def test_null_trials_that_change_size_reject_at_the_nominal_rate():
    levels = weighted_level.measure_levels(Scenario(150, 0.3), 4000, seed=7)
    assert levels["weighted"] == within_monte_carlo_error(4000)


def test_the_benchmark_stops_trials_where_the_route_does():
    rng, scenario = np.random.default_rng(3), Scenario(80, 0.3)
    arms = {"new": enrol(rng, 15, 80, 0.15), "control": enrol(rng, 15, 80, 0.4)}
    stops = monitoring_level.first_crossing(
        scenario, monitoring_level.observe(scenario, *arms.values())
    )

    def stop_by_route(trial):
        earlier = []
        for index, date in enumerate(LOOK_TIMES):
            samples = {arm: subjects.at(date) for arm, subjects in arms.items()}
            rows = [
                {"arm": arm, "time": float(time), "event": bool(event)}
                for arm, sample in samples.items()
                for time, event in zip(sample.time[trial], sample.event[trial], strict=True)
                if time > 0
            ]
            plan = {"max_information": scenario.max_information}
            result = look({"rows": rows}, plan, horizon=1, earlier_looks=earlier, final=index == 2)
            if result.arms[0].decision == "efficacy":
                return index
            earlier = result.model_dump()["next_earlier_looks"]
        return np.nan

    assert set(stops) >= {1, 2}
    np.testing.assert_array_equal([stop_by_route(trial) for trial in range(15)], stops)
