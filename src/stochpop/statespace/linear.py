"""Populations whose logarithm follows a linear rule, and their futures."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from stochpop.core.types import Floats

POOL = 2**16


class Rules(NamedTuple):
    """x_t = a + c1 x_{t−1} + c2 x_{t−2} + sd · shock. Each field is a number or an array."""

    now: Any
    before: Any
    a: Any
    c1: Any
    c2: Any
    sd: Any
    error: Any  #: the standard deviation of a log count about x


@cache
def _pool(tails: float) -> Floats:
    """Evenly spaced quantiles of Student's t, scaled to variance one, in no order."""
    levels = np.random.default_rng(0).permutation((np.arange(POOL) + 0.5) / POOL)
    if tails == np.inf:
        return np.asarray(special.ndtri(levels))
    return np.asarray(special.stdtrit(tails, levels) * np.sqrt(1 - 2 / tails))


def shocks(tails: float, paths: int, rng: np.random.Generator) -> Floats:
    """A run from a random place in the pool. Fresh draws would take most of a forecast's time."""
    start, pool = rng.integers(POOL), _pool(tails)
    if start + paths <= POOL:
        return pool[start : start + paths]
    return pool.take(np.arange(start, start + paths), mode="wrap")


def project(rules: Rules, tails: float, paths: int, rng: np.random.Generator) -> Iterator[Floats]:
    """The log population, a step at a time, with a path along the last axis."""
    now, before = rules.now, rules.before
    while True:
        ahead = rules.sd * shocks(tails, paths, rng).astype(np.result_type(rules.sd), copy=False)
        ahead += rules.a
        ahead += rules.c1 * now
        ahead += rules.c2 * before
        now, before = ahead, now
        yield now
