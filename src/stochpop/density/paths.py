"""How a fitted model's coefficients moved over time, and what it left unexplained."""

from typing import Any

import numpy as np
import pandas as pd

from stochpop.core.fit import Estimates
from stochpop.core.series import CountSeries
from stochpop.core.types import Floats
from stochpop.density import search
from stochpop.density.design import SIZE, X0, Design, design, require_transitions, scored
from stochpop.density.family import look_up
from stochpop.density.plans import SMALL, WALKING
from stochpop.density.simulation import settings
from stochpop.tables import Counts, as_series


def coordinates(laid_out: Design, fit: Estimates) -> Floats:
    """Where a fit lies in the space that `plans` describes."""
    model = look_up(fit.model)
    pair = slice(1, 3) if model.means == 3 else slice(0, 2)
    table, sizes = settings(model, fit.params)[pair], laid_out.scales[int(model.ricker), SIZE, pair]
    levels = np.log1p((table[:, 2] * sizes) ** 2 / fit.params["sigma2"] / SMALL)
    angles = [WALKING if phi == 1 else np.arctanh(phi) for phi in table[:, 1]]
    return np.column_stack([levels, angles]).ravel()


def whitened(series: CountSeries, fit: Estimates) -> tuple[Floats, Floats]:
    """The regressors and growth rates after the filter has made their errors independent."""
    model, laid_out, sd = look_up(fit.model), design(series.logs), fit.params["sigma2"] ** 0.5
    data = search.problem(laid_out, model.means, model.ricker, errors=True)
    search.logliks(coordinates(laid_out, fit)[None], data, np.empty(1))
    errors = data[-1][data[0][:, X0] == 1] / sd
    return errors[:, : model.means], errors[:, 3]


def standardised_residuals(series: CountSeries, fit: Estimates) -> Floats:
    """One-step prediction errors over their standard deviations; NaN where not scored."""
    x, y = whitened(series, fit)
    residuals = np.full(len(series.logs), np.nan)
    residuals[scored(series.logs)] = y - x @ np.linalg.lstsq(x, y)[0]
    return residuals


class _Smoother:
    """statsmodels' smoother of the deviations, in units that make regressors and noise size one."""

    def __init__(self, series: CountSeries, fit: Estimates, last: int) -> None:
        model, t = look_up(fit.model), scored(series.logs)
        f = np.exp(series.logs) if model.ricker else series.logs
        x, y = np.zeros((last - t[0] + 1, 3)), np.full(last - t[0] + 1, np.nan)
        x[t - t[0]] = np.column_stack([np.ones(len(t)), f[t - 1], f[t - 2]])
        y[t - t[0]] = series.logs[t] - series.logs[t - 1]
        x, sd = x[:, : model.means], fit.params["sigma2"] ** 0.5
        size = np.maximum(np.sqrt(np.mean(x**2, axis=0)), 1e-300)
        self.mean, self.phi, step, start = settings(model, fit.params)[: model.means].T
        self.unit, self.x, self.rates = sd / size, x / size, (y - x @ self.mean) / sd
        self.step, self.start = step / self.unit, start / self.unit

    def run(self, *columns: Floats) -> Any:
        """Smooth the columns end to end, starting afresh at each: one run costs less than many."""
        from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

        size, start = len(self.mean), np.diag((self.phi * self.start) ** 2 + self.step**2)
        last = np.tile(np.arange(len(self.x)) == len(self.x) - 1, len(columns))
        smoother = KalmanSmoother(1, size, tolerance=0)
        smoother.bind(np.where(np.isnan(self.rates), np.nan, columns).ravel())
        smoother["design"] = np.tile(self.x.T, len(columns))[None]
        smoother["obs_cov"], smoother["selection"] = np.eye(1), np.eye(size)
        smoother["transition"] = np.diag(self.phi)[..., None] * ~last
        smoother["state_cov"] = np.where(last, start[..., None], np.diag(self.step**2)[..., None])
        smoother.initialize_known(np.zeros(size), start)
        return smoother.smooth()


