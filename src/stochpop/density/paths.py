"""How a fitted model's coefficients moved over time, and what it left unexplained."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop._types import Floats
from stochpop.density import kalman
from stochpop.density.family import Model, look_up
from stochpop.density.fitting import Fit
from stochpop.density.logseries import LogSeries, log_series
from stochpop.density.simulation import settings


def whitened(data: LogSeries, fit: Fit) -> tuple[Floats, Floats]:
    """The regressors and growth rates after the filter has made their errors independent."""
    model = look_up(fit.model)
    rows, scales = kalman.design(data.logs, model.means, model.ricker)
    table, sd = settings(model, fit.params), fit.params["sigma2"] ** 0.5
    pair = table[1:] if model.means == 3 else table[:2]
    one, two = (
        (phi, (step * size / sd) ** 2, (start * size / sd) ** 2)
        for (_, phi, step, start), size in zip(
            pair, scales[kalman.Z1 : kalman.Z2 + 1, 1], strict=True
        )
    )
    out = np.empty((len(rows), 4))
    kalman.run_filter(rows, one, two, out)
    return out[:, : model.means] / sd, out[:, 3] / sd


def standardised_residuals(data: LogSeries, fit: Fit) -> Floats:
    """One-step prediction errors over their standard deviations; NaN where not scored."""
    x, y = whitened(data, fit)
    residuals = np.full(len(data.logs), np.nan)
    residuals[data.scored] = y - x @ np.linalg.lstsq(x, y)[0]
    return residuals


def _regressors(data: LogSeries, model: Model) -> tuple[Floats, Floats]:
    """1, f(N_{t−1}), f(N_{t−2}) and R_t, from the first scored time to the last."""
    f, t = np.exp(data.logs) if model.ricker else data.logs, data.scored
    x, y = np.zeros((t[-1] - t[0] + 1, 3)), np.full(t[-1] - t[0] + 1, np.nan)
    x[t - t[0]] = np.column_stack([np.ones(len(t)), f[t - 1], f[t - 2]])
    y[t - t[0]] = data.logs[t] - data.logs[t - 1]
    return x[:, : model.means], y


def series_paths(data: LogSeries, fit: Fit) -> pd.DataFrame:
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    model = look_up(fit.model)
    x, y = _regressors(data, model)
    table = pd.DataFrame(index=pd.Index(data.times[data.scored[0] :][: len(y)], name="time"))
    if model.means == 0:
        return table
    # Work in units that make every regressor, and the noise, of size one.
    sd, size = fit.params["sigma2"] ** 0.5, np.sqrt(np.mean(x**2, axis=0))
    size[size == 0] = 1.0
    mean, phi, step, start = settings(model, fit.params)[: model.means].T
    x, step, start = x / size, step * size / sd, start * size / sd

    def smooth(column: Floats):  # type: ignore[no-untyped-def]
        smoother = KalmanSmoother(1, model.means, tolerance=0)
        smoother.bind(np.where(np.isnan(y), np.nan, column))
        smoother["design"], smoother["obs_cov"] = x.T[None], np.eye(1)
        smoother["transition"], smoother["selection"] = np.diag(phi), np.eye(model.means)
        smoother["state_cov"] = np.diag(step**2)
        smoother.initialize_known(np.zeros(model.means), np.diag((phi * start) ** 2 + step**2))
        return smoother.smooth()

    run = smooth((y - x @ (mean * size)) / sd)
    # The smoother is linear, so smoothing each regressor shows how an error in a mean carries over.
    columns = [smooth(column) for column in x.T]
    errors = np.nan_to_num([c.standardized_forecasts_error[0] for c in columns])
    of_means = np.linalg.pinv(errors @ errors.T)
    for i, name in enumerate("abc"[: model.means]):
        carried = np.eye(model.means)[i] - np.transpose([c.smoothed_state[i] for c in columns])
        variance = run.smoothed_state_cov[i, i] + np.sum(carried @ of_means * carried, axis=1)
        unit = sd / size[i]
        table[name] = mean[i] + unit * run.smoothed_state[i]
        table[f"{name}_sd"] = unit * np.sqrt(np.maximum(variance, 0))
        table[f"{name}_filtered"] = mean[i] + unit * run.filtered_state[i]
        table[f"{name}_filtered_sd"] = unit * np.sqrt(np.maximum(run.filtered_state_cov[i, i], 0))
    return table


def coefficient_paths(counts: ArrayLike, fit: Fit, *, add: float = 0.0) -> pd.DataFrame:
    """Each coefficient at the end of each transition, with its standard deviation.

    ``b`` and ``b_sd`` are smoothed: they use the whole series, and allow for error in the fitted
    means. ``b_filtered`` and ``b_filtered_sd`` use the counts so far, and take the means as known.
    Both take the fitted variances as known. The same holds for ``a`` and ``c``.
    """
    return series_paths(log_series(counts, add), fit)


def mean_slope(data: LogSeries, fit: Fit) -> float | None:
    """b + c, averaged over the series: below zero for regulation, above for its inverse."""
    if "b" not in fit.params:
        return None
    if "b=walk" in fit.model:  # then b is only where the slope started
        return float(series_paths(data, fit).b.mean())
    return fit.params["b"] + fit.params.get("c", 0.0)
