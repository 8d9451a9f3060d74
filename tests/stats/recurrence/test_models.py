import numpy as np
import pytest
import statsmodels.api as sm
from lifelines.statistics import logrank_test
from scipy import optimize, stats

from interlook.stats.recurrence.log_rank import log_rank_test
from interlook.stats.recurrence.sample import IntervalSample
from interlook.stats.recurrence.strata import cut_scores
from interlook.stats.recurrence.weibull import fit_exponential_rate, fit_weibull
from interlook.stats.recurrence.working_models import fit_cox, fit_logistic

INF = np.inf


def sample_of(*rows):
    left, right, weight = np.array(rows, dtype=float).T
    return IntervalSample(left, right, weight[None])


@pytest.mark.parametrize("effect", [0.5, 6])
def test_working_models_agree_with_statsmodels(effect):
    rng = np.random.default_rng(1)
    x = np.column_stack([rng.lognormal(size=300), rng.normal(size=300), rng.random(300) < 0.3])
    score = effect * (x @ [0.5, 1, -1])
    outcome = rng.logistic(size=300) < score
    time = stats.rankdata(rng.gumbel(size=300) * -1 - score) // 3
    weights = rng.poisson(1, (6, 300))
    logistic, cox = fit_logistic(x, outcome, weights * 1.0), fit_cox(x, time, weights * 1.0)
    assert not (logistic.separated | cox.separated).any()
    for index, row in enumerate(weights):
        rows = np.arange(300).repeat(row)
        expected = sm.Logit(outcome[rows], sm.add_constant(x[rows])).fit(disp=False)
        assert [logistic.intercept[index], *logistic.slopes[index]] == pytest.approx(
            expected.params, rel=1e-4
        )
        assert logistic.slope_se(index) == pytest.approx(expected.bse[1:], rel=1e-4)
        expected = sm.PHReg(time[rows], x[rows], ties="breslow").fit()
        assert cox.slopes[index] == pytest.approx(expected.params, rel=1e-4)
        assert cox.slope_se(index) == pytest.approx(expected.bse, rel=1e-4)


@pytest.mark.parametrize("subjects", [12, 5000])
def test_one_subject_alone_in_a_category_is_separation(subjects):
    x = np.column_stack([np.arange(subjects) % 3, np.arange(subjects) == 0])
    weights = np.ones((2, subjects))
    weights[1, 0] = 0
    for fit in (
        fit_logistic(x, np.arange(subjects) % 2 == 0, weights),
        fit_cox(x, np.arange(subjects, dtype=float), weights),
    ):
        assert fit.separated.tolist() == [True, False]
        assert fit.constant[:, 1].tolist() == [False, True]
        assert fit.slopes[0, 1] > 0 == fit.slopes[1, 1]


@pytest.mark.parametrize("groups", [2, 3, 4, 10])
def test_cut_points_are_quantiles_of_the_rows_repeated(groups):
    rng = np.random.default_rng(groups)
    scores, weights = rng.integers(0, 12, (40, 15)) * 1.0, rng.poisson(1, (40, 15))
    cuts, group = cut_scores(scores, weights * 1.0, groups, 0.0)
    for row in range(40):
        repeated = scores[row].repeat(weights[row])
        expected = np.quantile(repeated, np.arange(1, groups) / groups)
        assert cuts[row] == pytest.approx(expected)
        above = np.sum(repeated[:, None] > expected + 1e-9, axis=1)
        assert group[row].repeat(weights[row]).tolist() == above.tolist()


def test_a_weibull_passes_through_the_shares_seen_at_two_times():
    fit = fit_weibull(sample_of((0, 9, 2), (9, INF, 8), (0, 36, 10), (36, INF, 10)), 36)
    assert [*fit.estimate, *fit.se] == pytest.approx([0.5, np.sqrt(0.25 / 20)], rel=1e-6)
    assert fit.shape == pytest.approx(np.log(np.log(0.5) / np.log(0.8)) / np.log(4), rel=1e-6)


