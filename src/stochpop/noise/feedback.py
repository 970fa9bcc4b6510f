"""Does growth depend on the last generation alone, or on earlier ones too?"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from stochpop.core.errors import InputError
from stochpop.core.residuals import autocorrelation
from stochpop.core.types import Floats
from stochpop.tables import Counts, as_series


def _partial_rate_correlation(logs: Floats, lag: int) -> tuple[float, int]:
    rows = sliding_window_view(logs, lag + 1)  # X at t − lag, …, t
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < lag + 3:
        return np.nan, len(rows)
    between = np.column_stack([np.ones(len(rows)), rows[:, 1:-1]])
    pair = np.column_stack([rows[:, -1] - rows[:, -2], rows[:, 0]])
    rate, density = (pair - between @ np.linalg.lstsq(between, pair)[0]).T
    spread = np.sqrt((rate @ rate) * (density @ density))
    return (rate @ density / spread if spread > 1e-20 else np.nan), len(rows)


def feedback(counts: Counts, lags: int = 5) -> pd.DataFrame:
    """For each lag, the autocorrelation of X = ln(count), and the partial rate correlation.

    The latter correlates the growth rate X_t − X_{t−1} with X_{t−lag}, once the lags between
    are regressed out. Under first-order feedback only lag 1 stands out. `limit` is the usual
    2/√(rows used). Zeros and NaN are gaps.
    """
    series = as_series(counts)
    if len(series.seen) < 5:
        raise InputError("the order of feedback needs at least 5 positive counts")
    logs, lags = series.logs, min(lags, len(series.logs) - 1)
    partial, rows = np.array([_partial_rate_correlation(logs, k + 1) for k in range(lags)]).T
    table = {"lag": range(1, lags + 1), "acf": autocorrelation(logs, lags)[0], "prcf": partial}
    return pd.DataFrame(table | {"limit": 2 / np.sqrt(np.maximum(rows, 1))})
