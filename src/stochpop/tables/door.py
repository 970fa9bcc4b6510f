"""The one way in for a series that is given to a function of the library."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop.core.errors import InputError
from stochpop.core.series import CountSeries, checked

Counts = ArrayLike | CountSeries


def _is_regular(counts: pd.Series) -> bool:
    if counts.index.dtype.kind not in "iuf":
        return False
    steps = np.diff(counts.index.to_numpy(dtype=float))
    return not len(steps) or (steps.min() > 0 and steps.max() < 1.01 * steps.min())


def as_series(counts: Counts) -> CountSeries:
    """Check `counts`, unless that has been done.

    A DataFrame, or a Series whose index could hide a gap, goes through the reader of tables.
    """
    if isinstance(counts, CountSeries):
        return counts
    if isinstance(counts, pd.DataFrame) or (
        isinstance(counts, pd.Series) and not _is_regular(counts)
    ):
        from stochpop.tables.counts import read_counts

        table = read_counts(counts)
        if len(found := table.series()) > 1:
            raise InputError(
                f"the table holds {len(found)} series: tables.read_counts(...).series() gives each"
            )
        ((name, regular),) = found.items()
        return replace(checked(regular), warnings=table.warnings[name])
    return checked(counts)
