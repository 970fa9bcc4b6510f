"""Is the regulated state-space model better than chance would make it?"""

import numpy as np

from stochpop.core.montecarlo import MonteCarloTest, simulate_test
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed
from stochpop.statespace.fitting import STATE_SPACE, StateSpaceFit, fit_state_space, fit_trimmed
from stochpop.tables import Counts, as_series


def _gain(free: StateSpaceFit, regulated: StateSpaceFit) -> float:
    return 2 * (regulated.conditional - free.conditional)


def ratio_test(
    series: CountSeries,
    free: StateSpaceFit,
    regulated: StateSpaceFit,
    replicates: int,
    seed: Seed,
    stop_above: float | None = None,
) -> MonteCarloTest:
    """`state_space_test`, for a series whose two models have been fitted."""
    series = series.trimmed()

    def replicate(rng: np.random.Generator) -> float:
        again = free.replica(series, rng)
        return _gain(*(fit_trimmed(again, model) for model in STATE_SPACE))

    return simulate_test(_gain(free, regulated), replicate, replicates, seed, stop_above=stop_above)


def state_space_test(
    counts: Counts,
    *,
    replicates: int = 999,
    seed: Seed = 0,
    add: float = 0.0,
    stop_above: float | None = None,
) -> MonteCarloTest:
    """Test density dependence, allowing for observation error, by a parametric bootstrap.

    The statistic is twice the gain in conditional log-likelihood. Replicates come from the fitted
    ``exponential-state-space``, with the same gaps. `stop_above` is as for `bootstrap_test`.
    """
    series = as_series(counts).plus(add)
    free, regulated = (fit_state_space(series, model) for model in STATE_SPACE)
    return ratio_test(series, free, regulated, replicates, seed, stop_above)