@pytest.mark.parametrize("shape", [0.3, 1, 8])
def test_a_weibull_fit_to_every_kind_of_row_agrees_with_a_simplex_search(shape):
    rng = np.random.default_rng(2)
    time, kind = 30 * rng.weibull(shape, 80), np.arange(80) % 5
    left = time * np.choose(kind, [1, 0, 0.8, 0.7, 1 - 1e-6])
    right = time * np.choose(kind, [1, 1.2, INF, 1.3, 1])

    def loss(logs):
        curve = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        short = (kind == 0) | (kind == 4)
        return -np.log(np.where(short, curve.pdf(time), curve.sf(left) - curve.sf(right))).sum()

    best = optimize.minimize(loss, [np.log(shape), 3.4], method="Nelder-Mead", tol=1e-7)
    fit = fit_weibull(IntervalSample(left, right, np.ones((1, 80))), 25)
    assert [*fit.shape, *fit.scale] == pytest.approx(np.exp(best.x), rel=1e-5)
    assert fit.estimate == pytest.approx(1 - np.exp(-((25 / fit.scale) ** fit.shape)))


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([(0, 36, 4), (36, INF, 6)], id="one visit"),
        pytest.param([(12, INF, 4), (36, INF, 6)], id="no recurrence"),
        pytest.param([(0, 12, 4), (0, 36, 6)], id="nobody clear"),
        pytest.param([(10, INF, 4), (15, 30, 6)], id="a step fits"),
        pytest.param([(0, 9, 6), (9, INF, 4), (0, 36, 4), (36, INF, 6)], id="falling shares"),
        pytest.param([(0, 32, 40), (32, INF, 60), (0, 32.1, 45), (32.1, INF, 55)], id="too narrow"),
    ],
)
def test_a_shape_that_the_data_cannot_show_is_not_fitted(rows):
    assert not fit_weibull(sample_of(*rows), 36).identified[0]


def test_the_exponential_rate_in_closed_form():
    assert fit_exponential_rate(sample_of((0, 9, 1), (9, INF, 3)), 36) == pytest.approx(
        np.log(4 / 3) / 9
    )
    assert fit_exponential_rate(sample_of((2, 2, 1), (5, 5, 1), (9, INF, 1)), 36) == pytest.approx(
        1 / 8
    )
    assert fit_exponential_rate(sample_of((9, INF, 3)), 36) == 0
    assert fit_exponential_rate(sample_of((0, 9, 3)), 36) == INF


def test_on_right_censored_data_the_log_rank_scores_are_the_ordinary_ones():
    rng = np.random.default_rng(3)
    arm = np.arange(400) % 2
    time, event = np.ceil(rng.exponential(20 + 6 * arm)), rng.random(400) < 0.7
    test = log_rank_test(time, np.where(event, time, INF), arm)
    expected = sum(arm[time >= t].mean() for t in time[event])
    assert test.excess == pytest.approx(np.array([-1, 1]) * (arm[event].sum() - expected))
    ordinary = logrank_test(time[arm == 0], time[arm == 1], event[arm == 0], event[arm == 1])
    assert test.chi_square == pytest.approx(ordinary.test_statistic, rel=0.1)


def test_with_one_visit_the_log_rank_test_is_the_chi_square_test():
    table = np.array([[10, 30], [18, 22], [9, 11]])
    arm, clear = np.divmod(np.arange(6).repeat(table.ravel()), 2)
    test = log_rank_test(36.0 * clear, np.where(clear, INF, 36), arm)
    pearson = stats.chi2_contingency(table).statistic
    assert test.chi_square == pytest.approx(pearson * 99 / 100)
    assert test.p_value == pytest.approx(np.exp(-test.chi_square / 2))


def test_the_log_rank_test_follows_a_chain_of_near_ties():
    arm, times = np.array([0, 1, 0, 1]), np.array([[0, 36, 36, 36], [36, 36, 36, INF]])
    nudged = times * (1 + 1e-8 * np.array([[0, 0, 2, 1], [1, 2, 2, 0]]))
    assert log_rank_test(*nudged, arm).chi_square == log_rank_test(*times, arm).chi_square > 0


def test_a_replicate_with_nobody_in_it_leaves_the_others_cut_points_alone():
    scores, weights = np.tile([3.0, 1.0, 2.0], (2, 1)), np.array([[0.0, 0, 0], [2, 1, 1]])
    cuts, group = cut_scores(scores, weights, 2, 0.0)
    assert cuts[1].tolist() == [2.5]
    assert group[1].tolist() == [1, 0, 0]
