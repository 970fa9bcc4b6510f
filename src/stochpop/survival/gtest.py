"""Is there more variation among years than the luck of individuals explains?"""

from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochpop.core.montecarlo import MonteCarloTest
from stochpop.core.streams import Seed, streams
from stochpop.survival.cohorts import cohorts


@dataclass(frozen=True)
class GTest:
    """A G test. For a batch of data sets, all but `df` are arrays."""

    statistic: Any  #: G with Williams' correction
    df: int
    p_value: Any
    uncorrected: Any
    smallest_expected: Any  #: below 5, the χ² approximation is doubtful


def g_test(n: ArrayLike, survivors: ArrayLike) -> GTest:
    """Test whether survival is the same in all years, on the 2 × Y table of fates.

    G = 2 Σ observed · ln(observed / expected), with 0 ln 0 = 0, is divided by Williams'
    q = 1 + (T Σ 1/fate total − 1)(T Σ 1/N_t − 1) / (6 T (Y − 1)), where T = Σ N_t, and referred
    to χ² on Y − 1 degrees of freedom. Rows of two-dimensional input are separate data sets.
    """
    size, alive = cohorts(n, survivors, batch=True)
    df = size.shape[-1] - 1
    total = size.sum(axis=-1)
    observed = np.stack([alive, size - alive])
    fates = observed.sum(axis=-1)
    expected = (fates / total)[..., None] * size
    g = np.maximum(2 * special.rel_entr(observed, expected).sum(axis=(0, -1)), 0.0)
    by_fate = total * (1 / np.maximum(fates, 1)).sum(axis=0) - 1  # an empty fate has G = 0 anyway
    by_year = total * (1 / size).sum(axis=-1) - 1
    corrected = g / (1 + by_fate * by_year / (6 * total * df))
    return GTest(corrected, df, special.chdtrc(df, corrected), g, expected.min(axis=(0, -1)))


def monte_carlo_g_test(
    n: ArrayLike, survivors: ArrayLike, *, replicates: int = 999, seed: Seed = 0
) -> MonteCarloTest:
    """Refer G to binomial data with the observed cohort sizes and pooled survival, not to χ²."""
    size, alive = cohorts(n, survivors)
    pooled = alive.sum() / size.sum()
    generators, simulated = streams(seed, replicates), []
    while chunk := list(islice(generators, 1 + 10_000 // len(size))):  # to bound the memory
        drawn = np.array([rng.binomial(size.astype(int), pooled) for rng in chunk])
        simulated.append(g_test(np.broadcast_to(size, drawn.shape), drawn).statistic)
    return MonteCarloTest(float(g_test(size, alive).statistic), np.concatenate(simulated))


def homogeneous_subsets(
    n: ArrayLike, survivors: ArrayLike, *, alpha: float = 0.05, most_dropped: int = 2
) -> list[tuple[int, ...]]:
    """The smallest sets of years (as positions) whose removal leaves the rest homogeneous.

    This is the simultaneous test procedure: every subset's uncorrected G meets the critical value
    of the whole table. Dropping years never raises G, so the chance of any false rejection stays
    at `alpha` however many subsets are tried. ``[()]`` means that nothing need be dropped.
    """
    size, alive = cohorts(n, survivors)
    critical = special.chdtri(len(size) - 1, alpha)
    found: list[tuple[int, ...]] = []
    for count in range(min(most_dropped, len(size) - 2) + 1):
        for dropped in combinations(range(len(size)), count):
            if not any(set(fewer) <= set(dropped) for fewer in found):
                rest = g_test(np.delete(size, dropped), np.delete(alive, dropped))
                if rest.uncorrected <= critical:
                    found.append(dropped)
    return found


def survivorship_variance(n: ArrayLike, survivors: ArrayLike) -> Any:
    """Kendall's Eq. 1: V_p = Σ N_t (p_t − p̄)² / Σ N_t. Rows are separate data sets."""
    size, alive = cohorts(n, survivors, batch=True)
    pooled = alive.sum(axis=-1, keepdims=True) / size.sum(axis=-1, keepdims=True)
    return np.average((alive / size - pooled) ** 2, weights=size, axis=-1)
