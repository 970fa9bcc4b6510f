"""How a fitted model's coefficients moved over time, and what it left unexplained."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop._types import Floats
from stochpop.density import kalman
from stochpop.density.family import look_up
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


class _Smoother:
    """statsmodels' smoother of the deviations, in units that make regressors and noise size one."""

    def __init__(self, data: LogSeries, fit: Fit, last: int) -> None:
        model, t = look_up(fit.model), data.scored
        f = np.exp(data.logs) if model.ricker else data.logs
        x, y = np.zeros((last - t[0] + 1, 3)), np.full(last - t[0] + 1, np.nan)
        x[t - t[0]] = np.column_stack([np.ones(len(t)), f[t - 1], f[t - 2]])
        y[t - t[0]] = data.logs[t] - data.logs[t - 1]
        x, sd = x[:, : model.means], fit.params["sigma2"] ** 0.5
        size = np.maximum(np.sqrt(np.mean(x**2, axis=0)), 1e-300)
        self.mean, self.phi, step, start = settings(model, fit.params)[: model.means].T
        self.unit, self.x, self.rates = sd / size, x / size, (y - x @ self.mean) / sd
        self.step, self.start = step / self.unit, start / self.unit

    def run(self, column: Floats) -> Any:
        from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

        size = len(self.mean)
        smoother = KalmanSmoother(1, size, tolerance=0)
        smoother.bind(np.where(np.isnan(self.rates), np.nan, column))
        smoother["design"], smoother["obs_cov"] = self.x.T[None], np.eye(1)
        smoother["transition"], smoother["selection"] = np.diag(self.phi), np.eye(size)
        smoother["state_cov"] = np.diag(self.step**2)
        smoother.initialize_known(
            np.zeros(size), np.diag((self.phi * self.start) ** 2 + self.step**2)
        )
        return smoother.smooth()


def last_deviations(data: LogSeries, fit: Fit) -> tuple[Floats, Floats]:
    """The mean and covariance of the deviations at the end of the series."""
    smoother = _Smoother(data, fit, len(data.logs) - 1)
    run, unit = smoother.run(smoother.rates), smoother.unit
    return run.filtered_state[:, -1] * unit, run.filtered_state_cov[:, :, -1] * np.outer(unit, unit)


def series_paths(data: LogSeries, fit: Fit) -> pd.DataFrame:
    first, last = data.scored[[0, -1]]
    table: dict[str, Floats] = {}
    if "a" in fit.params:
        smoother = _Smoother(data, fit, last)
        run = smoother.run(smoother.rates)
        # The smoother is linear, so smoothing a regressor shows how an error in its mean carries.
        columns = [smoother.run(column) for column in smoother.x.T]
        errors = np.nan_to_num([column.standardized_forecasts_error[0] for column in columns])
        of_means = np.linalg.pinv(errors @ errors.T)
        for i, (name, mean, unit) in enumerate(
            zip("abc", smoother.mean, smoother.unit, strict=False)
        ):
            carried = np.eye(len(columns))[i] - np.transpose([c.smoothed_state[i] for c in columns])
            variance = run.smoothed_state_cov[i, i] + np.sum(carried @ of_means * carried, axis=1)
            table[name] = mean + unit * run.smoothed_state[i]
            table[f"{name}_sd"] = unit * np.sqrt(np.maximum(variance, 0))
            table[f"{name}_filtered"] = mean + unit * run.filtered_state[i]
            table[f"{name}_filtered_sd"] = unit * np.sqrt(run.filtered_state_cov[i, i].clip(0))
    return pd.DataFrame(table, pd.Index(data.times[first : last + 1], name="time"))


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
