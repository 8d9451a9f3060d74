import pytest

from tests.analyses.recurrence.trials import (
    EVERY_METHOD,
    OPTIONS,
    bootstrap,
    estimate,
    random_trial,
)
from tests.analyses.runs import codes, values


def test_one_request_gives_every_method_with_its_odds_ratio():
    columns, options = (
        random_trial(1, 400),
        OPTIONS | {"methods": EVERY_METHOD, "reference_arm": "A"},
    )
    quick, result = estimate(columns, **options), bootstrap(columns, replicates=150, **options)
    assert values(result) == values(quick)
    for row, analytic in zip(result.estimates, quick.estimates, strict=True):
        assert row.ci_lower < row.estimate < row.ci_upper
        assert (row.reason, row.bounds) == (None, analytic.bounds)
        assert analytic.se is None or row.se == pytest.approx(analytic.se, rel=0.25)
    ratios = [row for row in result.comparisons if row.measure == "odds_ratio"]
    assert [row.method for row in ratios] == EVERY_METHOD
    assert all(
        row.ci_lower < row.estimate < row.ci_upper and 0 < row.p_value <= 1 for row in ratios
    )
    assert codes(result) - codes(quick) >= {"npmle_bootstrap"}
    assert codes(quick) - codes(result) == {"analytic_se"}


@pytest.mark.parametrize("interval", ["percentile", "bca"])
def test_separation_and_empty_strata_in_resamples_sink_nothing(interval):
    options = OPTIONS | {"methods": EVERY_METHOD, "replicates": 100, "interval": interval}
    result = bootstrap(random_trial(2, 24), **options)
    assert "separation" in codes(result)
    assert result.bootstrap.failed_resamples == 0
    assert all(row.se > 0 for row in result.estimates)


def test_resamples_with_no_complete_case_are_counted():
    columns = random_trial(3, 20)
    columns |= {"left": [0, 36] * 10, "right": [36, None] * 10, "site": ["x", "x", *[None] * 18]}
    del columns["first_visit"]
    [row] = bootstrap(columns, methods=["wkm"], strata=["site"], pooled=True).estimates
    assert row.failed_resamples / 2000 == pytest.approx(0.9**20, abs=0.025)
