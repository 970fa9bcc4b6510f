"""What must hold for any table, and at the edges. All data here are made up."""

import json

import numpy as np
import pytest
from scipy import stats

from stochpop import InputError, survival


def random_table(seed):
    rng = np.random.default_rng(seed)
    years = rng.integers(4, 14)
    n = np.ceil(10 ** rng.uniform(0, rng.choice([1, 2, 6]), years)).astype(int)
    precision, mean = 10 ** rng.uniform(-0.5, 4), rng.uniform(0.05, 0.95)
    return n, rng.binomial(n, rng.beta(mean * precision, (1 - mean) * precision, years))


@pytest.mark.parametrize("seed", range(25))
def test_a_nested_model_never_beats_its_parent(seed):
    result = survival.analyse(*random_table(seed), bootstrap=0)
    assert result.ratio_tests
    for test in result.ratio_tests:
        assert result.models[test.alternative].loglik >= result.models[test.null].loglik - 1e-8
    low, high = result.variance_interval
    assert 0 <= low <= result.models["beta-binomial"].params["variance"] <= high <= 0.25
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("seed", range(10))
def test_row_order_and_which_fate_is_counted_do_not_matter(seed):
    n, m = random_table(seed)
    order = np.random.default_rng(seed).permutation(len(n))
    for model in survival.MODELS:
        loglik = survival.fit(n, m, model).loglik
        assert survival.fit(n[order], m[order], model).loglik == pytest.approx(loglik, abs=1e-4)
        assert survival.fit(n, n - m, model).loglik == pytest.approx(loglik, abs=1e-4)
    both = [survival.analyse(n[rows], m[rows], bootstrap=19) for rows in (order, slice(None))]
    assert both[0].to_dict() == both[1].to_dict()


@pytest.mark.parametrize("seed", range(25))
def test_no_variance_on_a_grid_beats_the_fit(seed):
    n, m = random_table(seed)
    profile = survival.profile_loglik(n, m, [0, *np.geomspace(1e-9, 0.25, 40)])
    assert survival.fit(n, m, "beta-binomial").loglik >= profile.max() - 1e-6


def test_zero_variance_is_reached_exactly():
    result = survival.analyse([20, 40, 30], [10, 20, 15], bootstrap=99)
    assert result.models["beta-binomial"].params["variance"] == 0
    assert result.variance_interval[0] == 0 < result.variance_interval[1]
    assert (result.best, result.bootstrap_ratio_test.p_value) == ("binomial", 1)


@pytest.mark.parametrize("share", [0, 1])
def test_one_fate_for_all(share):
    n = np.array([5, 9, 14, 3])
    result = survival.analyse(n, share * n, bootstrap=19)
    assert [fit.loglik for fit in result.models.values()] == pytest.approx([0] * 6, abs=1e-9)
    assert result.models["beta-binomial"].params["mean"] == share
    assert (result.g_test.statistic, result.g_test.p_value) == (0, 1)
    assert "no-information" in result.warnings[0]


def test_all_or_none_years_are_coin_tosses():
    fit = survival.fit([10, 20, 30, 40], [10, 0, 30, 40], "beta-binomial")
    assert (fit.params["mean"], fit.params["variance"]) == (0.75, 0.75 * 0.25)
    assert fit.loglik == pytest.approx(3 * np.log(0.75) + np.log(0.25))


def test_cohorts_of_one_say_nothing_about_the_variance():
    result = survival.analyse([1] * 6, [1, 0, 1, 1, 0, 1], bootstrap=19)
    assert result.models["beta-binomial"].params["variance"] == 0
    assert result.variance_interval == (0, 0.25)
    assert "dd-binomial" not in result.models


def test_with_cohorts_of_a_million_the_fit_is_that_of_the_shares():
    shares = np.array([0.31, 0.52, 0.44, 0.61, 0.38, 0.47])
    alpha, beta, *_ = stats.beta.fit(shares, floc=0, fscale=1)
    params = survival.fit([10**6] * 6, np.round(shares * 10**6), "beta-binomial").params
    assert (params["mean"], params["variance"]) == pytest.approx(
        stats.beta.stats(alpha, beta), 1e-3
    )


def test_an_empty_year_is_left_out_of_the_correction():
    result = survival.analyse([30, 0, 30, 30], [5, 0, 25, 15], bootstrap=0)
    params = result.models["beta-binomial"].params
    assert result.n == 3
    assert params["corrected_variance"] == pytest.approx(params["variance"] * 1.5)


def test_subsets_find_the_odd_year():
    assert survival.homogeneous_subsets([100] * 5, [50, 52, 10, 49, 51]) == [(2,)]
    assert survival.homogeneous_subsets([100] * 3, [50, 52, 49]) == [()]


@pytest.mark.parametrize(
    ("n", "m", "cause"),
    [
        ([10, 0, 10], [3, 0, 11], "entry 3 has 11 survivors out of n = 10"),
        ([10, 10], [0.3, 0.5], "not fractions"),
        ([10, -1], [3, 0], "negative"),
        ([10, np.nan], [3, 3], "missing"),
        ([10], [3], "at least 2 years"),
        ([10, 10], [3], "shape"),
        (["ten", 10], [3, 3], "numbers only"),
    ],
)
def test_bad_tables_name_the_cause(n, m, cause):
    with pytest.raises(InputError, match=cause):
        survival.analyse(n, m)


def test_models_that_are_not_nested_are_refused():
    with pytest.raises(InputError, match="not a special case"):
        survival.bootstrap_ratio_test([9, 20, 14], [3, 9, 9], "dd-binomial", "beta-binomial")


def test_the_summary_does_not_mislead_on_odd_tables():
    def summary(n, m):
        return " ".join(survival.analyse(n, m, bootstrap=199).conclusion())

    assert "disagree" in summary([1000, 1000, *[2] * 6], [500, 500, *[0, 2] * 3])
    assert "corrected" not in summary([10, 20], [0, 20])
    assert "b = " not in summary([20, 21, 22, 23, 24], [20, 21, 22, 23, 0])
