"""The Kalman filter, with the means and the noise variance solved for exactly.

The state is the deviations (d1, d2) of two coefficients, and the observation is

    R_t = means · x_t + z1_t d1_t + z2_t d2_t + ε_t.

The filter's gains do not depend on the data. So it is run on R and on each column of x at once,
and a regression among their prediction errors gives the best means. Variances are in units of
Var(ε), which then follows from that regression's residuals.
"""

import math

import numpy as np

from stochpop._compiled import compiled
from stochpop._types import Floats

RATE, X1, X2, Z1, Z2, STEPS = range(6)  # the columns of `design`; x0 is 1

Pair = tuple[float, float]
Deviation = tuple[float, float, float]  # φ, innovation variance, variance before the first step
Sums = tuple[float, ...]


@compiled
def design(logs: Floats, means: int, ricker: int) -> tuple[Floats, Floats]:
    """A row for each scored transition, and for each column (centre, spread) to undo its scaling.

    x is standardised and z has mean square one, so nothing depends on the size of the counts.
    Ricker's N is taken relative to the largest count, so it cannot overflow.
    """
    times = np.flatnonzero(np.isfinite(logs[2:] + logs[1:-1] + logs[:-2])) + 2
    rows, scales = np.zeros((len(times), 6)), np.zeros((6, 2))
    rows[:, RATE] = logs[times] - logs[times - 1]
    rows[0, STEPS] = 1
    rows[1:, STEPS] = times[1:] - times[:-1]
    rows[:, Z1] = scales[Z1, 1] = 1.0
    for lag in range(1, means):
        f, unit = logs[times - lag], 1.0
        if ricker:
            f, unit = np.exp(f - f.max()), math.exp(f.max())
        spread, size = max(f.std(), 1e-300), max(math.sqrt(np.mean(f * f)), 1e-300)
        if spread > 1e-12 * size:
            rows[:, lag] = (f - f.mean()) / spread
        scales[lag, 0], scales[lag, 1] = f.mean() * unit, spread * unit
        z = Z2 if lag == means - 1 else Z1
        rows[:, z], scales[z, 1] = f / size, size * unit
    return rows, scales


@compiled
def _track(value: float, state: Pair, carry: Pair, z: Pair, gain: Pair) -> tuple[float, Pair]:
    """One column's step: predict the state, find the error, and correct the state."""
    d1, d2 = carry[0] * state[0], carry[1] * state[1]
    error = value - z[0] * d1 - z[1] * d2
    return error, (d1 + gain[0] * error, d2 + gain[1] * error)


@compiled
def run_filter(rows: Floats, one: Deviation, two: Deviation, out: Floats) -> tuple[float, Sums]:
    """Σ ln F_t, and the sums of products of the errors of (1, x1, x2, R), each divided by F_t.

    If `out` has rows, they receive those four errors divided by √F_t.
    """
    (phi1, q1, p11), (phi2, q2, p22) = one, two
    p12, log_f, product = 0.0, 0.0, 1.0
    state0 = state1 = state2 = state_r = (0.0, 0.0)
    s00 = s01 = s02 = s0r = s11 = s12 = s1r = s22 = s2r = srr = 0.0
    for t in range(len(rows)):
        carry = (1.0, 1.0)
        for _ in range(int(rows[t, STEPS])):  # deviations go on evolving across a gap
            p11, p12, p22 = phi1 * phi1 * p11 + q1, phi1 * phi2 * p12, phi2 * phi2 * p22 + q2
            carry = (carry[0] * phi1, carry[1] * phi2)
        z = (rows[t, Z1], rows[t, Z2])
        pz1, pz2 = p11 * z[0] + p12 * z[1], p12 * z[0] + p22 * z[1]
        f = 1 + z[0] * pz1 + z[1] * pz2  # the variance of the prediction error
        w = 1 / f
        gain = (pz1 * w, pz2 * w)
        p11, p12, p22 = p11 - gain[0] * pz1, p12 - gain[0] * pz2, p22 - gain[1] * pz2

        e0, state0 = _track(1.0, state0, carry, z, gain)
        e1, state1 = _track(rows[t, X1], state1, carry, z, gain)
        e2, state2 = _track(rows[t, X2], state2, carry, z, gain)
        er, state_r = _track(rows[t, RATE], state_r, carry, z, gain)
        w0, w1, w2 = w * e0, w * e1, w * e2
        s00, s01, s02, s0r = s00 + w0 * e0, s01 + w0 * e1, s02 + w0 * e2, s0r + w0 * er
        s11, s12, s1r = s11 + w1 * e1, s12 + w1 * e2, s1r + w1 * er
        s22, s2r, srr = s22 + w2 * e2, s2r + w2 * er, srr + w * er * er
        product *= f  # one logarithm at the end is much quicker than one a step
        if product > 1e200:
            log_f, product = log_f + math.log(product), 1.0
        if len(out):
            root = math.sqrt(w)
            out[t, 0], out[t, 1], out[t, 2], out[t, 3] = e0 * root, e1 * root, e2 * root, er * root
    return log_f + math.log(product), (s00, s01, s02, s0r, s11, s12, s1r, s22, s2r, srr)


@compiled
def concentrated(
    rows: Floats, means: int, one: Deviation, two: Deviation
) -> tuple[float, float, tuple[float, float, float]]:
    """(log-likelihood, Var(ε), the coefficients of 1, x1 and x2), all at their best."""
    log_f, sums = run_filter(rows, one, two, rows[:0])
    s00, s01, s02, s0r, s11, s12, s1r, s22, s2r, srr = sums
    # Eliminate the columns in turn. One that is absent, or repeats the others, gets zero.
    i0 = 1 / s00 if means else 0.0
    t11, t12, t1r = s11 - s01 * s01 * i0, s12 - s01 * s02 * i0, s1r - s01 * s0r * i0
    i1 = 1 / t11 if t11 > 1e-12 * s11 else 0.0
    t22, t2r = s22 - s02 * s02 * i0 - t12 * t12 * i1, s2r - s02 * s0r * i0 - t12 * t1r * i1
    c = t2r / t22 if t22 > 1e-12 * s22 else 0.0
    b = (t1r - t12 * c) * i1
    a = (s0r - s01 * b - s02 * c) * i0
    n = len(rows)
    variance = max(srr - a * s0r - b * s1r - c * s2r, 1e-14 * srr) / n
    return -(n * (math.log(2 * math.pi * variance) + 1) + log_f) / 2, variance, (a, b, c)
