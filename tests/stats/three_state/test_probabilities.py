import csv
from itertools import product

import numpy as np
import pytest
from scipy import special

from interlook.stats.three_state.incomplete_gamma import log_tail, log_tail_with_slopes
from interlook.stats.three_state.probabilities import any_finding, finding
from interlook.stats.three_state.quadrature import FINE, integrate
from tests.stats.three_state import plain
from tests.stats.three_state.models import NAMES, model_of, plain_laws


def log_probability(model, reported, state, left, right):
    laws = model.laws(model.working(np.array(reported)), model.design(np.ones((1, 1))))
    return finding(laws, state, np.array([left]), np.array([right - left]), FINE).value[0]


def test_hard_weibull_cases_match_thirty_digit_integration(shared):
    with (shared / "reference/three-state-terms.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    assert len(rows) == 12
    for case, *cells in rows:
        *parameters, left, right, state_1, state_2 = map(float, cells)
        parameters[0], parameters[3] = np.log(parameters[0]), np.log(parameters[3])
        model = model_of("weibull", "weibull")
        found = [log_probability(model, parameters, state, left, right) for state in (1, 2)]
        assert found == pytest.approx([state_1, state_2], abs=1e-6), case


@pytest.mark.parametrize("second_rate", [1e-9, 0.3, 50, 1e9, 1e40])
def test_two_exponentials_match_algebra(second_rate):
    rate, left, right = 0.1, 2.0, 7.0
    gap = np.exp(-rate * (right - left)) - np.exp(-second_rate * (right - left))
    expected = np.log(rate / (second_rate - rate) * gap) - rate * left
    parameters = [np.log(rate), 0, np.log(second_rate), 0]
    found = log_probability(model_of("exponential", "exponential"), parameters, 1, left, right)
    assert found == pytest.approx(expected, abs=1e-8)


def random_parameters(name, rng):
    shape, location, slope = rng.uniform(-2.2, 1.6), rng.uniform(0.5, 4), rng.normal()
    own = {
        "exponential": [-location],
        "gompertz": [rng.uniform(-0.6, 0.25), -location - 1],
        "lognormal": [location, -shape],
    }
    return [*own.get(name, [shape, location + max(shape, 0)]), slope]


@pytest.mark.parametrize(("first", "second"), list(product(NAMES, NAMES)))
def test_every_pair_matches_adaptive_quadrature(first, second):
    rng = np.random.default_rng([NAMES.index(first), NAMES.index(second)])
    for left, indolent in product((0, 0.01, rng.uniform(0, 8)), (False, True)):
        model, right = model_of(first, second, indolent), left + np.exp(rng.uniform(-3, 2.3))
        reported = random_parameters(first, rng) + random_parameters(second, rng)
        reported += [rng.uniform(0.05, 0.95)] * indolent
        *laws, share = plain_laws(model, reported, [1.0])
        for state in (1, 2):
            expected = np.log(plain.probability(*laws, state, left, right, share))
            found = log_probability(model, reported, state, left, right)
            assert found == pytest.approx(expected, abs=1e-6), (reported, left, right, state)


@pytest.mark.parametrize("name", NAMES)
def test_the_two_states_add_up_even_at_the_sharpest_shapes(name):
    rng, model = np.random.default_rng(5), model_of(name, name)
    left = np.where(rng.random(200) < 0.3, 0, rng.uniform(0, 1, 200))
    right = left + rng.uniform(0.01, 1.5, 200)
    for shapes in product((-4, 0, 2), (-4, 0, 5)):
        working = rng.normal(size=model.size)
        working[model.roles % 2 == 1] = shapes[: np.count_nonzero(model.roles % 2)]
        laws = model.laws(working, model.design(rng.normal(size=(200, 1))))
        states = [finding(laws, state, left, right - left, FINE, order=0).value for state in (1, 2)]
        with np.errstate(all="ignore"):
            either = any_finding(laws.first, left, right).value
        # A saturated Gompertz leaves the closed form itself with few digits.
        sound = either > -18
        assert sound.sum() > 30
        assert np.logaddexp(*np.array(states)[:, sound]) == pytest.approx(either[sound], abs=FINE)


def test_an_integral_that_cannot_be_resolved_is_not_a_number():
    def noise(rows, log_time, _):
        return np.random.default_rng(0).normal(size=log_time.shape)

    [block] = integrate(noise, np.ones(1), np.ones(1), FINE)
    assert np.isnan(block.log_integral).all()


@pytest.mark.parametrize("shape", [0.002, 0.4, 1, 3.5, 60, 1090])
@pytest.mark.parametrize("upper", [False, True])
def test_incomplete_gamma_and_its_derivatives_match_scipy(shape, upper):
    x = np.r_[special.gammainccinv(shape, [1e-30, 1e-4, 0.1, 0.5]), shape + 3.99, shape + 4.01]

    def expected(k):
        return np.log((special.gammaincc if upper else special.gammainc)(k, x))

    step = 1e-3 * min(shape, np.sqrt(shape))
    below, middle, above = (expected(shape + move) for move in (-step, 0, step))
    value, slope, curvature = log_tail_with_slopes(shape, np.log(x), upper)
    assert value == pytest.approx(middle, rel=1e-9, abs=1e-11)
    assert slope == pytest.approx((above - below) / (2 * step), rel=1e-5, abs=1e-9)
    assert curvature == pytest.approx((above - 2 * middle + below) / step**2, rel=1e-3, abs=1e-4)


def test_gamma_tails_go_on_past_underflow():
    assert log_tail(2.0, np.log([5000.0]), upper=True) == pytest.approx(np.log(5001) - 5000)
    assert log_tail(2.0, np.array([-2000.0]), upper=False) == pytest.approx(-4000 - np.log(2))
