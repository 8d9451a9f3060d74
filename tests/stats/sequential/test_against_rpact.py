"""Bounds, conditional power and repeated intervals against reference/rpact.R."""

import json
import math
from pathlib import Path

import pytest

from interlook.stats.sequential.boundaries import solve_design
from interlook.stats.sequential.crossing import crossings
from interlook.stats.sequential.monitoring import Observation, follow
from interlook.stats.sequential.spending import Spending

RPACT = json.loads((Path(__file__).parent / "reference" / "rpact.json").read_text())


def design_of(case, fractions=None):
    futility = case.get("futility")
    return solve_design(
        case.get("alpha", 0.025),
        case.get("power", 0.9),
        fractions or case["fractions"],
        Spending(**case["efficacy"]),
        futility and Spending(**futility),
    )


@pytest.mark.parametrize("case", RPACT["boundaries"])
def test_bounds_and_their_characteristics(case):
    design = design_of(case)
    bounds = design.bounds(case["fractions"])
    assert bounds.efficacy == pytest.approx(case["efficacy_z"], abs=1e-5)
    if case["futility"]:
        assert bounds.futility[:-1] == pytest.approx(case["futility_z"], abs=1e-5)
    assert design.inflation == pytest.approx(case["inflation"], abs=1e-5)
    stops = crossings(case["fractions"], bounds.futility, bounds.efficacy, design.drift)
    assert stops.above == pytest.approx(case["rejections"], abs=1e-5)
    expected = design.inflation * bounds.fractions @ (stops.above + stops.below)
    assert expected == pytest.approx(case["expected_design"], abs=1e-5)


@pytest.mark.parametrize("case", RPACT["off_plan"])
def test_final_looks_that_overrun_or_fall_short(case):
    *early, last = (200 * fraction for fraction in case["fractions"])
    looks = [*map(Observation, early), Observation(last, 1.0, final=last < 200)]
    track = follow(design_of(case, [0.5, 1]), 200, looks)
    efficacy = [point.efficacy for point in track.observed]
    assert efficacy == pytest.approx(case["efficacy_z"], abs=1e-5)


@pytest.mark.parametrize("case", RPACT["analyses"])
def test_repeated_intervals_and_conditional_power(case):
    information, z, target = case["information"], case["z"], case["max_information"]
    looks = [Observation(*pair) for pair in zip(information, z, strict=True)]
    if case["weighted"]:
        # The size doubled after the first look, or else was set to where the trial ended.
        target = information[0] / case["fractions"][0]
        doubled = 2 * target - information[0]
        new_target = doubled if len(case["fractions"]) > 2 else information[-1]
        looks[0] = Observation(information[0], z[0], new_target)
        looks[-1] = Observation(information[-1], z[-1], final=case["power_trend"] is None)
    track = follow(design_of(case), target, looks)

    assert track.observed[-1].statistic == pytest.approx(case["statistic"], abs=1e-6)
    se = 1 / math.sqrt(information[-1])
    assert track.interval == pytest.approx(case["interval"], abs=1e-5 * se)
    if case["power_trend"] is not None:
        outlook = track.outlook
        trend = outlook.conditional_power(outlook.benefit, obey_futility=True)
        design = outlook.conditional_power(case["benefit"], obey_futility=True)
        assert (trend, design) == pytest.approx(
            (case["power_trend"], case["power_design"]), abs=1e-5
        )
