"""The exact test, against a list of every possible table."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from stochpop import InputError, survival


def enumerated(n, m, near_tie=0.0):
    """`near_tie` is a share of the distance from the observed table to the likeliest."""
    pooled = sum(m) / sum(n)
    years = [stats.binom.logpmf(np.arange(size + 1), size, pooled) for size in n]
    logs = reduce(np.add.outer, years)
    observed = logs[tuple(m)]
    return np.exp(logs[logs <= observed + near_tie * (logs.max() - observed) + 1e-9]).sum()


@pytest.mark.parametrize(
    ("n", "m"),
    [
        ([2, 2], [0, 2]),
        ([6, 6, 6], [1, 3, 5]),  # many ties
        ([5, 9, 1, 7], [0, 6, 0, 7]),
        ([10, 10], [5, 5]),  # the likeliest table
        ([3, 3], [1, 2]),  # one of four likeliest
        ([40, 40], [0, 40]),  # P is 2 to the power of −78
    ],
)
def test_small_tables_are_those_of_enumeration(n, m):
    assert survival.exact_test(n, m) == pytest.approx(enumerated(n, m), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_the_grid_errs_only_by_counting_near_ties(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(5, 30, 4)
    m = rng.binomial(n, rng.uniform(0.1, 0.7, 4))
    least, most = enumerated(n, m), enumerated(n, m, near_tie=4 / 10_000)
    assert least * (1 - 1e-9) <= survival.exact_test(n, m) <= most * (1 + 1e-9)


def test_large_cohorts_give_chi_squared_with_no_degree_of_freedom_lost():
    n, m = np.full(5, 100_000), np.array([50_200, 49_750, 50_100, 49_800, 50_150])
    limit = stats.chi2.sf(survival.g_test(n, m).statistic, 5)
    assert survival.exact_test(n, m) == pytest.approx(limit, rel=0.01)


def test_rows_are_studies_and_fates_are_interchangeable():
    n, m = survival.simulate(0.3, 0.01, replicates=5)
    singly = [survival.exact_test(a, a - b) for a, b in zip(n, m, strict=True)]
    assert survival.exact_test(n, m) == pytest.approx(singly, rel=1e-3)


def test_one_fate_for_all_is_no_evidence():
    assert survival.exact_test([4, 9], [0, 0]) == survival.exact_test([4, 9], [4, 9]) == 1


@pytest.mark.parametrize(
    ("n", "m", "message"), [([4, 9], [5, 0], "5 survivors"), ([200_000, 9], [5, 0], "use g_test")]
)
def test_bad_input_is_refused(n, m, message):
    with pytest.raises(InputError, match=message):
        survival.exact_test(n, m)
