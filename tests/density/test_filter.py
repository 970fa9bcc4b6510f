"""Likelihoods, paths and residuals against statsmodels and dense linear algebra."""

import numpy as np
import pytest
import statsmodels.api as sm
from reference_model import ReferenceModel
from scipy import stats

from stochpop import data, density
from stochpop.density.stability import cusumsq_limit

TRUTH = {"a": 2.0, "b": -0.5, "sigma2": 0.05, "var_a": 0.1, "var_b": 0.01, "phi_a": 0.7}
COUNTS = density.simulate("gompertz(a=ar1,b=random)", TRUTH, 45, seed=0).counts[0]
COUNTS[[1, 20, 31, 32]] = np.nan
FITS = density.fit_all(COUNTS)


def deviation_covariance(how, params, name, steps):
    t = np.arange(1, steps + 1)
    if how == "walk":
        return params[f"var_{name}"] * np.minimum.outer(t, t)
    phi = params.get(f"phi_{name}", 0.0)
    return params[f"var_{name}"] * phi ** np.abs(np.subtract.outer(t, t)) / (1 - phi**2)


def dense(fit):
    """Regressors, rates, which are scored, each deviation's covariance, and the rates' own."""
    model = ReferenceModel(COUNTS, fit.model)
    y = model.endog[:, 0]
    each = {v: deviation_covariance(how, fit.params, v, len(y)) for v, how in model.varies.items()}
    total = fit.params["sigma2"] * np.eye(len(y))
    for v, covariance in each.items():
        total += covariance * np.outer(*[model.x[:, "abc".index(v)]] * 2)
    seen = np.isfinite(y)
    return model.x[seen, : len(model.means)], y[seen], seen, each, total[np.ix_(seen, seen)]


@pytest.mark.parametrize("name", density.MODELS)
def test_likelihood_is_statsmodels_and_a_dense_normals(name):
    fit, model = FITS[name], ReferenceModel(COUNTS, name)
    assert sorted(fit.params) == sorted(model.param_names) and fit.k == len(fit.params)
    params = np.array([fit.params[key] for key in model.param_names])
    assert fit.loglik == pytest.approx(model.loglike(params), abs=1e-8)
    x, y, _, _, covariance = dense(fit)
    normal = stats.multivariate_normal(x @ params[: x.shape[1]], covariance)
    assert fit.loglik == pytest.approx(normal.logpdf(y), abs=1e-8)
    assert density.fit(COUNTS, name) == fit


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["exponential(a=ar1)", "ricker(a=walk,b=random)", "gompertz(b=ar1)"]
)
def test_statsmodels_finds_no_higher_peak(name):
    assert ReferenceModel(COUNTS, name).fit(disp=False).llf < FITS[name].loglik + 1e-3


@pytest.mark.parametrize(
    "name", ["gompertz(b=ar1)", "ricker(a=walk,b=random)", "gompertz2(b=random)"]
)
def test_smoothed_slope_is_the_best_linear_predictor(name):
    fit = FITS[name]
    x, y, seen, each, covariance = dense(fit)
    inverse, cross = np.linalg.inv(covariance), each["b"][:, seen] * x[:, 1]
    of_means = np.linalg.inv(x.T @ inverse @ x)
    means = of_means @ x.T @ inverse @ y
    carried = np.eye(x.shape[1])[1] - cross @ inverse @ x
    variance = np.diag(each["b"] - cross @ inverse @ cross.T + carried @ of_means @ carried.T)
    paths = density.coefficient_paths(COUNTS, fit)
    assert paths.b.to_numpy() == pytest.approx(means[1] + cross @ inverse @ (y - x @ means))
    assert paths.b_sd.to_numpy() == pytest.approx(np.sqrt(variance), rel=1e-5)
    assert paths.b_filtered.iloc[-1] == pytest.approx(paths.b.iloc[-1])


def test_recursive_residuals_and_cusums_are_statsmodels():
    x = np.log(data.lynx().to_numpy())
    theirs = sm.RecursiveLS(np.diff(x)[1:], sm.add_constant(np.c_[x[1:-1], x[:-2]])).fit()
    ours = density.stability(data.lynx(), "gompertz2")
    m = len(ours)
    assert ours.residual.to_numpy() == pytest.approx(theirs.resid_recursive[3:], abs=1e-7)
    assert ours.cusum.to_numpy() == pytest.approx(theirs.cusum, abs=1e-6)
    assert ours.cusumsq.to_numpy() + np.arange(1, m + 1) / m == pytest.approx(theirs.cusum_squares)
    assert ours.cusum_limit.iloc[-1] == pytest.approx(3 * 0.948 * m**0.5)
    low, high = theirs._cusum_squares_significance_bounds(0.05)
    assert ours.cusumsq_limit.iloc[0] == pytest.approx((high - low)[0] / 2, rel=0.02)


def test_cusumsq_limit_in_the_case_with_a_closed_form():
    assert cusumsq_limit(2) == pytest.approx(stats.beta.ppf(0.975, 0.5, 0.5) - 0.5, abs=3e-4)


def test_ricker_is_least_squares():
    x, y, *_ = dense(FITS["ricker"])
    theirs = sm.OLS(y, x).fit()
    assert list(FITS["ricker"].params.values()) == pytest.approx(
        [*theirs.params, theirs.ssr / len(y)]
    )
    assert FITS["ricker"].sic == pytest.approx(theirs.bic + np.log(len(y)))
    aicc = sm.tools.eval_measures.aicc(theirs.llf, len(y), 3)
    assert FITS["ricker"].aicc == pytest.approx(aicc)
