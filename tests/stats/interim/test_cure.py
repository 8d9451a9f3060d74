import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from interlook.stats.interim import cure
from interlook.stats.interim.families import FAMILIES
from interlook.stats.risk_table import risk_table

LAWS = {
    "exponential": lambda scale, shape: (stats.expon, {"scale": scale}),
    "weibull": lambda scale, shape: (stats.weibull_min, {"c": shape, "scale": scale}),
    "lognormal": lambda scale, shape: (stats.lognorm, {"s": 1 / shape, "scale": scale}),
    "loglogistic": lambda scale, shape: (stats.fisk, {"c": shape, "scale": scale}),
}


def trial(seed, size=80, share=0.5):
    rng = np.random.default_rng(seed)
    onset = np.where(rng.random(size) < share, 30 * rng.weibull(1.3, size), np.inf)
    seen = np.minimum(rng.uniform(0, 130, size), 65)
    return np.minimum(onset, seen), onset <= seen


def plain_model(name, time, event):
    """The likelihood and θ F(65) as they are written down, in θ, log scale and log shape."""

    def law(p):
        return LAWS[name](np.exp(p[1]), np.exp(p[2]) if len(p) > 2 else 1)

    def log_likelihood(p):
        dist, args = law(p)
        with_event = np.log(p[0]) + dist.logpdf(time[event], **args)
        return with_event.sum() + np.log1p(-p[0] * dist.cdf(time[~event], **args)).sum()

    return log_likelihood, lambda p: p[0] * law(p)[0].cdf(65, **law(p)[1])


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("seed", "share"), [(1, 0.5), (2, 0.2), (3, 1.0), (4, 0.9)])
def test_matches_a_plain_fit_and_its_numerical_delta_method(name, seed, share):
    time, event = trial(seed, share=share)
    log_likelihood, proportion = plain_model(name, time, event)
    size = 2 + FAMILIES[name].has_shape
    # A simplex sticks on bounds, so it searches over an angle whose squared sine is θ.
    plain = optimize.minimize(
        lambda p: -log_likelihood([np.sin(p[0]) ** 2, *p[1:]]),
        [0.8, 3.4, 0.1][:size],
        method="Nelder-Mead",
        tol=1e-7,
    )
    plain.x[0] = round(np.sin(plain.x[0]) ** 2, 9)
    fit = cure.fit_cure(risk_table(time, event), 65, FAMILIES[name])
    assert fit.log_likelihood == pytest.approx([-plain.fun], abs=1e-6)
    free = slice(int(plain.x[0] == 1), None)
    gradient = approx_fprime(plain.x, proportion, centered=True).ravel()[free]
    information = -approx_hess3(plain.x, log_likelihood)[free, free]
    estimate, se = fit.at(65)
    assert estimate == pytest.approx([proportion(plain.x)], abs=1e-5)
    assert se == pytest.approx(
        [np.sqrt(gradient @ np.linalg.solve(information, gradient))], rel=1e-3
    )


def test_without_cure_the_exponential_rate_is_events_over_exposure():
    # The event at 12 is past the horizon, so it counts as censored at 10.
    time, event = np.array([0, 2, 5, 7, 12.0]), np.array([1, 1, 0, 1, 1], dtype=bool)
    estimate, se = cure.fit_cure(risk_table(time, event), 10, FAMILIES["exponential"], False).at(10)
    hazard = 10 * 3 / 24
    assert estimate == pytest.approx([1 - np.exp(-hazard)])
    assert se == pytest.approx([np.exp(-hazard) * hazard / np.sqrt(3)])


def test_a_maximum_with_everyone_susceptible_is_found_exactly():
    time, event = np.array([6, 7, 8, 9, 10.0]), np.array([1, 1, 1, 1, 0], dtype=bool)
    fit = cure.fit_cure(risk_table(time, event), 10, FAMILIES["exponential"])
    assert fit.susceptible_share.tolist() == [1]
    assert fit.scale == pytest.approx([10])


@pytest.mark.parametrize(
    ("time", "event", "reason"),
    [
        ([1, 2, 3], [0, 0, 0], cure.NO_EVENT),
        ([2, 2, 3], [1, 1, 0], cure.ONE_EVENT_TIME),
        ([0, 2, 3], [1, 1, 0], cure.EVENT_AT_ZERO),
    ],
)
def test_says_why_it_cannot_fit(time, event, reason):
    table = risk_table(np.array(time, float), np.array(event, bool))
    fit = cure.fit_cure(table, 5, FAMILIES["weibull"])
    assert np.isnan(fit.at(5)).all()
    assert [text for text, rows in fit.reasons.items() if rows[0]] == [reason]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_batch_of_small_trials_all_converge_to_their_own_fits(name):
    time, event = map(np.array, zip(*(trial(seed, 30, 0.4) for seed in range(300)), strict=True))
    batch = cure.fit_cure(risk_table(time, event), 65, FAMILIES[name])
    assert not batch.reasons[cure.NOT_CONVERGED].any()
    for row in range(0, 300, 30):
        alone = cure.fit_cure(risk_table(time[row], event[row]), 65, FAMILIES[name])
        assert np.array(batch.at(65))[:, row] == pytest.approx(np.ravel(alone.at(65)), abs=1e-6)
