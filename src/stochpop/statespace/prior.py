"""The models that a forecast averages over, and their weights before any count is seen.

The settings were chosen on half of the GPDD's data sources. ``benchmarks/bench_forecast.py`` shows
what each one gains.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from stochpop.core.types import Floats

MEMORIES = (*np.linspace(-0.9, 0.9, 19), 0.96)  # c, under regulation
DELAYS = (-0.85, -0.7, -0.55, -0.4, -0.25)
SHARES = (1.0, 0.9, 0.7, 0.5, 0.3, 0.15, 0.05)  # of the variance that is not counting error
LEVELS = np.geomspace(0.02, 5, 48)  # of σ, in units of a rough estimate, when the errors are given


@dataclass(frozen=True)
class Prior:
    trend: float = 0.6  #: the weight of c = 1; regulation has the rest
    delay: float = 0.3  #: the share of regulation that is delayed
    tilt: float = 2.0  #: c has a weight of (1 + c) to this power, as few populations overshoot
    #: the size of a trend, in standard deviations of the noise, and its weight: most are slight
    drifts: tuple[tuple[float, float], ...] = ((0.15, 0.5), (0.5, 0.35), (2, 0.13), (20, 0.02))
    exact: float = 0.4  #: the weight of counts without error, when none is given
    settled: bool = True  #: whether a regulated population began within its usual range
    tails: float = 4.0  #: degrees of freedom of future shocks, which follow Student's t
    fickleness: float = 0.3  #: the standard deviation of ln(future noise / past noise)


USUAL = Prior()


@cache
def dynamics(prior: Prior) -> Floats:
    """Rows of c, the delay d, the size of the trend (NaN under regulation), and the weight."""
    memories = (1 + np.array(MEMORIES)) ** prior.tilt
    regulated = []
    for c, weight in zip(MEMORIES, (1 - prior.trend) * memories / memories.sum(), strict=True):
        delayed = prior.delay if c <= 0.9 else 0.0  # a slower cycle would outlast most records
        regulated += [(c, 0.0, np.nan, weight * (1 - delayed))]
        regulated += [(c, d, np.nan, weight * delayed / len(DELAYS)) for d in DELAYS]
    trends = [(1.0, 0.0, size, prior.trend * weight) for size, weight in prior.drifts]
    return np.array([row for row in trends + regulated if row[-1] > 0])
