"""An exact test of constant survival, which needs no χ² curve."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stochpop.core.compiled import compiled
from stochpop.core.errors import InputError
from stochpop.core.montecarlo import TIE
from stochpop.core.types import Floats
from stochpop.survival.cohorts import cohorts

STEPS = 10_000  # between the log-probability of the likeliest table and that of the observed one
LARGEST_COHORT = 100_000  # every possible number of survivors is visited


def exact_test(n: ArrayLike, survivors: ArrayLike) -> Any:
    """The P value of an exact test of whether survival is the same in all years.

    Each year's survivors are binomial, with the observed cohort size and the pooled survival
    Σ m_t / Σ N_t. P is the total probability of the tables that are no more probable than the
    observed one. Rows of two-dimensional input are separate data sets, and give an array.

    This is our reading of the test that Kendall (1998) mentions and does not define. Unlike
    Fisher's, it leaves the total of survivors free. It makes no allowance for having estimated
    the pooled survival, so it rejects a true null hypothesis less often than P says.

    Nothing is simulated. Log-probabilities are added on a fine grid, rounded so that a near tie
    counts as a tie. With ten years, that can raise a P near 0.05 by about 0.0002.
    """
    size, alive = cohorts(n, survivors, batch=True)
    if size.max() > LARGEST_COHORT:
        raise InputError(f"the exact test takes cohorts of up to {LARGEST_COHORT:,}: use g_test")
    if size.ndim == 1:
        return _p_value(size, alive)
    return np.array([_p_value(*study) for study in zip(size, alive, strict=True)])


@compiled
def _log_binomial(n: float, p: float) -> Floats:
    """The log-probability of 0, 1, ..., n survivors."""
    logs = np.empty(int(n) + 1)
    for m in range(len(logs)):
        ways = math.lgamma(n + 1) - math.lgamma(m + 1) - math.lgamma(n - m + 1)
        logs[m] = ways + m * math.log(p) + (n - m) * math.log1p(-p)
    return logs


@compiled
def _p_value(n: Floats, m: Floats) -> float:
    """Build the tables a year at a time, by how far they fall below the likeliest.

    A later year can only add to the fall. So once a table has fallen as far as the observed one,
    its probability goes into P and it need not be followed.
    """
    pooled = m.sum() / n.sum()
    if pooled == 0 or pooled == 1:
        return 1.0
    observed_fall = 0.0
    for t in range(len(n)):
        logs = _log_binomial(n[t], pooled)
        observed_fall += logs.max() - logs[int(m[t])]
    if observed_fall < TIE:
        return 1.0

    p_value = 0.0
    fallen = np.zeros(STEPS)  # the probability of each fall that is still short of the observed
    fallen[0] = 1.0
    for t in range(len(n)):
        logs = _log_binomial(n[t], pooled)
        falls = np.minimum(np.ceil((logs.max() - logs) / observed_fall * STEPS), STEPS)
        chances = np.bincount(falls.astype(np.int64), np.exp(logs))
        nearest = np.cumsum(fallen[::-1])  # entry i: within i + 1 steps of the observed
        following = np.zeros(STEPS)
        for step in np.flatnonzero(chances):
            if step > 0:
                p_value += chances[step] * nearest[step - 1]
            onward, chance = following[step:], chances[step]
            for i in range(len(onward)):
                onward[i] += chance * fallen[i]
        fallen = following
    return min(p_value, 1.0)