def last_deviations(series: CountSeries, fit: Estimates) -> tuple[Floats, Floats]:
    """The mean and covariance of the deviations at the end of the series."""
    smoother = _Smoother(series, fit, len(series.logs) - 1)
    run, unit = smoother.run(smoother.rates), smoother.unit
    return run.filtered_state[:, -1] * unit, run.filtered_state_cov[:, :, -1] * np.outer(unit, unit)


def _filter_the_means_too(run: Any, n: int) -> tuple[Floats, Floats]:
    """What a diffuse start adds to each filtered coefficient, and to its variance.

    The means are estimated afresh at each time, by a regression among the errors so far. Both
    results are NaN until there have been enough transitions for that.
    """
    errors = np.nan_to_num(run.standardized_forecasts_error[0]).reshape(-1, n)
    of_rates, of_x, size = errors[0], errors[1:].T, len(errors) - 1
    states = run.filtered_state[:, n:].reshape(size, size, n)
    shifts, variances = np.full((2, size, n), np.nan)
    for t in range(n):
        x, y = of_x[: t + 1], of_rates[: t + 1]
        if np.linalg.matrix_rank(x) == size:
            weights = (np.eye(size) - states[:, :, t]) @ np.linalg.pinv(x)
            shifts[:, t], variances[:, t] = weights @ y, (weights**2).sum(axis=1)
    return shifts, variances


def series_paths(series: CountSeries, fit: Estimates) -> pd.DataFrame:
    first, last = scored(series.logs)[[0, -1]]
    table: dict[str, Floats] = {}
    if "a" in fit.params:
        smoother = _Smoother(series, fit, last)
        # The smoother is linear, so smoothing a regressor shows how an error in its mean carries.
        run, (n, size) = smoother.run(smoother.rates, *smoother.x.T), smoother.x.shape
        errors = np.nan_to_num(run.standardized_forecasts_error[0, n:]).reshape(size, n)
        of_means = np.linalg.pinv(errors @ errors.T)
        shifts, doubts = np.zeros((2, size, n))
        if getattr(fit, "start", "fixed") == "diffuse":  # bare `Estimates` have no start
            shifts, doubts = _filter_the_means_too(run, n)
        for i, (name, mean, unit) in enumerate(
            zip("abc", smoother.mean, smoother.unit, strict=False)
        ):
            carried = np.eye(size)[i] - run.smoothed_state[i, n:].reshape(size, n).T
            variance = run.smoothed_state_cov[i, i, :n] + (carried @ of_means * carried).sum(axis=1)
            table[name] = mean + unit * run.smoothed_state[i, :n]
            table[f"{name}_sd"] = unit * np.sqrt(np.maximum(variance, 0))
            table[f"{name}_filtered"] = mean + unit * (run.filtered_state[i, :n] + shifts[i])
            filtered = run.filtered_state_cov[i, i, :n] + doubts[i]
            table[f"{name}_filtered_sd"] = unit * np.sqrt(np.maximum(filtered, 0))
    return pd.DataFrame(table, pd.Index(series.times[first : last + 1], name="time"))


def coefficient_paths(counts: Counts, fit: Estimates, *, add: float = 0.0) -> pd.DataFrame:
    """Each coefficient at the end of each transition, with its standard deviation.

    ``b`` and ``b_sd`` are smoothed: they use the whole series, and allow for error in the fitted
    means. ``b_filtered`` and ``b_filtered_sd`` use the counts so far, and take the means as known;
    after a diffuse start they estimate the means from those counts too, and are NaN until they can.
    Both take the fitted variances as known. The same holds for ``a`` and ``c``.
    """
    series = as_series(counts).plus(add)
    require_transitions(series)
    return series_paths(series, fit)


def mean_slope(series: CountSeries, fit: Estimates) -> float | None:
    """b + c, averaged over the series: below zero for regulation, above for its inverse."""
    if "b" not in fit.params:
        return None
    if "b=walk" in fit.model:  # then b is only where the slope started
        return float(series_paths(series, fit).b.mean())
    return fit.params["b"] + fit.params.get("c", 0.0)
