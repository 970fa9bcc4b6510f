"""A series of counts, made ready for models of its logarithm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stochpop._counts import series, zeros_warning
from stochpop._errors import InputError
from stochpop._types import Floats, Integers

FEWEST = 5  # the simplest density-dependent models' three parameters, and two to spare


@dataclass(frozen=True, eq=False)
class LogSeries:
    times: Floats
    logs: Floats  #: NaN in a gap
    scored: Integers  #: positions t at which N_t, N_{t−1} and N_{t−2} were all observed
    warnings: list[str]


def log_series(counts: ArrayLike, add: float = 0.0) -> LogSeries:
    """Take logs of count + `add`. What is still zero becomes a gap."""
    if not 0 <= add < np.inf:
        raise InputError(f"the constant to add must be zero or more, not {add}")
    times, values, warnings = series(counts)
    values = values + add
    logs = np.log(np.where(values > 0, values, np.nan))
    scored = np.flatnonzero(np.isfinite(logs[2:] + logs[1:-1] + logs[:-2])) + 2
    if len(scored) < FEWEST:
        zeros = f"; its {np.sum(values == 0)} zeros count as missing" if (values == 0).any() else ""
        raise InputError(
            f"the series is too short: {len(scored)} counts follow two consecutive positive "
            f"counts, where at least {FEWEST} are needed{zeros}"
        )
    last, rates = logs[scored - 1], logs[scored] - logs[scored - 1]
    if last.max() - last.min() < 1e-9:
        raise InputError("the counts are constant, so they cannot show the effect of density")
    if rates.max() - rates.min() < 1e-9:
        raise InputError("the counts change at an exactly constant rate, so there is no noise")
    return LogSeries(times, logs, scored, warnings + zeros_warning(times, values))
