"""Tests that are not fooled by crashes or by counting error. The thesis has none like them.

Each keeps the bootstrap's statistic, and changes the unregulated world that it is compared with.
"""

import math
from dataclasses import replace
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochpop.core.montecarlo import MonteCarloTest
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed
from stochpop.density.bootstrap import Contest
from stochpop.density.design import scored
from stochpop.density.family import FAMILY
from stochpop.density.fitting import Fit, fit_all
from stochpop.density.paths import standardised_residuals
from stochpop.density.simulation import normal_draws, settings
from stochpop.statespace import STATE_SPACE, Draw, fit_state_space, resampler
from stochpop.tables import Counts, as_series

LEVEL = 0.05
LIMIT_REPLICATES = 399  # at each error that the search for the limit tries
HALVINGS, SMALLEST = 6, 1 / 64  # of that search; and where it begins, as a share of the largest


def own_residuals(series: CountSeries, null: Fit) -> Draw:
    """Replicas from a density-independent fit, with noise drawn from its own centred residuals.

    A crash in the data can then happen in a replica too. Each residual takes the place of the
    normal draw of the same quantile, so with one seed this test and the bootstrap differ by the
    shape of the noise, and hardly by luck. If the growth rate has a memory, the filter is run in
    reverse: it turns the residuals into growth rates with that memory.
    """
    first = scored(series.logs)[0]
    residuals = np.sort(standardised_residuals(series, null)[scored(series.logs)])
    residuals = (residuals - residuals.mean()) / residuals.std()
    (mean, phi, step, start), noise = (
        settings(FAMILY[null.model], null.params)[0],
        null.params["sigma2"],
    )
    p, spreads, gains = start**2, [], []
    for _ in series.logs[first:]:
        p = phi * phi * p + step**2
        spreads.append(math.sqrt(p + noise))
        gains.append(p / (p + noise))
        p *= 1 - gains[-1]

    def draw(rng: np.random.Generator) -> CountSeries:
        levels = special.ndtr(normal_draws(len(spreads) + 2, rng)[1][:, 3])
        ranks = np.minimum(levels * len(residuals), len(residuals) - 1).astype(int)
        misses, logs = residuals[ranks] * spreads, series.logs.copy()
        learned = (misses * gains).tolist()[:-1]
        expected = list(accumulate(learned, lambda d, news: phi * (d + news), initial=0.0))
        logs[first:] = logs[first - 1] + np.cumsum(mean + misses + expected)
        return series.like(logs)

    return draw


def with_errors(series: CountSeries) -> Draw:
    """The like from a random walk with drift that is seen with the series' given errors."""
    return resampler(series, fit_state_space(series, STATE_SPACE[0]))


def with_one_error(series: CountSeries, error: float) -> Draw:
    return with_errors(replace(series, errors=np.full(len(series.logs), error**2)))


def error_limit(contest: Contest, replicates: int, seed: Seed) -> tuple[float, bool]:
    """The least counting error at which the test fails, and whether there is one.

    No error can be larger than the whole spread of the log counts. If the test passes even then,
    that spread is returned.
    """

    def passes(error: float) -> bool:
        draw = with_one_error(contest.series, error)
        test = contest.test(min(replicates, LIMIT_REPLICATES), seed, draw, stop_above=LEVEL)
        return test.p_value <= LEVEL

    high = float(np.nanstd(contest.series.logs, ddof=1))
    if passes(high):
        return high, False
    low = high * SMALLEST
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if passes(middle) else (low, middle)
    return math.sqrt(low * high), True


def sampling_error(series: CountSeries) -> float:
    """What luck alone adds to the logs of Poisson counts; zero unless they are whole numbers."""
    counts = series.counts[series.seen]
    return 0.0 if (counts % 1).any() else float(np.sqrt(np.mean(1 / counts)))


def resampled_test(
    counts: Counts,
    *,
    se: ArrayLike | str | None = None,
    count_error: float | None = None,
    replicates: int = 999,
    seed: Seed = 0,
    add: float = 0.0,
    jobs: int = 1,
    stop_above: float | None = None,
) -> MonteCarloTest:
    """`bootstrap_test` without its assumption of normal noise, and with any known counting error.

    Replicates are made from the null's own standardised residuals, resampled. With `se` or
    `count_error`, as for `analyse`, the null is a random walk with drift seen with those errors.
    """
    series = as_series(counts, se, count_error).plus(add)
    contest = Contest(series, fit_all(series))
    draw = own_residuals(series, contest.null) if series.errors is None else with_errors(series)
    return contest.test(replicates, seed, draw, jobs=jobs, stop_above=stop_above)
