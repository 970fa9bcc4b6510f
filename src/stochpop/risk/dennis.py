"""A random walk with drift, from counts at any spacing (Dennis, Munholland & Scott 1991).

With r_i the change in ln N over an interval of length d_i, and q intervals,

    μ = Σ r_i / Σ d_i,    σ² = Σ (r_i − μ d_i)² / d_i / (q − 1).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from stochpop import density
from stochpop.core.series import CountSeries
from stochpop.statespace import Rules


class Walk(NamedTuple):
    drift: float
    variance: float
    intervals: int
    span: int
    last: float  #: log count
    loglik: float  #: the maximum, at which the variance is divided by q

    @property
    def standard_error(self) -> float:
        """Of the drift."""
        return float(np.sqrt(self.variance / self.span))

    def as_fit(self) -> density.Fit:
        params = {"a": self.drift, "sigma2": self.variance}
        return density.Fit(
            "exponential", self.loglik, 2, params, n=self.intervals, kind="independent"
        )

    def estimates(self) -> dict[str, list[float]]:
        """The trend and the variance, each followed by the ends of its exact 95% interval."""
        df, tails = self.intervals - 1, np.array([0.025, 0.975])
        drifts = self.drift + self.standard_error * special.stdtrit(df, tails)
        variances = self.variance * df / special.chdtri(df, tails)
        return {
            "trend": [self.drift, *drifts.tolist()],
            "process_variance": [self.variance, *variances.tolist()],
        }

    def rules(self, error: float) -> Rules:
        """With the estimates taken as true."""
        return Rules(self.last, 0.0, self.drift, 1.0, 0.0, self.variance**0.5, error)

    def plausible_rules(self, size: int, rng: np.random.Generator) -> Rules:
        """With parameters drawn so that their quantiles are those intervals."""
        df = self.intervals - 1
        sd = np.sqrt(self.variance * df / rng.chisquare(df, size))
        drift = rng.normal(self.drift, sd / self.span**0.5)
        return self.rules(0.0)._replace(a=drift, sd=sd)


def fit_walk(series: CountSeries) -> Walk:
    seen = series.seen
    changes, spans = np.diff(series.logs[seen]), np.diff(seen)
    drift, q = changes.sum() / spans.sum(), len(spans)
    squares = np.sum((changes - drift * spans) ** 2 / spans)
    loglik = -(q * (np.log(2 * np.pi * squares / q) + 1) + np.log(spans).sum()) / 2
    last = float(series.logs[seen[-1]])
    return Walk(float(drift), float(squares / (q - 1)), q, int(spans.sum()), last, float(loglik))
