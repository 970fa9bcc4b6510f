"""Against Kendall's printed tables."""

import pytest

from stochpop import data, survival

BIRDS = {name: (rows.n, rows.survivors) for name, rows in data.woodpeckers().groupby("group")}


@pytest.mark.parametrize(
    ("group", "model", "loglik", "params"),
    [
        ("juveniles", "beta-binomial", -23.627, {"mean": 0.395, "variance": 0.012}),
        ("juveniles", "binomial", -26.945, {"mean": 0.401}),
        ("adults", "dd-beta-binomial", -23.946, {"a": 2.359, "b": -0.046, "variance": 0.001}),
        ("adults", "dd-binomial", -24.017, {"a": 2.388, "b": -0.046}),
        ("adults", "beta-binomial", -26.303, {"mean": 0.576, "variance": 0.006}),
        ("adults", "binomial", -27.827, {"mean": 0.572}),
        ("adults", "catastrophe", -25.968, {"p0": 0.622, "pf": 0.457, "c": 0.274}),
        ("adults", "dd-catastrophe", -24.017, {"a": 2.388, "b": -0.046, "c": 0}),
    ],
)
def test_tables_3_and_4(group, model, loglik, params):
    fit = survival.fit(*BIRDS[group], model, bad_years_worse=True)
    assert fit.loglik == pytest.approx(loglik, abs=0.001)
    assert {name: fit.params[name] for name in params} == pytest.approx(params, abs=0.001)


def test_the_printed_catastrophe_fit_is_not_the_highest():
    fit = survival.fit(*BIRDS["adults"], "dd-catastrophe")
    assert fit.loglik == pytest.approx(-23.989, abs=0.001)
    assert "not-a-catastrophe" in fit.warnings[0]


def test_raw_variances():
    assert survival.survivorship_variance(*BIRDS["juveniles"]) == pytest.approx(0.0190, abs=5e-5)
    assert survival.survivorship_variance(*BIRDS["adults"]) == pytest.approx(0.0111, abs=5e-5)


def test_likelihood_ratios():
    tests = survival.analyse(*BIRDS["adults"], bootstrap=0).ratio_tests
    ours = [test.p_value for test in tests if (test.df, test.null) != (2, "dd-binomial")]
    assert ours == pytest.approx([0.081, 0.006, 0.156, 0.030, 0.706, 0.048], abs=0.0015)


def test_a_row_of_table_1():
    fits = survival.fit_batch(*survival.simulate(0.5, 0.03, seed=0))
    error = fits.variance.std() * (2 / 1000) ** 0.5
    assert fits.variance.mean() == pytest.approx(0.0256, abs=3 * error)
