"""The Kalman filter, with the means and the noise variance solved for exactly.

The state is the deviations (d1, d2) of two coefficients, and the observation is

    R_t = means · x_t + z1_t d1_t + z2_t d2_t + ε_t.

The filter's gains do not depend on the data. So it is run on R and on each column of x at once,
and a regression among their prediction errors gives the best means. Variances are in units of
Var(ε), which then follows from that regression's residuals. A diffuse start needs the same
filter and the same regression, and only a different last step: see `diffuse_loglik`.

Each step needs the one before, so a lone filter leaves the processor mostly waiting. `LANES`
filters, each with parameters of its own, therefore run side by side. Every quantity is a run of
`LANES` numbers in one array `s`: lane k has its P₁₁ at ``s[P11 + k]``.
"""

import math
from itertools import count, islice

import numpy as np

from stochpop.core.compiled import inner
from stochpop.core.types import Floats
from stochpop.density.design import RATE, X0, X1, X2, Z

LANES = 16
_runs = count(step=LANES)
PHI1, Q1, P11, PHI2, Q2, P22 = islice(_runs, 6)  # each deviation's φ, innovation and own variance
P12, LOG_F = islice(_runs, 2)  # their covariance; Σ ln F, where F is a prediction's variance
D0, _, D1, _, DR, _ = islice(_runs, 6)  # (d1, d2) for each of the columns 1, x1 and R
S00, S01, S02, S0R, S11, S12, S1R, S22, S2R, SRR = islice(_runs, 10)  # Σ error × error / F
E0, E1, E2, ER, W, PRODUCT = islice(_runs, 6)  # the latest errors and 1/F; Fs not yet in LOG_F
VARIANCE, A, B, C, SIZE = islice(_runs, 5)  # the results; the length of s

Pair = tuple[float, float]
Triple = tuple[float, float, float]


def scratch() -> Floats:
    """An array to serve as `s`. It starts on a 64-byte line of memory, so no run straddles two."""
    room = np.zeros(SIZE + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + SIZE]


@inner
def _track(s: Floats, d: int, value: float, phi: Pair, z: Pair, gain: Pair) -> float:
    """One column's step: predict the state, find the error, and correct the state."""
    d1, d2 = phi[0] * s[d], phi[1] * s[d + LANES]
    error = value - z[0] * d1 - z[1] * d2
    s[d], s[d + LANES] = d1 + gain[0] * error, d2 + gain[1] * error
    return error


@inner
def run_filter(rows: Floats, means: int, s: Floats, errors: Floats) -> None:
    """Filter every lane, from the parameters `PHI1` to `P22` in `s`.

    A gap is a row of zeros: it adds nothing, and the deviations go on evolving across it.
    If `errors` has rows, they receive lane 0's errors, divided by √F.
    """
    for i in range(P12, SIZE):
        s[i] = 1.0 if i >= PRODUCT else 0.0
    first = Z + (means == 3)  # a and b may vary, or else b and c
    for t in range(len(rows)):
        x0, x1, x2, rate = rows[t, X0], rows[t, X1], rows[t, X2], rows[t, RATE]
        z = (rows[t, first], rows[t, first + 1])
        for k in range(LANES):
            phi = (s[PHI1 + k], s[PHI2 + k])
            p11 = phi[0] * phi[0] * s[P11 + k] + s[Q1 + k]
            p12 = phi[0] * phi[1] * s[P12 + k]
            p22 = phi[1] * phi[1] * s[P22 + k] + s[Q2 + k]
            pz1, pz2 = p11 * z[0] + p12 * z[1], p12 * z[0] + p22 * z[1]
            f = 1 + z[0] * pz1 + z[1] * pz2
            w = s[W + k] = 1 / f
            gain = (pz1 * w, pz2 * w)
            s[P11 + k], s[P22 + k] = p11 - gain[0] * pz1, p22 - gain[1] * pz2
            s[P12 + k] = p12 - gain[0] * pz2
            s[PRODUCT + k] *= f  # one logarithm of many Fs is much quicker than one of each

            e0 = s[E0 + k] = _track(s, D0 + k, x0, phi, z, gain)
            e1 = s[E1 + k] = _track(s, D1 + k, x1, phi, z, gain)
            er = s[ER + k] = _track(s, DR + k, rate, phi, z, gain)
            s[S00 + k] += w * e0 * e0
            s[S01 + k] += w * e0 * e1
            s[S0R + k] += w * e0 * er
            s[S11 + k] += w * e1 * e1
            s[S1R + k] += w * e1 * er
            s[SRR + k] += w * er * er
        if means == 3:  # the deviations of these models have no memory, so x2 is its own error
            for k in range(LANES):
                s[E2 + k], w2 = x2, s[W + k] * x2
                s[S02 + k] += w2 * x0
                s[S12 + k] += w2 * x1
                s[S22 + k] += w2 * x2
                s[S2R + k] += w2 * rate
        for k in range(LANES if t % 8 == 7 else 0):
            if s[PRODUCT + k] > 1e150:
                s[LOG_F + k] += math.log(s[PRODUCT + k])
                s[PRODUCT + k] = 1.0
        for column in range(4 if len(errors) else 0):
            errors[t, column] = s[E0 + column * LANES] * math.sqrt(s[W])


