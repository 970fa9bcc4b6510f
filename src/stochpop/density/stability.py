"""Did the dynamics change? The CUSUM and CUSUMSQ tests of Brown, Durbin and Evans."""

from functools import cache

import numpy as np
import pandas as pd

from stochpop.core.errors import InputError
from stochpop.core.streams import stream
from stochpop.core.types import Floats
from stochpop.density.design import scored
from stochpop.density.fitting import fit_all
from stochpop.density.paths import whitened
from stochpop.tables import Counts, as_series

CUSUM_5_PERCENT = 0.948
SIMULATED_UP_TO = 400


def recursive_residuals(x: Floats, y: Floats) -> Floats:
    """Each y's error when predicted by regression on the rows before, scaled to one variance.

    They begin once the rows before can fix every coefficient.
    """
    if x.shape[1] == 0:
        return y
    xx = np.cumsum(x[:, :, None] * x[:, None, :], axis=0)[:-1]
    xy = np.cumsum(x * y[:, None], axis=0)[:-1]
    ready = np.linalg.matrix_rank(xx, rtol=1e-11) == x.shape[1]
    first = int(ready.argmax()) if ready.any() else len(ready)
    x, y = x[first + 1 :], y[first + 1 :]
    weights = np.linalg.solve(xx[first:], x[:, :, None])[:, :, 0]
    return (y - np.sum(weights * xy[first:], axis=1)) / np.sqrt(1 + np.sum(weights * x, axis=1))


@cache
def cusumsq_limit(m: int) -> float:
    """The 5% point of the greatest departure of m residuals' CUSUMSQ from its line.

    It depends on m alone. The usual approximation is poor for short series, so it is simulated.
    """
    if m > SIMULATED_UP_TO:
        return float(cusumsq_limit(SIMULATED_UP_TO) * np.sqrt(SIMULATED_UP_TO / m))
    sums = np.cumsum(stream(0, m).standard_normal((20_000, m)) ** 2, axis=1)
    departures = np.abs(sums / sums[:, -1:] - np.arange(1, m + 1) / m).max(axis=1)
    return float(np.quantile(departures, 0.95))


def stability(counts: Counts, model: str, *, add: float = 0.0) -> pd.DataFrame:
    """Recursive residuals, their CUSUM and CUSUMSQ, and 5% limits, by time.

    A model is rejected if ``abs(cusum)`` passes ``cusum_limit`` (its mean has shifted), or
    ``abs(cusumsq)`` passes ``cusumsq_limit`` (its variance has). ``cusumsq`` is the cumulative
    share of the squares, less the share of time. Variances are held at their fitted values, so
    the limits are approximate for a model whose coefficients vary.
    """
    series = as_series(counts).plus(add)
    fit = fit_all(series, [model])[model]
    w = recursive_residuals(*whitened(series, fit))
    m, r = len(w), np.arange(1, len(w) + 1)
    if m < 3:
        raise InputError(f"{model} leaves {m} recursive residuals, and a test needs 3")
    table = {
        "residual": w * fit.params["sigma2"] ** 0.5,
        "cusum": np.cumsum(w) / w.std(ddof=1),
        "cusum_limit": CUSUM_5_PERCENT * (np.sqrt(m) + 2 * r / np.sqrt(m)),
        "cusumsq": np.cumsum(w**2) / np.sum(w**2) - r / m,
        "cusumsq_limit": cusumsq_limit(m),
    }
    return pd.DataFrame(table, pd.Index(series.times[scored(series.logs)[-m:]], name="time"))
