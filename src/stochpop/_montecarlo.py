"""The result of a test whose null distribution was simulated."""

from dataclasses import dataclass, field

import numpy as np

from stochpop._types import Floats

TIE = 1e-7  # statistics closer than this differ by rounding alone


@dataclass(frozen=True, eq=False)
class MonteCarloTest:
    """An observed statistic beside its values in data simulated under the null hypothesis."""

    statistic: float
    simulated: Floats = field(repr=False)

    @property
    def replicates(self) -> int:
        return len(self.simulated)

    @property
    def p_value(self) -> float:
        """(1 + the number at least as large) / (replicates + 1), which is never zero."""
        as_large = np.count_nonzero(self.simulated >= self.statistic - TIE)
        return float((1 + as_large) / (self.replicates + 1))

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of the P value."""
        return float(np.sqrt(self.p_value * (1 - self.p_value) / self.replicates))

    def __repr__(self) -> str:
        return (
            f"MonteCarloTest(statistic={self.statistic:.4g}, p_value={self.p_value:.4g}, "
            f"replicates={self.replicates})"
        )
