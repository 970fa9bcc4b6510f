"""Newton's method inside a box, compiled, for likelihoods with a handful of parameters.

The simulations maximise millions of likelihoods that each take under a microsecond. SciPy's
optimisers spend a hundred times that on each step, so this one search serves every model.

Many climbs go on side by side, a row for each. The objective gets all the points that they need
at once, so that it can work on several at a time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from stochpop.core.compiled import allocating, inner
from stochpop.core.types import Floats

H = 1e-4  # step of the finite differences; callers scale their coordinates to order one
LONGEST_STEP = 2.0
MOST_ROUNDS = 400
DAMPING, PROMISE = range(2)  # the columns of `state`
DONE = -1.0  # in place of a damping


@inner
def _moves(x: float, low: float, high: float) -> tuple[float, float]:
    """Two small moves that stay in the box: one each way, or both inwards at a bound."""
    near = H if x + 2 * H <= high else -H
    return near, -near if low <= x - near <= high else 2 * near


@inner
def _surround(x: Floats, lower: Floats, upper: Floats, state: Floats, points: Floats) -> int:
    """List the points that the derivatives need, for each climb that has just moved."""
    count, size = 0, x.shape[1]
    for c in range(len(x)):
        for i in range(size if state[c, DAMPING] == 0 else 0):
            near, far = _moves(x[c, i], lower[c, i], upper[c, i])
            for j in range(-2, i if lower[c, i] < upper[c, i] else -2):
                if j < 0 or lower[c, j] < upper[c, j]:  # twice along i, then along both i and j
                    for k in range(size):
                        points[count, k] = x[c, k]
                    points[count, i] += far if j == -2 else near
                    if j >= 0:
                        points[count, j] += _moves(x[c, j], lower[c, j], upper[c, j])[0]
                    count += 1
    return count


@inner
def _differentiate(
    x: Floats, lower: Floats, upper: Floats, state: Floats, heights: Floats, at: Floats, out: Floats
) -> None:
    """From the heights `at` those points, give each climb its Hessian, with the gradient below.

    A coordinate that is fixed, or pressed against a bound, is left with no slope and no ties.
    """
    count, size = 0, x.shape[1]
    for c in range(len(x)):
        for i in range(size if state[c, DAMPING] == 0 else 0):
            out[c, size + 1, i] = 0.0  # the move along i, or zero if i is held
            slope, curvature = 0.0, -1.0
            if lower[c, i] < upper[c, i]:
                near, far = _moves(x[c, i], lower[c, i], upper[c, i])
                rise = out[c, size + 2, i] = at[count + 1] - heights[c]
                bend = 2 * (rise / near - (at[count] - heights[c]) / far) / (near - far)
                tilt = rise / near - bend * near / 2
                if x[c, i] < upper[c, i] if tilt > 0 else x[c, i] > lower[c, i]:
                    slope, curvature, out[c, size + 1, i] = tilt, bend, near
                count += 2
            out[c, size, i], out[c, i, i] = slope, curvature
            for j in range(i):
                area = out[c, size + 1, i] * out[c, size + 1, j]
                twist = at[count] - heights[c] - out[c, size + 2, i] - out[c, size + 2, j]
                out[c, i, j] = out[c, j, i] = twist / area if area != 0 else 0.0
                count += lower[c, i] < upper[c, i] and lower[c, j] < upper[c, j]


@inner
def _solve(slopes: Floats, damping: float, work: Floats, step: Floats) -> bool:
    """Solve (damping·I − Hessian) step = gradient, by elimination.

    Returns False if the step is too long, or might lead downhill.
    """
    size = len(step)
    for i in range(size):
        step[i] = slopes[size, i]
        for j in range(size):
            work[i, j] = -slopes[i, j]
        work[i, i] += damping
    for i in range(size):
        if not work[i, i] > 0:
            return False
        for row in range(i + 1, size):
            factor = work[row, i] / work[i, i]
            step[row] -= factor * step[i]
            for j in range(i, size):
                work[row, j] -= factor * work[i, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= work[i, j] * step[j]
        step[i] /= work[i, i]
        if not abs(step[i]) <= LONGEST_STEP:
            return False
    return True


@inner
def _more(damping: float, slopes: Floats) -> float:
    """More damping, which gives a shorter step and one nearer to the gradient."""
    size, more = slopes.shape[1], 3 * damping + 1e-12
    for i in range(size):
        if 0.01 * abs(slopes[size, i]) > more:
            more = 0.01 * abs(slopes[size, i])
    return more if more < 1e30 else DONE


@inner
def _propose(
    x: Floats, lower: Floats, upper: Floats, state: Floats, slopes: Floats, points: Floats
) -> int:
    """List the next point to try for each climb that goes on, and note the gain promised."""
    count, size = 0, x.shape[1]
    for c in range(len(x)):
        step, work = points[count], slopes[-1]
        while state[c, DAMPING] != DONE and not _solve(slopes[c], state[c, DAMPING], work, step):
            state[c, DAMPING] = _more(state[c, DAMPING], slopes[c])
        if state[c, DAMPING] != DONE:
            state[c, PROMISE] = 0.0
            for i in range(size):
                state[c, PROMISE] += step[i] * slopes[c, size, i] / 2
                to, low, high = x[c, i] + step[i], lower[c, i], upper[c, i]
                points[count, i] = low if to < low else high if to > high else to
            count += 1
    return count


@inner
def _accept(
    x: Floats,
    heights: Floats,
    state: Floats,
    slopes: Floats,
    points: Floats,
    at: Floats,
    tol: float,
) -> None:
    """Move each climb whose new point is higher. The others will try a shorter step."""
    count = 0
    for c in range(len(x)):
        if state[c, DAMPING] != DONE:
            if at[count] > heights[c]:
                heights[c], state[c, DAMPING] = at[count], 0.0
                for i in range(x.shape[1]):
                    x[c, i] = points[count, i]
            else:
                state[c, DAMPING] = _more(state[c, DAMPING], slopes[c])
            if state[c, PROMISE] < tol:
                state[c, DAMPING] = DONE
            count += 1


@inner
def _merge(x: Floats, upper: Floats, heights: Floats, state: Floats, near: float) -> None:
    """End each climb that is treading on the heels of a higher one in the same box."""
    for c in range(len(x) if near > 0 else 0):
        for other in range(len(x) if state[c, DAMPING] != DONE else 0):
            behind = heights[c] < heights[other]
            for i in range(x.shape[1] if behind else 0):
                behind &= (abs(x[c, i] - x[other, i]) < near) & (upper[c, i] == upper[other, i])
            if behind:
                state[c, DAMPING] = DONE


def climber(
    objective: Callable[[Floats, Any, Floats], None], near: float = 0.0
) -> Callable[..., Floats]:
    """Make ``climb(x, lower, upper, data, tolerance)`` for an ``objective(points, data, out)``.

    `climb` moves each row of `x` in place to a local maximum, and returns their heights. Each row
    has bounds of its own, and must start within them. A coordinate can end exactly on a bound;
    equal bounds fix it. A climb stops when a step promises to gain less than `tolerance`, or when
    it comes within `near` of a higher one. The objective is never called outside the box.
    """

    @allocating
    def climb(x: Floats, lower: Floats, upper: Floats, data: Any, tolerance: float) -> Floats:
        climbs, size = x.shape
        most = climbs * size * (size + 3) // 2 + 1
        heights, at, points = np.empty(climbs), np.empty(most), np.empty((most, size))
        state, slopes = np.empty((climbs, 2)), np.empty((climbs + 1, size + 3, size))
        for c in range(climbs):
            state[c, DAMPING] = 0.0
        objective(x, data, heights)
        for _ in range(MOST_ROUNDS):
            objective(points[: _surround(x, lower, upper, state, points)], data, at)
            _differentiate(x, lower, upper, state, heights, at, slopes)
            count = _propose(x, lower, upper, state, slopes, points)
            if count == 0:
                break
            objective(points[:count], data, at)
            _accept(x, heights, state, slopes, points, at, tolerance)
            _merge(x, upper, heights, state, near)
        return heights

    return climb
