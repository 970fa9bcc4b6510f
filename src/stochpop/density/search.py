"""Find each model's maximum likelihood. The data and every bootstrap replicate come through here.

At most four numbers are left to search: for each of two deviations, a level s = ln(1 + q/SMALL)
of its innovation variance q, and atanh φ. The likelihood often has several peaks, so a grid is
scanned, and the best few points that are well apart are climbed.
"""

import math

import numpy as np

from stochpop._compiled import compiled
from stochpop._newton import climber
from stochpop._types import Floats, Integers
from stochpop.density.family import AR1, CONSTANT, WALK
from stochpop.density.kalman import Deviation, concentrated, design

SMALL = 0.003  # about the least q that a series can show
TOP = math.log1p(1e4 / SMALL)  # without a bound on q, some likelihoods are infinite
EDGE = math.atanh(0.99)
TOLERANCE = 1e-5

# Grids of (levels, atanh φ): a fine one for a deviation alone, a coarse one for two together.
FINE = (
    np.log1p(np.array([0.002, 0.03, 0.3, 3, 60, 1e4]) / SMALL),
    np.arctanh(np.array([-0.99, -0.85, -0.55, -0.2, 0.2, 0.55, 0.9])),
)
COARSE = (np.log1p(np.array([0.1, 2, 600, 1e4]) / SMALL), np.arctanh(np.array([-0.9, -0.3, 0.6])))

Data = tuple[Floats, int, int, int]  # rows, means, and how the two coefficients vary


@compiled
def deviation(how: int, level: float, angle: float) -> Deviation:
    if how == CONSTANT:
        return 0.0, 0.0, 0.0
    q = SMALL * math.expm1(level)
    if how == AR1:
        phi = math.tanh(angle)
        return phi, q, q / (1 - phi * phi)
    return (1.0 if how == WALK else 0.0), q, 0.0


@compiled
def _loglik(x: Floats, data: Data) -> float:
    rows, means, first, second = data
    return concentrated(rows, means, deviation(first, x[0], x[1]), deviation(second, x[2], x[3]))[0]


_climb = climber(_loglik)


@compiled
def _grid(how: int, axes: tuple[Floats, Floats]) -> Floats:
    levels, angles = axes[0], axes[1] if how == AR1 else np.zeros(1)
    points = np.empty((len(levels) * len(angles), 2))
    for i in range(len(points)):
        points[i, 0], points[i, 1] = min(levels[i // len(angles)], TOP), angles[i % len(angles)]
    return points


@compiled
def _pairs(first: Floats, second: Floats) -> Floats:
    points = np.empty((len(first) * len(second), 4))
    for i in range(len(points)):
        for j in range(2):
            points[i, j], points[i, j + 2] = first[i // len(second), j], second[i % len(second), j]
    return points


@compiled
def _near(x: Floats, y: Floats) -> bool:
    levels = max(abs(x[0] - y[0]), abs(x[2] - y[2]))
    return levels < 3.1 and max(abs(x[1] - y[1]), abs(x[3] - y[3])) < 0.7


@compiled
def climb(x: Floats, data: Data) -> float:
    """Move x to the nearest peak, and return its log-likelihood."""
    _, _, first, second = data
    upper = np.array(
        [TOP * (first > 0), EDGE * (first == AR1), TOP * (second > 0), EDGE * (second == AR1)]
    )
    lower = np.array([0.0, -upper[1], 0.0, -upper[3]])
    for i in range(4):
        x[i] = min(max(x[i], lower[i]), upper[i])
    return _climb(x, lower, upper, data, TOLERANCE)


@compiled
def _improve(best: Floats, points: Floats, climbs: int, data: Data) -> None:
    """Climb from the highest of `points`, and keep any gain in `best`: x, then its height."""
    heights = np.array([_loglik(x, data) for x in points])
    for _ in range(climbs):
        top = np.argmax(heights)
        if heights[top] == -np.inf:
            break
        x = points[top].copy()
        height = climb(x, data)
        if height > best[4] + 1e-9:
            best[0], best[1], best[2], best[3], best[4] = x[0], x[1], x[2], x[3], height
        for i in range(len(points)):
            if _near(points[i], points[top]) or _near(points[i], x):
                heights[i] = -np.inf


@compiled
def _settle(best: Floats, data: Data) -> None:
    """A peak at Var(ε) = 0 is approached ever more slowly: try the bound itself."""
    x, highest = best[:4].copy(), max(best[0], best[2])
    for i in (0, 2):
        if x[i] > 0:
            x[i] = TOP - (highest - x[i])
    height = _loglik(x, data)
    if height > best[4] + 1e-9:
        best[0], best[2], best[4] = x[0], x[2], height


@compiled
def _search(data: Data, alone: Floats) -> Floats:
    """`alone[i, how]` remembers the best fit in which only coefficient i varies."""
    rows, means, first, second = data
    still = np.zeros((1, 2))
    for i, how in enumerate((first, second)):
        if np.isnan(alone[i, how, 4]):
            single = (rows, means, how * (1 - i), how * i)
            best = alone[i, how]
            best[:] = 0.0
            best[4] = _loglik(best, single)
            if how != CONSTANT:
                grid = _grid(how, FINE)
                points = _pairs(still, grid) if i else _pairs(grid, still)
                _improve(best, points, 4 if how == AR1 else 2, single)
                _settle(best, single)
    one, two = alone[0, first], alone[1, second]
    best = (one if one[4] >= two[4] else two).copy()
    if first != CONSTANT and second != CONSTANT:
        _improve(best, _pairs(one[None, :2], _grid(second, FINE)), 1, data)
        _improve(best, _pairs(_grid(first, FINE), two[None, 2:4]), 1, data)
        climbs = 1 + (first == AR1) + (second == AR1)
        _improve(best, _pairs(_grid(first, COARSE), _grid(second, COARSE)), climbs, data)
        _settle(best, data)
    return best


@compiled
def best_fits(logs: Floats, codes: Integers) -> Floats:
    """For each `Model.code`, a row: log-likelihood, Var(ε), a, b, c, then for each deviation its
    innovation variance and φ, and last its four search coordinates."""
    out = np.zeros((len(codes), 13))
    done = np.zeros(len(codes), np.bool_)
    for lead in range(len(codes)):
        if done[lead]:
            continue
        means, ricker = codes[lead, 0], codes[lead, 1]
        rows, scales = design(logs, means, ricker)
        alone = np.full((2, 4, 5), np.nan)
        for i in range(lead, len(codes)):  # the models that share this design
            if codes[i, 0] == means and codes[i, 1] == ricker:
                x = _search((rows, means, codes[i, 2], codes[i, 3]), alone)
                one, two = deviation(codes[i, 2], x[0], x[1]), deviation(codes[i, 3], x[2], x[3])
                loglik, variance, (a, b, c) = concentrated(rows, means, one, two)
                b, c = b / max(scales[1, 1], 1e-300), c / max(scales[2, 1], 1e-300)
                a -= b * scales[1, 0] + c * scales[2, 0]
                q1 = one[1] * variance / max(scales[3, 1] ** 2, 1e-300)
                q2 = two[1] * variance / max(scales[4, 1] ** 2, 1e-300)
                found = (loglik, variance, a, b, c, q1, one[0], q2, two[0], x[0], x[1], x[2], x[3])
                for j in range(13):
                    out[i, j] = found[j]
                done[i] = True
    return out
