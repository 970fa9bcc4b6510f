"""Check a series of counts: evenly spaced in time, with NaN for a gap."""

from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop._errors import InputError, caution
from stochpop._types import Floats

LONGEST_SERIES = 100_000


def timed_counts(counts: ArrayLike, name: str = "counts") -> tuple[Floats, Floats]:
    """Return (times, counts). A pandas Series gives its index as times; others count from 0."""
    if isinstance(counts, str | PathLike):
        raise InputError("to analyse a file, read it first: tables.read_counts(path).series()")
    try:
        if isinstance(counts, pd.Series):
            values = counts.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            values = np.ma.filled(np.ma.array(counts, dtype=float, ndmin=1, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only, with NaN for a gap") from None
    if values.ndim != 1:
        raise InputError(f"{name} must be one series; stochpop.tables.read_counts splits a table")
    if len(values) > LONGEST_SERIES:
        raise InputError(f"a series may have {LONGEST_SERIES:,} steps, not {len(values):,}")
    times = np.arange(len(values), dtype=float)
    if isinstance(counts, pd.Series) and counts.index.dtype.kind in "iuf":
        times = counts.index.to_numpy(dtype=float)
    for wrong, cause in [(values < 0, "cannot be negative"), (np.isinf(values), "must be finite")]:
        if wrong.any():
            raise InputError(f"{name} {cause}: {values[wrong][0]:g} at time {times[wrong][0]:g}")
    return times, values


def _is_regular(counts: pd.Series) -> bool:
    if counts.index.dtype.kind not in "iuf":
        return False
    steps = np.diff(counts.index.to_numpy(dtype=float))
    return not len(steps) or (steps.min() > 0 and steps.max() < 1.01 * steps.min())


def series(counts: ArrayLike) -> tuple[Floats, Floats, list[str]]:
    """(times, counts, warnings) of a time series.

    A DataFrame, or a Series whose index could hide a gap, goes through the reader of tables.
    """
    if isinstance(counts, pd.DataFrame) or (
        isinstance(counts, pd.Series) and not _is_regular(counts)
    ):
        from stochpop.tables import read_counts

        table = read_counts(counts)
        if len(found := table.series()) > 1:
            raise InputError(
                f"the table holds {len(found)} series: tables.read_counts(...).series() gives each"
            )
        ((name, regular),) = found.items()
        return *timed_counts(regular), list(table.warnings[name])
    return *timed_counts(counts), []


def zeros_warning(times: Floats, values: Floats) -> list[str]:
    """Name the zeros, which no model of log counts or of proportional noise can score."""
    zeros = [f"{time:g}" for time in times[values == 0]]
    if not zeros:
        return []
    named = ", ".join(zeros[:20]) + (f" and {len(zeros) - 20} more" if len(zeros) > 20 else "")
    return [caution("zeros", f"zero counts are treated as missing, at {named}")]
