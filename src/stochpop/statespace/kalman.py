"""The Kalman filter for a log population that is seen with error.

    x_t = a + c x_{t−1} + process noise (variance σ²),    ln N_t = x_t + error (variance τ²).

The gains do not depend on a. So the state's mean is carried as m + a·g, and the sums that come
out give the likelihood of any a, and the best one, without another pass.
"""

import math
from typing import NamedTuple

from stochpop.core.compiled import inner
from stochpop.core.types import Floats


class Run(NamedTuple):
    """Each prediction misses by y − a·x, with variance F."""

    xx: float  #: Σ x²/F
    xy: float
    yy: float
    log_f: float  #: Σ ln F
    n: int  #: predictions scored
    m: float  #: at the end, the true log population has mean m + a·g and variance p
    g: float
    p: float


@inner
def run_filter(logs: Floats, c: float, process: float, error: float) -> Run:
    """Filter log counts that begin with a count, and have NaN in their gaps.

    With |c| < 1 the state starts from its stationary distribution. With c = 1 it has none, so it
    starts from the first count, which is then not scored.
    """
    if c == 1:
        first, m, g, p = 1, logs[0], 0.0, error
    else:
        first, m, g, p = 0, 0.0, 1 / (1 - c), process / (1 - c * c)
    xx = xy = yy = log_f = 0.0
    n, product = 0, 1.0
    for t in range(first, len(logs)):
        m, g, p = c * m, c * g + 1, c * c * p + process
        if not math.isnan(logs[t]):
            f = p + error
            x, y, w = g, logs[t] - m, 1 / f
            xx, xy, yy, n = xx + w * x * x, xy + w * x * y, yy + w * y * y, n + 1
            gain = p * w
            m, g, p = m + gain * y, g - gain * x, gain * error
            product *= f  # one logarithm of many Fs is much quicker than one of each
            if not 1e-100 < product < 1e100:
                log_f, product = log_f + math.log(product), 1.0
    return Run(xx, xy, yy, log_f + math.log(product), n, m, g, p)
