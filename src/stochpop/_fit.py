"""What every maximum-likelihood fit has."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BaseFit:
    model: str
    loglik: float
    k: int
    params: dict[str, float]
    warnings: tuple[str, ...] = ()

    @property
    def aic(self) -> float:
        """2k − 2 ln L."""
        return 2 * self.k - 2 * self.loglik
