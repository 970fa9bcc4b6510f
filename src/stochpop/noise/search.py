"""Maximise a noise model's likelihood, with σ solved for exactly.

Counts are divided by their mean, giving u now and y next. The coordinates of the search are

0. ln(f/u) at u = 1, which the data fix well whatever the other three are;
1. θ ln(10/n), which is zero on Appendix A's bound of n at ten times the mean;
2. ln θ;
3. for DE, the mix: 0 is D1 and 1 is E1.
"""

import math

import numpy as np

from stochpop._compiled import compiled
from stochpop._newton import climber
from stochpop._types import Floats

D1, D2, DW, E1, E2, N1, T1, DE = range(8)  # in the order of MODELS
CAPACITY = 10.0
THETA_RANGE = (0.1, 10.0)
MIX = 6.0  # spreads the mixes evenly over the orders of magnitude that counts can span
TOLERANCE = 1e-8

Data = tuple[int, Floats, Floats, Floats, Floats]  # model, u, y, ln u, ln y


@compiled
def crowding(x: Floats) -> float:
    """(1/n)^θ, so that f = b u exp(−crowding · u^θ)."""
    return math.exp(x[1] - math.exp(x[2]) * math.log(CAPACITY))


@compiled
def mix_weights(mix: float) -> tuple[float, float]:
    return math.expm1(MIX * (1 - mix)), math.expm1(MIX * mix)


@compiled
def concentrated(x: Floats, data: Data) -> tuple[float, float]:
    """The log-likelihood at the best σ², and that σ². Each variance is σ² times a weight w."""
    model, u, y, log_u, log_y = data
    lognormal = model in (D2, DW, E2)
    c, theta, count = crowding(x), math.exp(x[2]), len(u)
    demographic, environmental = mix_weights(x[3])
    squares = log_weights = weights = extra = 0.0
    for t in range(count):
        crowd = c * (u[t] if x[2] == 0 else math.exp(theta * log_u[t]))
        log_f = log_u[t] + x[0] + c - crowd
        f = math.exp(log_f)
        if model == D1:
            w, log_w = f, log_f
        elif model == D2:
            w, log_w = 1 / f, -log_f
        elif model == DW:
            w, log_w = 1 / u[t], -log_u[t]
        elif model == E1:
            w, log_w = f * f, 2 * log_f
        elif model in (E2, N1):
            w, log_w = 1.0, 0.0
        elif model == T1:
            w = f * (-math.exp(x[0] + c) * math.expm1(-crowd) + f * c * (1 - crowd))
            log_w = math.log(w)
        else:
            w = f * (demographic + environmental * f)
            log_w = math.log(w)
        residual = log_y[t] - log_f if lognormal else y[t] - f
        squares += residual**2 / w
        log_weights += log_w
        weights += w
        extra += residual + 2 * log_y[t]
    if lognormal:  # the log has mean ln f − σ²w/2, which makes the best σ² a quadratic's root
        variance = 2 * squares / (count + math.sqrt(count**2 + squares * weights))
        deviance = squares / variance + variance * weights / 4 + extra
    else:
        variance, deviance = squares / count, float(count)
    loglik = -(count * math.log(2 * math.pi * variance) + log_weights + deviance) / 2
    return (loglik if math.isfinite(loglik) and c < 600 else -math.inf), variance


@compiled
def _loglik(x: Floats, data: Data) -> float:
    return concentrated(x, data)[0]


_climb = climber(_loglik)


@compiled
def _regression_start(data: Data, log_theta: float, weights: Floats, steeper: float) -> Floats:
    """Coordinates from a weighted regression of the growth rate on u^θ."""
    _, u, _, log_u, log_y = data
    theta, weights = math.exp(log_theta), weights / weights.sum()
    density, growth = u**theta, log_y - log_u
    centred = density - np.sum(weights * density)
    slope = -steeper * np.sum(weights * centred * growth) / np.sum(weights * centred**2)
    least = CAPACITY**-theta
    c = min(slope, 500.0) if slope > least else max(least, 0.01 / density.max())
    level = np.sum(weights * (growth + c * (density - 1)))
    return np.array([level, max(math.log(c / least), 0.0), log_theta, 0.0])


@compiled
def _best_of(starts: list[Floats], low: float, high: float, data: Data) -> tuple[float, Floats]:
    lower = np.array([-50.0, 0.0, low, 0.0])
    upper = np.array([50.0, 30.0, high, 1.0 if data[0] == DE else 0.0])
    best, best_x = -np.inf, starts[0]
    for x in starts:
        x[:] = np.minimum(np.maximum(x, lower), upper)
        height = _climb(x, lower, upper, data, TOLERANCE)
        if height > best + TOLERANCE:
            best, best_x = height, x
    return best, best_x


@compiled
def _best_single(data: Data, log_thetas: Floats) -> tuple[float, Floats]:
    """Start from regressions that trust all counts alike, or the large ones more."""
    even, y = np.ones(len(data[1])), data[2]
    starts = []
    for log_theta in log_thetas:
        starts.append(_regression_start(data, log_theta, even, 1.0))
        starts.append(_regression_start(data, log_theta, y * y, 1.0))
        starts.append(_regression_start(data, log_theta, y, 0.0))
    return _best_of(starts, log_thetas[0], log_thetas[-1], data)


@compiled
def best_fit(model: int, u: Floats, y: Floats, log_thetas: Floats) -> tuple[float, Floats, float]:
    """(log-likelihood, coordinates, σ²). θ starts from each of `log_thetas`, and stays in range."""
    data = (model, u, y, np.log(u), np.log(y))
    if model == DE:  # start from both of its limits, so that it never fits worse than they do
        starts = []
        for limit, mix in ((D1, 0.0), (E1, 1.0)):
            x = _best_single((limit, u, y, data[3], data[4]), log_thetas)[1]
            starts.append(np.array([x[0], x[1], x[2], mix]))
        for i in range(2):
            starts.append(starts[i].copy())
            starts[-1][3] = 0.4 + 0.2 * i
        height, x = _best_of(starts, log_thetas[0], log_thetas[-1], data)
    else:
        height, x = _best_single(data, log_thetas)
    return height, x, concentrated(x, data)[1]
