"""The transitions that all 36 models score, laid out as a regression for the filter."""

from dataclasses import dataclass

import numpy as np

from stochpop.core.errors import InputError
from stochpop.core.series import CountSeries
from stochpop.core.types import Floats, Integers

FEWEST = 5  # the simplest density-dependent models' three parameters, and two to spare
X0, X1, X2, RATE, Z = range(5)  # the columns of `Design.rows`; those of z are the last three


def scored(logs: Floats) -> Integers:
    """The positions t at which N_t, N_{t−1} and N_{t−2} were all observed."""
    return np.flatnonzero(np.isfinite(logs[2:] + logs[1:-1] + logs[:-2])) + 2


def require_transitions(series: CountSeries) -> Integers:
    """`scored`, or an error if those transitions cannot inform the models."""
    t = scored(series.logs)
    if len(t) < FEWEST:
        zeros = np.sum(series.counts == 0)
        raise InputError(
            f"the series is too short: {len(t)} counts follow two consecutive positive "
            f"counts, where at least {FEWEST} are needed"
            + (f"; its {zeros} zeros count as missing" if zeros else "")
        )
    if np.ptp(series.logs[t - 1]) < 1e-9:
        raise InputError("the counts are constant, so they cannot show the effect of density")
    if np.ptp(series.logs[t] - series.logs[t - 1]) < 1e-9:
        raise InputError("the counts change at an exactly constant rate, so there is no noise")
    return t


@dataclass(frozen=True, eq=False)
class Design:
    """Each array's first axis is the form: Gompertz, then Ricker.

    Both x and z hold 1, f(N_{t−1}) and f(N_{t−2}). x is standardised and z has mean square one,
    so nothing depends on the size of the counts.
    """

    scored: Integers
    rows: Floats  #: one for each step from the first scored to the last; all zero if unscored
    centre: Floats  #: of each f
    spread: Floats
    size: Floats  #: root mean square


def design(logs: Floats) -> Design:
    t = scored(logs)
    f, unit = np.ones((2, 3, len(t))), np.ones((2, 3, 1))
    f[0, 1], f[0, 2] = logs[t - 1], logs[t - 2]
    top = f[0, 1:].max(axis=1, keepdims=True)
    f[1, 1:] = np.exp(f[0, 1:] - top)  # Ricker's N, relative to the largest: it cannot overflow
    unit[1, 1:] = np.exp(np.minimum(top, 700))

    def mean(values: Floats) -> Floats:
        return values.sum(axis=-1, keepdims=True) / len(t)

    centre, size = mean(f), np.maximum(np.sqrt(mean(f * f)), 1e-300)
    spread = np.sqrt(mean((f - centre) ** 2))
    spread[spread <= 1e-12 * size] = np.inf  # a constant column is left out
    rows = np.zeros((2, t[-1] - t[0] + 1, 7))
    columns = np.empty((2, 7, len(t)))
    columns[:, :RATE], columns[:, Z:] = (f - centre) / spread, f / size
    columns[:, X0], columns[:, RATE] = 1.0, logs[t] - logs[t - 1]
    rows[:, t - t[0]] = columns.transpose(0, 2, 1)
    return Design(t, rows, (centre * unit)[..., 0], (spread * unit)[..., 0], (size * unit)[..., 0])
