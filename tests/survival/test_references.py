"""Against SciPy, statsmodels, exact arithmetic and closed forms."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from stochpop import survival

N, M = np.array([12, 30, 7, 44, 25, 19]), np.array([3, 21, 7, 15, 9, 12])  # made up


def scipy_loglik(n, m, mean, variance):
    precision = mean * (1 - mean) / variance - 1
    return stats.betabinom.logpmf(m, n, mean * precision, (1 - mean) * precision).sum()


@pytest.mark.parametrize("scale", [1, 100, 25_000])
@pytest.mark.parametrize(("mean", "variance"), [(0.5, 0.2), (0.3, 0.01), (0.95, 1e-5)])
def test_likelihood_is_scipys(scale, mean, variance):
    ours = survival.beta_binomial_loglik(N * scale, M * scale, mean, variance)
    assert ours == pytest.approx(scipy_loglik(N * scale, M * scale, mean, variance), abs=1e-7)


@pytest.mark.parametrize("power", [0, 1, 2, 4, 8, 14, 16, 30])
def test_likelihood_is_exact_where_scipy_fails(power):
    theta, mean = Fraction(1, 10**power), Fraction(2, 5)

    def rising(x, k):
        return math.prod(x + i * theta for i in range(k))

    exact = sum(
        math.log(math.comb(n, m) * rising(mean, m) * rising(1 - mean, n - m) / rising(1, n))
        for n, m in zip(N.tolist(), M.tolist(), strict=True)
    )
    variance = float(mean * (1 - mean) * theta / (1 + theta))
    assert survival.beta_binomial_loglik(N, M, 0.4, variance) == pytest.approx(exact, abs=1e-11)


def test_zero_variance_is_the_binomial_and_too_much_is_impossible():
    at_zero, too_much = survival.beta_binomial_loglik(N, M, 0.4, [0, 0.245])
    assert at_zero == pytest.approx(stats.binom.logpmf(M, N, 0.4).sum(), abs=1e-11)
    assert too_much == -np.inf


def test_g_is_scipys_with_williams_correction():
    test = survival.g_test(N, M)
    theirs = stats.chi2_contingency([M, N - M], lambda_="log-likelihood")
    assert (test.uncorrected, test.df) == pytest.approx((theirs.statistic, theirs.dof))
    balanced = survival.g_test([20, 20], [5, 15])  # q = 1 + 3 · 3 / (6 · 40)
    assert balanced.statistic == pytest.approx(balanced.uncorrected / 1.0375)
    assert balanced.p_value == pytest.approx(stats.chi2.sf(balanced.statistic, 1))


def test_logistic_regression_is_statsmodels():
    theirs = sm.GLM(np.c_[M, N - M], sm.add_constant(N), sm.families.Binomial()).fit()
    ours = survival.fit(N, M, "dd-binomial")
    assert [*ours.params.values(), ours.loglik] == pytest.approx([*theirs.params, theirs.llf], 1e-5)


def loglik_of(params, n, m):
    p = special.expit(params["a"] + params["b"] * n) if "a" in params else params["p0"]
    if "c" in params:
        normal, bad = stats.binom.pmf(m, n, p), stats.binom.pmf(m, n, params["pf"])
        return np.log((1 - params["c"]) * normal + params["c"] * bad + 1e-300).sum()
    if params["variance"] >= np.min(p * (1 - p)):
        return -1e6
    return scipy_loglik(n, m, p, params["variance"])


@pytest.mark.parametrize("model", ["dd-beta-binomial", "catastrophe", "dd-catastrophe"])
def test_a_global_search_over_scipy_finds_nothing_higher(model):
    ours = survival.fit(N, M, model)
    assert loglik_of(ours.params, N, M) == pytest.approx(ours.loglik, abs=1e-8)
    box = {"a": (-8, 8), "b": (-0.3, 0.3), "variance": (1e-6, 0.2)}
    theirs = optimize.differential_evolution(
        lambda x: -loglik_of(dict(zip(ours.params, x, strict=True)), N, M),
        [box.get(name, (0, 1)) for name in ours.params],
        seed=0,
        tol=1e-3,
    )
    assert ours.loglik >= -theirs.fun - 1e-6


def test_interval_ends_where_scipys_profile_has_dropped_enough():
    floor = survival.fit(N, M, "beta-binomial").loglik - stats.chi2.ppf(0.9, 1) / 2
    for end in survival.variance_interval(N, M, level=0.9):
        best = optimize.minimize_scalar(
            lambda mean, end=end: -scipy_loglik(N, M, mean, end), bounds=(0.3, 0.7)
        )
        assert -best.fun == pytest.approx(floor, abs=1e-6)


def test_simulated_tests_match_full_enumeration():
    n, m = np.array([4, 6, 5]), np.array([0, 5, 2])
    every = np.array(list(itertools.product(*(range(size + 1) for size in n))))
    sizes = np.broadcast_to(n, every.shape)
    chance = stats.binom.pmf(every, n, m.sum() / n.sum()).prod(axis=1)
    for test, statistics in [
        (survival.monte_carlo_g_test, survival.g_test(sizes, every).statistic),
        (
            survival.bootstrap_ratio_test,
            stats.chi2.isf(survival.fit_batch(sizes, every).p_value, 1),
        ),
    ]:
        ours = test(n, m, replicates=2999, seed=0)
        exact = chance[statistics >= ours.statistic - 1e-6].sum()
        assert ours.p_value == pytest.approx(exact, abs=3 * ours.standard_error)


def test_simulation_has_the_beta_binomial_moments():
    n, m = survival.simulate(0.25, 0.0375, n=[20] * 50, replicates=400, seed=0)
    assert (m.mean(), m.var()) == pytest.approx(stats.betabinom.stats(20, 1, 3), rel=0.03)
    n, _ = survival.simulate(0.5, replicates=200, seed=0)
    assert (n.min(), n.max()) == (10, 50)
