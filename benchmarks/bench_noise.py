"""Noise-model fits against Appendix A: Nelder–Mead from random starts until 20 bring nothing."""

import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize
from timing import require, timed

from stochpop import noise

MODELS = noise.MODELS[:7]  # the paper's


def loglik(model: str, b: float, n: float, sigma: float, a: np.ndarray, y: np.ndarray) -> float:
    """Table 1 in plain NumPy, which is far quicker than scipy.stats."""
    f = b * a * np.exp(-a / n)
    if model == "T1":
        variance = sigma**2 * (b * f * (1 - np.exp(-a / n)) + f**2 / n * (1 - a / n))
    else:
        base, power = {"D1": (f, 1), "D2": (f, -1), "DW": (a, -1), "E1": (f, 2)}.get(model, (f, 0))
        variance = sigma**2 * base**power
    if model in ("D2", "DW", "E2"):
        residual, jacobian = np.log(y / f) + variance / 2, np.log(y).sum()
    else:
        residual, jacobian = y - f, 0.0
    return -0.5 * np.sum(np.log(2 * np.pi * variance) + residual**2 / variance) - jacobian


def appendix_a(counts: np.ndarray, model: str, rng: np.random.Generator) -> float:
    capacity = 10 * counts.mean()
    widest = {"E1": 1, "E2": 1, "T1": 3, "N1": counts.mean()}.get(model, 20)

    def cost(x: np.ndarray) -> float:
        if x.min() <= 0 or x[1] > capacity:
            return np.inf
        value = loglik(model, *x, counts[:-1], counts[1:])
        return -value if np.isfinite(value) else np.inf

    best, idle = np.inf, 0
    with np.errstate(all="ignore"):
        while idle < 20:
            start = rng.uniform([1, 0, 0], [30, capacity, widest])
            found = optimize.minimize(cost, start, method="Nelder-Mead").fun
            idle = 0 if found < best - 1e-6 else idle + 1
            best = min(best, found)
    return -best


def compare(index: int) -> tuple[np.ndarray, float, float]:
    counts = noise.simulate_sites(3 + index % 16, 500, replicates=1, seed=index).counts[0] * 1.0
    rng = np.random.default_rng(index)
    noise.fit(counts, "D1")  # compile
    ours, our_time = timed(lambda: [noise.fit(counts, model).loglik for model in MODELS])
    theirs, their_time = timed(lambda: [appendix_a(counts, model, rng) for model in MODELS])
    return np.subtract(theirs, ours), our_time, their_time


def main(series: int) -> None:
    rows = Parallel(-1)(delayed(compare)(index) for index in range(series))
    shortfall, our_time, their_time = (np.array(column) for column in zip(*rows, strict=True))
    fits, ratio = shortfall.size, their_time.sum() / our_time.sum()
    matched = np.mean(shortfall <= 0.001)
    print(f"{series} series with b from 3 to 18, {fits} fits")
    print(f"within 0.001 or better: {matched:.2%}; greatest shortfall {shortfall.max():.1e}")
    print(f"stochpop {our_time.sum() / fits * 1e6:.0f} µs a fit", end="; ")
    print(f"Appendix A {their_time.sum() / fits * 1e3:.0f} ms, {ratio:.0f} times as long")
    require(optimum=matched >= 0.995, speed=ratio >= 100)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
