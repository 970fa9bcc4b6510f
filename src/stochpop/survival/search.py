"""Find the maximum likelihood of each survival model.

There are two families. Fixing some coordinates at zero gives the simpler members of each:

- beta: (a, b, z, 0). Mean survival is logistic(a + b·density); z = ln(1 + θ·max N) is zero for no
  environmental variance, and about one where that variance begins to show in the data.
- catastrophe: (a, b, logit p_f, logit c).

`density` is N standardised. Log-likelihoods here leave out the binomial coefficients.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochpop.core.compiled import compiled, inner
from stochpop.core.newton import climber
from stochpop.core.types import Floats
from stochpop.survival.likelihood import log_kernel, log_kernel_by_variance, logistic

FAR = 30.0  # on the logit scale, as good as infinite
LARGEST_THETA = 1e9
TOLERANCE = 1e-9
BETA, CATASTROPHE, WORSE = range(3)  # the families; in the last, bad years must be the worse ones


class Years(NamedTuple):
    n: Floats
    m: Floats
    density: Floats
    largest: float  #: of n
    lowest: float  #: of density
    highest: float


def logit(p: float) -> float:
    return min(max(float(special.logit(p)), -FAR), FAR)


@inner
def beta_variance(x: Floats, years: Years) -> float:
    """The one variance of all years. z sets θ in the year whose mean leaves least room."""
    theta = math.expm1(x[2]) / years.largest
    one, other = abs(x[0] + x[1] * years.lowest), abs(x[0] + x[1] * years.highest)
    extreme = one if one > other else other
    return logistic(extreme) * logistic(-extreme) * theta / (1 + theta)


@inner
def _beta_loglik(x: Floats, years: Years) -> float:
    n, m, total = years.n, years.m, 0.0
    if x[1] == 0:  # one mean, and so one θ
        live, die, theta = logistic(x[0]), logistic(-x[0]), math.expm1(x[2]) / years.largest
        for t in range(len(n)):
            total += log_kernel(n[t], m[t], live, die, theta)
        return total
    variance = beta_variance(x, years)
    for t in range(len(n)):
        eta = x[0] + x[1] * years.density[t]
        total += log_kernel_by_variance(n[t], m[t], logistic(eta), logistic(-eta), variance)
    return total


@inner
def failure_logit(x: Floats, years: Years, worse: bool) -> float:
    """logit p_f. If bad years must be `worse`, x[2] ≤ 0 counts from the lowest normal year."""
    return x[2] + x[0] + x[1] * (years.lowest if x[1] > 0 else years.highest) if worse else x[2]


@inner
def _log_logistic(x: float) -> float:
    return (x if x < 0 else 0.0) - math.log1p(math.exp(-abs(x)))


@inner
def _catastrophe_loglik(x: Floats, years: Years, worse: bool) -> float:
    n, m, failure, total = years.n, years.m, failure_logit(x, years, worse), 0.0
    log_pf, log_c, log_p = _log_logistic(failure), _log_logistic(x[3]), _log_logistic(x[0])
    for t in range(len(n)):
        eta = x[0] + x[1] * years.density[t]  # ln(1 − p) = ln p − logit p
        normal = log_c - x[3] + n[t] * (_log_logistic(eta) if x[1] else log_p) - (n[t] - m[t]) * eta
        bad = log_c + n[t] * log_pf - (n[t] - m[t]) * failure
        total += (normal if normal > bad else bad) - _log_logistic(abs(normal - bad))  # ln Σ exp
    return total


@inner
def _logliks(points: Floats, data: tuple[Years, int], out: Floats) -> None:
    years, family = data
    for i in range(len(points)):
        if family == BETA:
            out[i] = _beta_loglik(points[i], years)
        else:
            out[i] = _catastrophe_loglik(points[i], years, family == WORSE)


_climb = climber(_logliks)


@compiled
def _climb_all(x: Floats, lower: Floats, upper: Floats, data: tuple[Years, int]) -> Floats:
    return _climb(x, lower, upper, data, TOLERANCE)


def climb(
    starts: ArrayLike, years: Years, family: int, *, slope: bool, variance: bool = True
) -> list[tuple[float, Floats]]:
    """From each start, the height and the coordinates of the nearest maximum."""
    if family == BETA:
        top = math.log1p(LARGEST_THETA * years.largest) * variance
        box = np.array([[-FAR, -FAR * slope, 0, 0], [FAR, FAR * slope, top, 0]])
    else:
        top = 0.0 if family == WORSE else FAR
        box = np.array([[-FAR, -FAR * slope, -2 * FAR, -FAR], [FAR, FAR * slope, top, FAR]])
    x = np.minimum(np.maximum(np.reshape(starts, (-1, 4)), box[0]), box[1])
    lower, upper = box[:, None].repeat(len(x), axis=1)
    return list(zip(_climb_all(x, lower, upper, (years, family)).tolist(), x, strict=True))


def best_binomial(n: Floats, m: Floats) -> tuple[float, float]:
    """(mean, log-likelihood), in closed form."""
    total, alive = float(n.sum()), float(m.sum())
    return alive / total, log_kernel(total, alive, alive / total, (total - alive) / total, 0.0)


@compiled
def _scan(years: Years, x: Floats) -> int:
    """Step z up from zero, with the mean at its weighted average. Its peaks go to the top of x."""
    n, m, count, before, here = years.n, years.m, 0, -math.inf, -math.inf
    for z in range(len(x) + 1):
        height = -math.inf
        if z < len(x):
            theta, alive, dead = math.expm1(z) / years.largest, 0.0, 0.0
            for t in range(len(n)):
                alive += m[t] / (1 + n[t] * theta)
                dead += (n[t] - m[t]) / (1 + n[t] * theta)
            x[z, 0], x[z, 2] = math.log(alive / dead), z
            height = _beta_loglik(x[z], years)
        if z > 0 and before <= here >= height:
            x[count, 0], x[count, 2] = x[z - 1, 0], z - 1
            count += 1
        before, here = here, height
    return count


def best_beta_binomial(n: Floats, m: Floats) -> tuple[float, float, float]:
    """(mean, variance, log-likelihood).

    With unequal cohorts there can be a peak at zero variance and another inside. So z is scanned,
    and every peak of the scan is climbed.
    """
    mean, best = best_binomial(n, m)
    variance, largest = 0.0, float(n.max())
    if mean == 0 or mean == 1 or largest == 1:
        return mean, variance, best
    if m @ (n - m) == 0:  # in every year all lived or all died: each year is one coin
        mean, best = best_binomial(np.ones(len(n)), m / n)
        return mean, mean * (1 - mean), best
    years = Years(n, m, np.zeros(len(n)), largest, 0.0, 0.0)
    scan = np.zeros((int(math.log1p(largest)) + 3, 4))
    for height, x in climb(scan[: _scan(years, scan)], years, BETA, slope=False):
        if height > best + TOLERANCE and x[2] > 0:
            best, mean, variance = height, logistic(x[0]), beta_variance(x, years)
    return mean, variance, best
