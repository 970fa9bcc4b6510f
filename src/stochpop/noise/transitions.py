"""The pairs of counts that every model scores: consecutive, and both positive."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stochpop._counts import series, timed_counts, zeros_warning
from stochpop._errors import InputError, caution
from stochpop._types import Floats

FEWEST = 5  # the Ricker models' three parameters, and two to spare


@dataclass(frozen=True, eq=False)
class Transitions:
    before: Floats
    after: Floats
    mean: float  #: of all the counts; ten times this bounds n
    scored: NDArray[np.bool_]  #: for each pair given, whether it is among these
    warnings: list[str]

    def __len__(self) -> int:
        return len(self.before)


def transitions(counts: ArrayLike, after: ArrayLike | None = None) -> Transitions:
    if after is None:
        times, every, warnings = series(counts)
        first, second = every[:-1], every[1:]
        warnings += zeros_warning(times, every)
    else:
        first, second = timed_counts(counts)[1], timed_counts(after, "after")[1]
        if len(first) != len(second):
            raise InputError(f"there are {len(first)} counts before, but {len(second)} after")
        every, zeros = np.concatenate([first, second]), np.sum((first == 0) | (second == 0))
        warnings = [caution("zeros", f"{zeros} pairs with a zero are left out")] if zeros else []
    scored = (first > 0) & (second > 0)
    first, second = first[scored], second[scored]
    if len(first) < FEWEST:
        raise InputError(
            f"too few transitions: {len(first)} pairs of consecutive positive counts, "
            f"where at least {FEWEST} are needed"
        )
    if np.ptp(first) <= 1e-9 * first.max():
        raise InputError("the counts are constant, so they cannot show the effect of density")
    growth, centred = np.log(second / first), first / first.mean() - 1
    line = growth.mean() + centred * (centred @ growth) / (centred @ centred)
    if np.abs(growth - line).max() < 1e-9:
        raise InputError("the counts follow a Ricker curve exactly, so there is no noise to fit")
    return Transitions(first, second, float(np.nanmean(every)), scored, warnings)