@inner
def regress(s: Floats, means: int, n: int) -> None:
    """After the filter, find each lane's best Var(ε) and coefficients of 1, x1 and x2.

    The columns are eliminated in turn. One that is absent, or repeats the others, gets zero.
    """
    for k in range(LANES):
        s01, s02, s0r, srr = s[S01 + k], s[S02 + k], s[S0R + k], s[SRR + k]
        i0 = 1 / s[S00 + k] if means > 0 else 0.0
        t11, t12 = s[S11 + k] - s01 * s01 * i0, s[S12 + k] - s01 * s02 * i0
        t1r = s[S1R + k] - s01 * s0r * i0
        i1 = 1 / t11 if (means > 1) & (t11 > 1e-12 * s[S11 + k]) else 0.0
        t22 = s[S22 + k] - s02 * s02 * i0 - t12 * t12 * i1
        t2r = s[S2R + k] - s02 * s0r * i0 - t12 * t1r * i1
        c = s[C + k] = t2r / t22 if (means > 2) & (t22 > 1e-12 * s[S22 + k]) else 0.0
        b = s[B + k] = (t1r - t12 * c) * i1
        a = s[A + k] = (s0r - s01 * b - s02 * c) * i0
        left = srr - a * s0r - b * s[S1R + k] - c * s[S2R + k]
        s[VARIANCE + k] = (left if left > 1e-14 * srr else 1e-14 * srr) / n


@inner
def loglik(s: Floats, k: int, n: int) -> float:
    """Lane k's log-likelihood of the n growth rates, after `regress`."""
    log_f = s[LOG_F + k] + math.log(s[PRODUCT + k])
    return -(n * (math.log(2 * math.pi * s[VARIANCE + k]) + 1) + log_f) / 2


@inner
def _determinant(means: int, first: Triple, second: Pair, s22: float) -> tuple[int, float]:
    """The rank and determinant of a regression's matrix of sums, given by its upper triangle.

    A column that `regress` would leave out is left out here too.
    """
    (s00, s01, s02), (s11, s12) = first, second
    rank, determinant = (1, s00) if means > 0 else (0, 1.0)
    t11, t12, t22 = s11 - s01 * s01 / s00, s12 - s01 * s02 / s00, s22 - s02 * s02 / s00
    if means > 1 and t11 > 1e-12 * s11:
        rank, determinant, t22 = rank + 1, determinant * t11, t22 - t12 * t12 / t11
    if means > 2 and t22 > 1e-12 * s22:
        rank, determinant = rank + 1, determinant * t22
    return rank, determinant


@inner
def unfiltered_determinant(rows: Floats, means: int, n: int) -> float:
    """|XᵀX|, where X holds the standardised columns 1, x1 and x2 as they were before the filter."""
    s11 = s12 = s22 = 0.0
    for t in range(len(rows)):
        s11 += rows[t, X1] * rows[t, X1]
        s12 += rows[t, X1] * rows[t, X2]
        s22 += rows[t, X2] * rows[t, X2]
    return _determinant(means, (float(n), 0.0, 0.0), (s11, s12), s22)[1]


@inner
def diffuse_loglik(s: Floats, k: int, means: int, n: int, unfiltered: float) -> float:
    """Lane k's log-likelihood when nothing is known of the m means, after `regress`.

    The likelihood is a normal curve in the means, so it can be integrated over them exactly:

        −2 ln L = (n − m)(ln 2πσ² + 1) + Σ ln F + ln |S| − ln |XᵀX|,

    where S is the regression's matrix of sums, and σ² is its sum of squared residuals over n − m.
    That σ² replaces the lane's `VARIANCE`. The last term, the logarithm of `unfiltered`, moves no
    estimate. It frees the likelihood from the units in which the means are measured.
    """
    first, second = (s[S00 + k], s[S01 + k], s[S02 + k]), (s[S11 + k], s[S12 + k])
    m, determinant = _determinant(means, first, second, s[S22 + k])
    s[VARIANCE + k] *= n / (n - m)
    return loglik(s, k, n - m) - math.log(determinant / unfiltered) / 2
