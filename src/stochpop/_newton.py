"""Newton's method inside a box, compiled, for likelihoods with a handful of parameters.

The simulations maximise up to a million likelihoods that each take a microsecond. SciPy's
optimisers spend a hundred times that on each step, so this one search serves every model.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from stochpop._compiled import compiled
from stochpop._types import Floats

H = 1e-4  # step of the finite differences; callers scale their coordinates to order one
LONGEST_STEP = 2.0
MOST_STEPS = 200


@compiled
def _damped_step(
    gradient: Floats, hessian: Floats, free: Floats, damping: float, work: Floats, step: Floats
) -> bool:
    """Solve (damping·I − hessian) step = gradient for the free coordinates, by elimination.

    Returns False if that matrix is not positive definite: the step might then lead downhill.
    """
    size = len(step)
    for i in range(size):
        step[i] = gradient[i] * free[i]
        for j in range(size):
            work[i, j] = -hessian[i, j] * free[i] * free[j]
        work[i, i] += damping + 1 - free[i]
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


def climber(objective: Callable[[Floats, Any], float]) -> Callable[..., float]:
    """Make ``climb(x, lower, upper, data, tolerance)`` for a compiled ``objective(x, data)``.

    `climb` moves `x` in place to a local maximum and returns its height. A coordinate can end
    exactly on a bound; equal bounds fix it. The search stops when a step promises to gain less
    than `tolerance`. The objective is never called outside the box.
    """

    @numba.njit(error_model="numpy")
    def differentiate(
        x: Floats, height: float, lower: Floats, upper: Floats, data: Any, out: Floats
    ) -> None:
        """Fill the rows of `out` with the Hessian, the gradient and two rows of scratch."""
        size = len(x)
        gradient, offset, beside = out[size], out[size + 1], out[size + 2]
        for i in range(size):
            if lower[i] == upper[i]:
                continue
            here = x[i]
            h = H if here + 2 * H <= upper[i] else -H
            other = -h if lower[i] <= here - h <= upper[i] else 2 * h  # one-sided at a bound
            x[i] = here + other
            far = (objective(x, data) - height) / other
            x[i] = here + h
            offset[i], beside[i] = h, objective(x, data)
            near = (beside[i] - height) / h
            out[i, i] = 2 * (near - far) / (h - other)
            gradient[i] = near - out[i, i] * h / 2
            for j in range(i):
                if lower[j] < upper[j]:
                    there = x[j]
                    x[j] = there + offset[j]
                    twist = objective(x, data) - beside[i] - beside[j] + height
                    out[i, j] = out[j, i] = twist / (h * offset[j])
                    x[j] = there
            x[i] = here

    @numba.njit(error_model="numpy")
    def climb(x: Floats, lower: Floats, upper: Floats, data: Any, tolerance: float) -> float:
        size = len(x)
        out = np.zeros((2 * size + 6, size))
        gradient, free, step, trial = out[size], out[size + 3], out[size + 4], out[size + 5]
        work = out[size + 6 :]
        height = objective(x, data)
        for _ in range(MOST_STEPS):
            differentiate(x, height, lower, upper, data, out)
            steepest = 0.0
            for i in range(size):
                held_low = x[i] <= lower[i] and gradient[i] <= 0
                held_high = x[i] >= upper[i] and gradient[i] >= 0
                free[i] = 0.0 if held_low or held_high else 1.0
                steepest = max(steepest, abs(gradient[i]) * free[i])
            damping, climbed = 0.0, False
            for _ in range(60):  # more damping gives a shorter step, nearer to the gradient
                if _damped_step(gradient, out, free, damping, work, step):
                    promise = 0.0
                    for i in range(size):
                        promise += step[i] * gradient[i] / 2
                        trial[i] = min(max(x[i] + step[i], lower[i]), upper[i])
                    reached = objective(trial, data)
                    climbed = reached > height
                    if climbed:
                        height = reached
                        for i in range(size):
                            x[i] = trial[i]
                    if promise < tolerance:
                        return height
                    if climbed:
                        break
                damping = max(3 * damping, 0.01 * steepest, 1e-12)
            if not climbed:
                break
        return height

    return climb
