"""Maximise a noise model's likelihood, with σ solved for exactly.

Counts are divided by their mean, giving u now and y next. The coordinates of the search are

0. ln(f/u) at u = 1, which the data fix well whatever the other three are;
1. θ ln(10/n), which is zero on Appendix A's bound of n at ten times the mean;
2. ln θ;
3. for DE, the mix: 0 is D1 and 1 is E1.
"""

import math
from typing import Any

import numpy as np

from stochpop.core.compiled import compiled, inner
from stochpop.core.newton import climber
from stochpop.core.types import Floats

D1, D2, DW, E1, E2, N1, T1, DE = range(8)  # in the order of MODELS
CAPACITY = 10.0
THETA_RANGE = (0.1, 10.0)
MIX = 6.0  # spreads the mixes evenly over the orders of magnitude that counts can span
TOLERANCE = 1e-8

# The rows of `table`. The last is u^θ, for the θ of the latest point.
U, Y, LOG_U, LOG_Y, POWER = range(5)
Data = tuple[int, Floats]  # model, table


@inner
def crowding(x: Any) -> float:
    """(1/n)^θ, so that f = b u exp(−crowding · u^θ)."""
    return math.exp(x[1] - math.exp(x[2]) * math.log(CAPACITY))


@inner
def mix_weights(mix: float) -> tuple[float, float]:
    return math.expm1(MIX * (1 - mix)), math.expm1(MIX * mix)


@inner
def _concentrated(x: Floats, data: Data) -> tuple[float, float]:
    """The log-likelihood at the best σ², and that σ². Each variance is σ² times a weight w."""
    model, table = data
    lognormal = model in (D2, DW, E2)
    c, count = crowding(x), table.shape[1]
    b = math.exp(x[0] + c) if model == T1 else 0.0
    demographic, environmental = mix_weights(x[3]) if model == DE else (0.0, 0.0)
    squares = log_weights = weights = extra = 0.0
    for t in range(count):
        crowd = c * table[POWER, t]
        log_f = table[LOG_U, t] + x[0] + c - crowd
        f = math.exp(log_f) if model != DW and model != E2 else 0.0
        if model == D1:
            w, log_w = f, log_f
        elif model == D2:
            w, log_w = 1 / f, -log_f
        elif model == DW:
            w, log_w = 1 / table[U, t], -table[LOG_U, t]
        elif model == E1:
            w, log_w = f * f, 2 * log_f
        elif model == T1:
            w = f * (-b * math.expm1(-crowd) + f * c * (1 - crowd))
            log_w = math.log(w)
        elif model == DE:
            w = f * (demographic + environmental * f)
            log_w = math.log(w)
        else:
            w, log_w = 1.0, 0.0
        residual = table[LOG_Y, t] - log_f if lognormal else table[Y, t] - f
        squares += residual * residual / w
        log_weights += log_w
        weights += w
        extra += residual + 2 * table[LOG_Y, t]
    if lognormal:  # the log has mean ln f − σ²w/2, which makes the best σ² a quadratic's root
        variance = 2 * squares / (count + math.sqrt(count * count + squares * weights))
        deviance = squares / variance + variance * weights / 4 + extra
    else:
        variance, deviance = squares / count, float(count)
    loglik = -(count * math.log(2 * math.pi * variance) + log_weights + deviance) / 2
    return (loglik if math.isfinite(loglik) and c < 600 else -math.inf), variance


@inner
def _raise(table: Floats, log_theta: float) -> None:
    theta = math.exp(log_theta)
    for t in range(table.shape[1]):
        table[POWER, t] = table[U, t] if log_theta == 0 else math.exp(theta * table[LOG_U, t])


@inner
def _logliks(points: Floats, data: Data, out: Floats) -> None:
    for i in range(len(points)):
        if i == 0 or points[i, 2] != points[i - 1, 2]:
            _raise(data[1], points[i, 2])
        out[i] = _concentrated(points[i], data)[0]


_climb = climber(_logliks, near=0.05)


@compiled
def _highest(x: Floats, lower: Floats, upper: Floats, data: Data) -> tuple[int, float, float]:
    """Climb from every row of x. Returns the best row, its log-likelihood, and its σ²."""
    heights, best = _climb(x, lower, upper, data, TOLERANCE), 0
    for i in range(len(x)):
        if heights[i] > heights[best] + TOLERANCE:
            best = i
    _raise(data[1], x[best, 2])
    return best, heights[best], _concentrated(x[best], data)[1]


class Search:
    """The fits of one set of pairs, with θ starting from each of `log_thetas`, and in their range.

    The starts come from regressions of the growth rate on u^θ, which trust all counts alike or
    the large ones more, and from a nearly flat curve.
    """

    def __init__(self, u: Floats, y: Floats, log_thetas: Floats) -> None:
        self.table = np.array([u, y, np.log(u), np.log(y), u])
        theta, growth = np.exp(log_thetas)[:, None], self.table[LOG_Y] - self.table[LOG_U]
        weights = np.array([np.ones(len(y)), y * y, y]).T
        weights /= weights.sum(axis=0)
        with np.errstate(all="ignore"):  # a start that overflows has no likelihood, and loses
            density, least = u**theta, CAPACITY**-theta
            mean, rate = density @ weights, growth @ weights
            centred = density[:, :, None] - mean[:, None]
            slope = -(growth @ (weights * centred)) / (weights * centred**2).sum(axis=1)
            slope[:, 2] = 0.0
            flat = np.maximum(least, 0.01 / density.max(axis=1, keepdims=True))
            c = np.where(slope > least, np.minimum(slope, 500.0), flat)
            starts = np.zeros((len(theta), 3, 4))
            starts[..., 0], starts[..., 1] = rate + c * (mean - 1), np.log(c / least)
        starts[..., 2] = log_thetas[:, None]
        self.box = np.array([[-50, 0, log_thetas[0], 0], [50, 30, log_thetas[-1], 0.0]])
        self.starts = np.minimum(np.maximum(starts.reshape(-1, 4), self.box[0]), self.box[1])

    def best_fit(self, model: int) -> tuple[float, list[float], float]:
        """(log-likelihood, coordinates, σ²)."""
        if model == DE:  # start from both of its limits, so that it never fits worse than they do
            x = np.array([self.best_fit(limit)[1] for limit in (D1, E1)] * 2)
            x[:, 3] = 0.0, 1.0, 0.4, 0.6
        else:
            x = self.starts.copy()
        lower, upper = self.box[:, None].repeat(len(x), axis=1)
        upper[:, 3] = model == DE
        best, height, variance = _highest(x, lower, upper, (model, self.table))
        return height, x[best].tolist(), variance
