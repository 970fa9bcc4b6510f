"""Project a fitted model of counts forward, and see when it first falls to a threshold."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochpop import density, noise
from stochpop._errors import InputError
from stochpop._streams import Seed, stream
from stochpop._types import Floats
from stochpop.density import observation
from stochpop.density.family import FAMILY
from stochpop.density.logseries import LogSeries, log_series
from stochpop.density.paths import last_deviations
from stochpop.density.simulation import advance, settings

MOST_YEARS, MOST_PATHS = 10_000, 1_000_000


def _futures(data: LogSeries, fit: Any, paths: int, rng: np.random.Generator) -> Any:
    """Yield the log population of every path, a year at a time, from the last count on."""
    logs = data.logs[: np.flatnonzero(np.isfinite(data.logs))[-1] + 1]
    if isinstance(fit, noise.Fit):
        counts = np.full(paths, np.exp(logs[-1]))
        while True:
            counts = noise.next_counts(fit.model, fit.params, counts, rng)
            yield np.log(np.maximum(counts, 1e-300))
    elif isinstance(fit, observation.StateSpaceFit):
        mean, variance = observation.last_state(logs, fit.params)
        x, p = rng.normal(mean, variance**0.5, paths), fit.params
        while True:
            x = rng.normal(p["a"] + p.get("c", 1.0) * x, p["sigma2"] ** 0.5)
            yield x
    else:
        model = FAMILY[fit.model]
        if model.means == 3 and np.isnan(logs[-2]):
            raise InputError(f"{fit.model} needs the last two counts, and one is missing")
        deviations, now = np.zeros((paths, 3)), np.tile(logs[:-3:-1], (paths, 1))
        if model.means < 3 and any(model.varies):  # start from what the filter last believed
            belief = last_deviations(replace(data, logs=logs), fit)
            deviations[:, : model.means] = rng.multivariate_normal(
                *belief, paths, check_valid="ignore"
            )
        table, sd = settings(model, fit.params), fit.params["sigma2"] ** 0.5
        while True:
            advance(now, deviations, table, sd, model.ricker, rng.standard_normal((paths, 4)))
            yield now[:, 0]


def series_curve(
    data: LogSeries, fit: Any, threshold: float, years: int, paths: int, rng: np.random.Generator
) -> Floats:
    last = np.exp(data.logs[np.isfinite(data.logs)][-1])
    if not 0 < threshold < last * (1 - 1e-12):
        raise InputError(f"the threshold must lie between 0 and the last positive count, {last:g}")
    for name, value, most in [("years", years, MOST_YEARS), ("paths", paths, MOST_PATHS)]:
        if not isinstance(value, int | np.integer) or not 1 <= value <= most:
            raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}")
    fallen, curve = np.zeros(paths, bool), np.zeros(years)
    for year, logs in zip(range(years), _futures(data, fit, paths, rng), strict=False):
        fallen |= logs <= np.log(threshold)
        curve[year] = fallen.mean()
    return curve


def curve(
    counts: ArrayLike,
    fit: "density.Fit | noise.Fit | observation.StateSpaceFit",
    threshold: float,
    years: int,
    *,
    paths: int = 10_000,
    seed: Seed = 0,
) -> Floats:
    """For 1 to `years` steps after the last count, the chance of having fallen to `threshold`.

    `fit` comes from `density.fit`, `density.fit_state_space` or `noise.fit`, and is taken as true.
    """
    if isinstance(fit, noise.Fit) and fit.model not in noise.MODELS:
        raise InputError("a custom model cannot be projected: the library does not know its map")
    return series_curve(log_series(counts), fit, threshold, years, paths, stream(seed))


def drift_curve(drift: float, variance: float, distance: float, years: ArrayLike) -> Floats:
    """The closed form for a random walk with drift, watched continuously.

    With μ the drift, σ² the variance and d = ln(count / threshold), the chance by time t is
    Φ((−d − μt)/(σ√t)) + exp(−2μd/σ²) Φ((−d + μt)/(σ√t)). A yearly census misses brief dips;
    adding 0.5826 σ to d allows for that.
    """
    t = np.asarray(years, dtype=float)
    spread = np.sqrt(variance * t)
    returned = special.log_ndtr((drift * t - distance) / spread) - 2 * drift * distance / variance
    return special.ndtr(-(distance + drift * t) / spread) + np.exp(returned)
