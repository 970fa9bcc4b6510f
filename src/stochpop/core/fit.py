"""What every maximum-likelihood fit has, and what every fitted model of counts can do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from stochpop.core.series import CountSeries
from stochpop.core.types import Floats


@dataclass(frozen=True)
class Estimates:
    model: str
    loglik: float
    k: int
    params: dict[str, float]
    warnings: tuple[str, ...] = ()


class BaseFit(Estimates):
    """A fit whose likelihood can be ranked against its rivals'."""

    @property
    def aic(self) -> float:
        """2k − 2 ln L."""
        return 2 * self.k - 2 * self.loglik


class CountModel(Protocol):
    """All that a bootstrap or a forecast asks of a model that was fitted to `series`."""

    @property
    def model(self) -> str: ...

    @property
    def loglik(self) -> float: ...

    @property
    def k(self) -> int: ...

    @property
    def params(self) -> dict[str, float]: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...

    def replica(self, series: CountSeries, rng: np.random.Generator) -> CountSeries:
        """A simulated copy of the series, with its gaps."""

    def refit(self, series: CountSeries, rng: np.random.Generator) -> Self | None:
        """The fit to other data that might have been seen; None if those cannot be fitted."""

    def futures(
        self, series: CountSeries, paths: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """The log population of every path, a step at a time, from the last positive count on."""
