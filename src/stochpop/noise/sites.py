"""The site model, simulated individual by individual (Eq. 13).

Each individual lands on one of n sites at random. A site with exactly one yields b_min + Z
offspring, where Z ~ Binomial(b_random, p) is drawn once a generation for all sites; any other
site yields none.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stochpop.core.compiled import compiled, inner
from stochpop.core.errors import InputError
from stochpop.core.montecarlo import Seed, streams
from stochpop.core.types import Integers

MOST_ATTEMPTS = 1_000_000  # at one surviving series

Rule = tuple[int, int, int, float]  # n, b_min, b_random, p


@dataclass(frozen=True, eq=False)
class SiteSeries:
    counts: Integers  #: a row for each series
    discarded: int  #: runs that died out on the way


@inner
def _generation(a: int, landed: Integers, rule: Rule, rng: np.random.Generator) -> int:
    n, b_min, b_random, p = rule
    for site in range(n):
        landed[site] = 0
    for _ in range(a):
        landed[np.uint64(int(rng.random() * n))] += 1  # the quickest way to an index
    offspring, alone = b_min, 0
    for _ in range(b_random):
        offspring += rng.random() < p
    for site in range(n):
        alone += landed[site] == 1
    return offspring * alone


@compiled
def _run(
    path: Integers, landed: Integers, rule: Rule, attempts: int, rng: np.random.Generator
) -> int:
    """Fill `path` from its first count on, until a run lasts. Returns how many died out."""
    for lost in range(attempts):
        for t in range(1, len(path)):
            path[t] = _generation(path[t - 1], landed, rule, rng) if path[t - 1] else 0
        if path[-1]:
            return lost
    return attempts


def simulate_sites(
    b: float,
    n: int,
    *,
    b_random: int = 0,
    p: float = 0.5,
    length: int = 20,
    burn_in: int = 100,
    start: int | None = None,
    keep_extinct: bool = False,
    replicates: int = 100,
    seed: Seed = 0,
) -> SiteSeries:
    """Simulate the site model (Eq. 13), individual by individual.

    Each individual lands on one of n sites at random, and only one that is alone has offspring. So
    the mean of the next count is close to b a exp(−a/n).

    Parameters
    ----------
    b, n
        The mean number of offspring, b = b_min + p · b_random; and the number of sites.
    b_random, p
        In each generation, every site's offspring beyond b_min are one Binomial(b_random, p) draw.
        The default has no such environmental noise.
    length, burn_in
        The counts to keep, and the generations to run before those.
    start
        The first count. By default it is the equilibrium, n ln b.
    keep_extinct
        Whether to keep a run that dies out. By default it is replaced and counted, as in the paper.
    replicates, seed
        The number of series, and their seed.

    Returns
    -------
    SiteSeries
        The ``counts``, with a row for each series, and the number of runs ``discarded``.

    Examples
    --------
    >>> from stochpop import noise
    >>> noise.simulate_sites(5, 200, replicates=3).counts.shape
    (3, 20)
    """
    b_min = b - p * b_random
    if not (0 <= p <= 1 and b_random >= 0 and b_min >= 0 and abs(b_min - round(b_min)) < 1e-9):
        raise InputError(f"b − p · b_random must be a whole number of offspring, not {b_min:g}")
    first = round(n * np.log(max(b, 1))) if start is None else start
    if min(n, length, first) < 1 or burn_in < 0:
        raise InputError(
            "n, length and start must be at least 1 (without a start, b must exceed 1)"
        )
    rule = int(n), round(b_min), int(b_random), float(p)
    path, rows, discarded = np.full(burn_in + length, first), [], 0
    landed: Any = np.zeros(rule[0], np.int32)
    for rng in streams(seed, replicates):
        lost = _run(path, landed, rule, 1 if keep_extinct else MOST_ATTEMPTS, rng)
        if lost == MOST_ATTEMPTS:
            raise InputError(f"{lost:,} runs in a row died out: use more sites, or a smaller b")
        discarded += 0 if keep_extinct else lost
        rows.append(path[burn_in:].copy())
    return SiteSeries(np.array(rows), discarded)
