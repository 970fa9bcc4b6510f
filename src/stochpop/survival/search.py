"""Find the maximum likelihood of each survival model.

There are two families. Fixing some coordinates at zero gives the simpler members of each:

- beta: (a, b, z). Mean survival is logistic(a + b·density); z = ln(1 + θ·max N) is zero for no
  environmental variance, and about one where that variance begins to show in the data.
- catastrophe: (a, b, logit p_f, logit c).

`density` is N standardised. Log-likelihoods here leave out the binomial coefficients.
"""

import math

import numpy as np

from stochpop._compiled import compiled
from stochpop._newton import climber
from stochpop._types import Floats
from stochpop.survival.likelihood import log_kernel, log_kernel_by_variance, logistic

FAR = 30.0  # on the logit scale, as good as infinite
LARGEST_THETA = 1e9
TOLERANCE = 1e-9

Years = tuple[Floats, Floats, Floats]  # n, m, density


@compiled
def logit(p: float) -> float:
    return min(max(math.log(p) - math.log1p(-p), -FAR), FAR)


@compiled
def beta_variance(x: Floats, years: Years) -> float:
    """The one variance of all years. z sets θ in the year whose mean leaves least room."""
    n, _, density = years
    theta = math.expm1(x[2]) / n.max()
    extreme = max(abs(x[0] + x[1] * density.min()), abs(x[0] + x[1] * density.max()))
    return logistic(extreme) * logistic(-extreme) * theta / (1 + theta)


@compiled
def _beta_loglik(x: Floats, years: Years) -> float:
    n, m, density = years
    total = 0.0
    if x[1] == 0:  # one mean, and so one θ
        live, die, theta = logistic(x[0]), logistic(-x[0]), math.expm1(x[2]) / n.max()
        for t in range(len(n)):
            total += log_kernel(n[t], m[t], live, die, theta)
        return total
    variance = beta_variance(x, years)
    for t in range(len(n)):
        eta = x[0] + x[1] * density[t]
        total += log_kernel_by_variance(n[t], m[t], logistic(eta), logistic(-eta), variance)
    return total


@compiled
def failure_logit(x: Floats, density: Floats, worse: bool) -> float:
    """logit p_f. If bad years must be `worse`, x[2] ≤ 0 counts from the lowest normal year."""
    return x[2] + x[0] + min(x[1] * density.min(), x[1] * density.max()) if worse else x[2]


@compiled
def _log_logistic(x: float) -> float:
    return min(x, 0.0) - math.log1p(math.exp(-abs(x)))


@compiled
def _catastrophe_loglik(x: Floats, data: tuple[Years, bool]) -> float:
    (n, m, density), worse = data
    failure = failure_logit(x, density, worse)
    log_pf, log_c = _log_logistic(failure), _log_logistic(x[3])
    total = 0.0
    for t in range(len(n)):
        eta = x[0] + x[1] * density[t]  # ln(1 − p) = ln p − logit p
        normal = log_c - x[3] + n[t] * _log_logistic(eta) - (n[t] - m[t]) * eta
        bad = log_c + n[t] * log_pf - (n[t] - m[t]) * failure
        total += np.logaddexp(normal, bad)
    return total


_climb_beta = climber(_beta_loglik)
_climb_catastrophe = climber(_catastrophe_loglik)


@compiled
def climb_beta(x: Floats, years: Years, slope: bool, variance: bool) -> float:
    """Move x to the nearest maximum, with or without a slope and a variance."""
    top = math.log1p(LARGEST_THETA * years[0].max()) if variance else 0.0
    lower, upper = np.array([-FAR, -FAR * slope, 0.0]), np.array([FAR, FAR * slope, top])
    return _climb_beta(x, lower, upper, years, TOLERANCE)


@compiled
def climb_catastrophe(x: Floats, years: Years, slope: bool, worse: bool) -> float:
    lower = np.array([-FAR, -FAR * slope, -2 * FAR, -FAR])
    upper = np.array([FAR, FAR * slope, 0.0 if worse else FAR, FAR])
    x[:] = np.minimum(np.maximum(x, lower), upper)
    return _climb_catastrophe(x, lower, upper, (years, worse), TOLERANCE)


@compiled
def best_binomial(n: Floats, m: Floats) -> tuple[float, float]:
    """(mean, log-likelihood), in closed form."""
    total, alive = n.sum(), m.sum()
    return alive / total, log_kernel(total, alive, alive / total, (total - alive) / total, 0.0)


@compiled
def best_beta_binomial(n: Floats, m: Floats) -> tuple[float, float, float]:
    """(mean, variance, log-likelihood).

    With unequal cohorts there can be a peak at zero variance and another inside. So z is scanned,
    with the mean at its weighted average, and every peak of the scan is climbed.
    """
    mean, best = best_binomial(n, m)
    variance, largest = 0.0, n.max()
    if mean == 0 or mean == 1 or largest == 1:
        return mean, variance, best
    if (m * (n - m)).max() == 0:  # in every year all lived or all died: each year is one coin
        mean, best = best_binomial(np.ones(len(n)), m / n)
        return mean, mean * (1 - mean), best
    years = (n, m, np.zeros(len(n)))
    scan = np.zeros((int(math.log1p(largest)) + 3, 3))
    heights = np.full(len(scan) + 1, -np.inf)  # the last stands beyond both ends
    for i in range(len(scan)):
        theta = math.expm1(i) / largest
        alive = total = 0.0
        for t in range(len(n)):
            alive += m[t] / (1 + n[t] * theta)
            total += n[t] / (1 + n[t] * theta)
        scan[i, 0], scan[i, 2] = logit(alive / total), i
        heights[i] = _beta_loglik(scan[i], years)
    for i in range(len(scan)):
        if heights[i - 1] <= heights[i] >= heights[i + 1]:
            height = climb_beta(scan[i], years, False, True)
            if height > best + TOLERANCE and scan[i, 2] > 0:
                best, mean, variance = height, logistic(scan[i, 0]), beta_variance(scan[i], years)
    return mean, variance, best


@compiled
def best_beta_binomials(n: Floats, m: Floats) -> Floats:
    """For each row: mean, variance, log-likelihood, and the binomial's log-likelihood."""
    out = np.empty((len(n), 4))
    for i in range(len(n)):
        out[i, 0], out[i, 1], out[i, 2] = best_beta_binomial(n[i], m[i])
        out[i, 3] = best_binomial(n[i], m[i])[1]
    return out
