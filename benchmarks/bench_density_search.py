"""The search against 200 random starts, on the panel and on random walks. Needs the archives."""

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize
from stochpop.density.logseries import log_series
from timing import require

from stochpop import data, density
from stochpop.density import kalman, search
from stochpop.density.family import AR1, FAMILY


def shortfalls(counts: np.ndarray) -> list[float]:
    """The best of 200 climbs is then polished by SciPy, in case our own climber stops short."""
    logs, rng, found = log_series(counts).logs, np.random.default_rng(0), []
    for name, fit in density.fit_all(counts).items():
        means, ricker, first, second = FAMILY[name].code
        problem = (kalman.design(logs, means, ricker)[0], means, first, second)
        high = np.array([first > 0, first == AR1, second > 0, second == AR1])
        high = high * np.tile([search.TOP, search.EDGE], 2)
        low = high * [0, -1, 0, -1]
        starts = rng.uniform(low, high, (200, 4))
        best = starts[np.argmax([search.climb(x, problem) for x in starts])]
        polished = optimize.minimize(
            lambda x, problem=problem: -search._loglik(x, problem), best, bounds=np.c_[low, high]
        )
        found.append(-polished.fun - fit.loglik)
    return found


def report(name: str, series: list[np.ndarray]) -> float:
    gaps = np.concatenate(Parallel(-1)(map(delayed(shortfalls), series)))
    share = np.mean(gaps <= 0.01)
    print(f"{name}: {share:.2%} of {len(gaps)} fits within 0.01; worst {gaps.max():.3f}")
    return share


if __name__ == "__main__":
    panel = report("panel", [data.panel_series(slot) for slot in data.zeng_panel().index])
    walks = [
        density.simulate("random-walk", {"sigma2": 0.25}, n, replicates=30, seed=n)
        for n in (15, 40)
    ]
    report("random walks", [counts for run in walks for counts in run.counts])
    require(panel=panel >= 0.99)
