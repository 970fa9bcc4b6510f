"""Beta-binomial fits in batch, against scipy.optimize over scipy.stats.betabinom."""

import numpy as np
from scipy import optimize, special, stats
from timing import require, timed

from stochpop import survival


def scipy_fit(n: np.ndarray, m: np.ndarray, method: str) -> float:
    def cost(x: np.ndarray) -> float:
        mean, precision = special.expit(x[0]), np.exp(x[1])
        return -stats.betabinom.logpmf(m, n, mean * precision, (1 - mean) * precision).sum()

    # Above α + β = 10⁶, SciPy's rounding errors start to make false peaks.
    bounds = [(-10, 10), (-10, np.log(1e6))]
    start = [special.logit(m.sum() / n.sum()), np.log(10)]
    return -optimize.minimize(cost, start, method=method, bounds=bounds).fun


def main() -> None:
    sets = [survival.simulate(0.5, i / 100, replicates=100, seed=(1, i)) for i in range(9)]
    n, m = (np.concatenate(arrays) for arrays in zip(*sets, strict=True))
    survival.fit_batch(n[:2], m[:2])  # compile
    ours, our_time = timed(lambda: survival.fit_batch(n, m), repeats=5)
    print(f"{len(n)} ten-year data sets; stochpop {our_time / len(n) * 1e6:.0f} µs a fit")
    for method in ("Nelder-Mead", "L-BFGS-B"):
        theirs, their_time = timed(
            lambda method=method: [scipy_fit(*row, method) for row in zip(n, m, strict=True)]
        )
        shortfall = np.max(theirs - ours.loglik)
        print(
            f"{method}: {their_time / len(n) * 1e3:.1f} ms a fit, {their_time / our_time:.0f} times"
            f" ours; its log-likelihood is at most {shortfall:.1e} above ours"
        )
        require(speed=their_time / our_time >= 100, likelihood=shortfall < 1e-6)


if __name__ == "__main__":
    main()
