"""The transitions that all 36 models score, laid out as a regression for the filter."""

import math
from typing import Literal, NamedTuple

import numpy as np

from stochpop.core.compiled import compiled
from stochpop.core.errors import InputError
from stochpop.core.series import CountSeries
from stochpop.core.types import Floats, Integers

FEWEST = 5  # the simplest density-dependent models' three parameters, and two to spare
X0, X1, X2, RATE, Z = range(5)  # the columns of `Design.rows`; those of z are the last three
CENTRE, SPREAD, SIZE = range(3)
GOMPERTZ = 0  # of the two forms

Start = Literal["fixed", "diffuse"]  # of the filter: see `density.fit`


def scored(logs: Floats) -> Integers:
    """The positions t at which N_t, N_{t−1} and N_{t−2} were all observed."""
    return np.flatnonzero(np.isfinite(logs[2:] + logs[1:-1] + logs[:-2])) + 2


def require_transitions(series: CountSeries) -> Integers:
    """`scored`, or an error if those transitions cannot inform the models."""
    t = scored(series.logs)
    if len(t) < FEWEST:
        raise series.too_short(f"{len(t)} counts follow two consecutive positive counts", FEWEST)
    if np.ptp(series.logs[t - 1]) < 1e-9:
        raise InputError("the counts are constant, so they cannot show the effect of density")
    if np.ptp(series.logs[t] - series.logs[t - 1]) < 1e-9:
        raise InputError("the counts change at an exactly constant rate, so there is no noise")
    return t


class Design(NamedTuple):
    """Each array's first axis is the form: Gompertz, then Ricker.

    Both x and z hold 1, f(N_{t−1}) and f(N_{t−2}). x is standardised and z has mean square one,
    so nothing depends on the size of the counts.
    """

    n: int  #: transitions scored
    rows: Floats  #: one for each step from the first scored to the last; all zero if unscored
    scales: Floats  #: the `CENTRE`, `SPREAD` and `SIZE` (root mean square) of 1 and of each f
    diffuse: bool  #: whether the likelihood averages over the means, instead of taking the best


@compiled
def _fill(logs: Floats, t: Integers, rows: Floats, scales: Floats) -> None:
    for form in range(2):
        for lag in range(3):
            top = -math.inf  # Ricker's N is taken relative to the largest, so it cannot overflow
            for now in t:
                top = logs[now - lag] if logs[now - lag] > top else top
            centre = squares = variance = 0.0
            for now in t:
                if lag == 0:
                    f = 1.0
                elif form == GOMPERTZ:
                    f = logs[now - lag]
                else:
                    f = math.exp(logs[now - lag] - top)
                rows[form, now - t[0], lag] = f
                centre += f / len(t)
                squares += f * f
            for now in t:
                variance += (rows[form, now - t[0], lag] - centre) ** 2 / len(t)
            size, spread = math.sqrt(squares / len(t)) + 1e-300, math.sqrt(variance)
            spread = spread if spread > 1e-12 * size else math.inf  # a constant f is left out
            for now in t:
                row = rows[form, now - t[0]]
                row[Z + lag], row[RATE] = row[lag] / size, logs[now] - logs[now - 1]
                row[lag] = (row[lag] - centre) / spread if lag else 1.0
            unit = math.exp(top) if form != GOMPERTZ and lag else 1.0
            scales[form, CENTRE, lag], scales[form, SPREAD, lag] = centre * unit, spread * unit
            scales[form, SIZE, lag] = size * unit


def design(logs: Floats, start: Start = "fixed") -> Design:
    if start not in ("fixed", "diffuse"):
        raise InputError(f"the start must be fixed or diffuse, not {start!r}")
    t = scored(logs)
    rows, scales = np.zeros((2, t[-1] - t[0] + 1, 7)), np.empty((2, 3, 3))
    _fill(logs.copy(), t, rows, scales)
    return Design(len(t), rows, scales, start == "diffuse")
