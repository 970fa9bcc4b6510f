"""Check a table of cohorts: N_t animals at the start of year t, and m_t survivors."""

import numpy as np
from numpy.typing import ArrayLike

from stochpop.core.errors import InputError
from stochpop.core.types import Floats

LARGEST_COHORT = 1e8  # past this, rounding reaches the sixth decimal of a log-likelihood


def whole_numbers(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.array(values, dtype=float, order="C", ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only") from None
    for wrong, rule in [
        (~np.isfinite(array), "a missing or infinite value cannot be used: leave that year out"),
        (array < 0, "a count cannot be negative"),
        (array != np.round(array), "give whole numbers of animals, not fractions"),
        (array > LARGEST_COHORT, f"the largest cohort allowed is {LARGEST_COHORT:,.0f}"),
    ]:
        if wrong.any():
            where = tuple(np.argwhere(wrong)[0])
            raise InputError(f"{name} is {array[where]:g} in entry {where[-1] + 1}: {rule}")
    return array


def cohorts(n: ArrayLike, survivors: ArrayLike, *, batch: bool = False) -> tuple[Floats, Floats]:
    """Return (n, m) as float arrays. With `batch`, rows may be separate data sets."""
    size, alive = whole_numbers(n, "n"), whole_numbers(survivors, "survivors")
    if size.shape != alive.shape:
        raise InputError(f"n has shape {size.shape} but survivors has shape {alive.shape}")
    if size.ndim > (2 if batch else 1):
        raise InputError(f"n has {size.ndim} dimensions: give one value for each year")
    if size.shape[-1] < 2:
        raise InputError(f"variation among years needs at least 2 years, not {size.shape[-1]}")
    if (alive > size).any():
        where = tuple(np.argwhere(alive > size)[0])
        raise InputError(
            f"entry {where[-1] + 1} has {alive[where]:.0f} survivors out of n = {size[where]:.0f}"
        )
    if (size == 0).any():
        entry = np.argwhere(size == 0)[0][-1] + 1
        raise InputError(f"n is 0 in entry {entry}: leave out years without animals")
    return size, alive
