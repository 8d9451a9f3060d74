"""Designs too extreme for rpact, checked by adaptive quadrature and by a plain fine grid."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import fftconvolve
from scipy.stats import norm

from interlook.stats.sequential.boundaries import solve_design
from interlook.stats.sequential.crossing import crossings
from interlook.stats.sequential.spending import Spending

OBRIEN_FLEMING, POCOCK = Spending("obrien_fleming"), Spending("pocock")


def crossings_on_a_grid(times, lower, upper, drift, step=1e-4):
    """Convolves the score's probability, cell by cell, with each increment's."""
    score = np.arange(-100_000, 100_001) * step
    mass = (score == 0).astype(float)
    above, below = [], []
    for added, time, low, high in zip(np.diff(times, prepend=0), times, lower, upper, strict=True):
        increment = norm.pdf(score, drift * added, math.sqrt(added)) * step
        mass = fftconvolve(mass, increment, mode="same")
        over = np.clip((score - high * math.sqrt(time)) / step + 0.5, 0, 1)
        under = np.clip((low * math.sqrt(time) - score) / step + 0.5, 0, 1)
        above.append(mass @ over)
        below.append(mass @ under)
        mass = mass * (1 - over - under)
    return np.array(above), np.array(below)


@pytest.mark.parametrize(
    ("fractions", "spending"),
    [
        ([0.5, 0.51, 0.52, 1], OBRIEN_FLEMING),
        ([0.3, 0.3001, 0.9999, 1], POCOCK),
        ([0.002, 0.01, 0.05, 1], OBRIEN_FLEMING),
        ([0.001, 0.002, 1], Spending("kim_demets", 0.5)),
        ([k / 30 for k in range(1, 31)], POCOCK),
    ],
)
def test_each_look_spends_what_it_should(fractions, spending):
    design = solve_design(0.025, 0.9, fractions, spending, spending)
    bounds = design.bounds(fractions)
    never = np.full(len(fractions), -np.inf)
    null, _ = crossings_on_a_grid(fractions, never, bounds.efficacy, 0)
    _, hoped = crossings_on_a_grid(fractions, bounds.futility, bounds.efficacy, design.drift)
    assert null.cumsum() == pytest.approx(bounds.alpha_spent, abs=1e-6)
    assert hoped.cumsum() == pytest.approx(bounds.beta_spent, abs=1e-6)


def test_a_bound_that_spends_next_to_nothing_is_still_accurate():
    bounds = solve_design(0.025, 0.9, [0.5, 1], OBRIEN_FLEMING).bounds([0.02, 0.02002, 1])
    first, second = bounds.efficacy[:2]
    rho = math.sqrt(0.02 / 0.02002)
    spent, _ = quad(
        lambda z: norm.pdf(z) * norm.cdf((first - rho * z) / math.sqrt(1 - rho**2)),
        second,
        second + 1,
        epsabs=0,
    )
    assert spent < 1e-55
    assert spent / np.diff(bounds.alpha_spent)[0] == pytest.approx(1, abs=1e-6)


def test_very_early_futility_bounds_are_those_of_single_looks():
    fractions = [0.001, 0.005, 0.02, 1]
    design = solve_design(0.025, 0.9, fractions, OBRIEN_FLEMING, OBRIEN_FLEMING)
    bounds = design.bounds(fractions)
    alone = design.drift * np.sqrt(fractions) + norm.ppf(bounds.beta_spent)
    assert bounds.futility[:3] == pytest.approx(alone[:3], abs=1e-6)


def test_futility_bounds_do_not_move_the_efficacy_bounds():
    fractions = [0.3, 0.65, 1]
    plain = solve_design(0.025, 0.9, fractions, POCOCK).bounds(fractions)
    futile = solve_design(0.025, 0.9, fractions, POCOCK, POCOCK).bounds(fractions)
    assert futile.efficacy.tolist() == plain.efficacy.tolist()
    assert crossings(fractions, futile.futility, futile.efficacy).above.sum() < 0.024


def test_without_early_stopping_the_design_is_the_fixed_one():
    design = solve_design(0.025, 0.8, [0.4, 1], Spending("final_only"))
    assert design.bounds([0.4, 1]).efficacy == pytest.approx([np.inf, norm.isf(0.025)])
    assert design.drift == pytest.approx(norm.isf(0.025) + norm.ppf(0.8))
