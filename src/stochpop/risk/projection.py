"""Project a fitted model of counts forward, and see when it first falls to a threshold."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochpop.core.errors import InputError
from stochpop.core.fit import CountModel
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed, stream
from stochpop.core.types import Floats
from stochpop.tables import Counts, as_series

MOST_YEARS, MOST_PATHS = 10_000, 1_000_000


def series_curve(
    series: CountSeries,
    fit: CountModel,
    threshold: float,
    years: int,
    paths: int,
    rng: np.random.Generator,
) -> Floats:
    if len(series.seen) < 2:
        raise InputError("a projection needs the counts that the model was fitted to")
    last = series.counts[series.seen[-1]]
    if not 0 < threshold < last * (1 - 1e-12):
        raise InputError(f"the threshold must lie between 0 and the last positive count, {last:g}")
    for name, value, most in [("years", years, MOST_YEARS), ("paths", paths, MOST_PATHS)]:
        if not isinstance(value, int | np.integer) or not 1 <= value <= most:
            raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}")
    fallen, curve = np.zeros(paths, bool), np.zeros(years)
    for year, logs in zip(range(years), fit.futures(series, paths, rng), strict=False):
        fallen |= logs <= np.log(threshold)
        curve[year] = np.count_nonzero(fallen) / paths
    return curve


def curve(
    counts: Counts,
    fit: CountModel,
    threshold: float,
    years: int,
    *,
    paths: int = 10_000,
    seed: Seed = 0,
) -> Floats:
    """For 1 to `years` steps after the last count, the chance of having fallen to `threshold`.

    `fit` comes from `density.fit`, `density.fit_state_space` or `noise.fit`, and is taken as true.
    """
    return series_curve(as_series(counts), fit, threshold, years, paths, stream(seed))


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
