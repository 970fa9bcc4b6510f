"""Simulate survivors: the year draws a probability, then each animal tosses a coin."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from stochpop.core.errors import InputError
from stochpop.core.streams import Seed, streams
from stochpop.core.types import Integers
from stochpop.survival.cohorts import whole_numbers


def draw_survivors(n: Integers, params: dict[str, float], rng: np.random.Generator) -> Integers:
    """One data set from the `params` of any of the six models."""
    p: Any = params.get("p0", params.get("mean"))  # NumPy draws faster from a single number
    if "a" in params:
        p = expit(params["a"] + params["b"] * n)
    if params.get("variance", 0) > 0:
        precision = np.maximum(p * (1 - p) / params["variance"] - 1, 1e-12)  # α + β, Eqs. 7 and 8
        p = rng.beta(p * precision, (1 - p) * precision, len(n))
    if "c" in params:
        p = np.where(rng.random(len(n)) < params["c"], params["pf"], p)
    return rng.binomial(n, p)


def simulate(
    mean: float,
    variance: float = 0.0,
    *,
    years: int = 10,
    n: ArrayLike | None = None,
    replicates: int = 1000,
    seed: Seed = 0,
) -> tuple[Integers, Integers]:
    """Beta-binomial data sets, as arrays (n, survivors) with a row for each replicate.

    As in the paper, each of `years` cohorts has a size drawn evenly from 10 to 50. Pass `n` to
    use given cohort sizes in their place.
    """
    if not (0 <= mean <= 1 and 0 <= variance <= mean * (1 - mean)):
        raise InputError(f"no probability has mean {mean} and variance {variance}")
    given = None if n is None else whole_numbers(n, "n").astype(np.int64)
    sizes, survivors = [], []
    for rng in streams(seed, replicates):
        sizes.append(rng.integers(10, 50, years, endpoint=True) if given is None else given)
        survivors.append(draw_survivors(sizes[-1], {"mean": mean, "variance": variance}, rng))
    return np.array(sizes), np.array(survivors)
