"""Could a population without density dependence have favoured it this much?"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stochpop._errors import InputError
from stochpop._montecarlo import MonteCarloTest, simulate_test
from stochpop._streams import Seed
from stochpop._types import Floats
from stochpop.density import search
from stochpop.density.family import FAMILY, MODELS
from stochpop.density.fitting import fit_series, select
from stochpop.density.logseries import log_series
from stochpop.density.simulation import draw


def bootstrap_test(
    counts: ArrayLike,
    *,
    replicates: int = 999,
    seed: Seed = 0,
    models: Sequence[str] = MODELS,
    criterion: str = "sic",
    add: float = 0.0,
    jobs: int = 1,
    stop_above: float | None = None,
) -> MonteCarloTest:
    """Test density dependence by a parametric bootstrap of the model selection.

    The statistic is the best density-independent SIC minus the best density-dependent SIC.
    Replicates come from the best density-independent fit, with the same first two counts and the
    same gaps, and get the same search of all the models. `jobs` threads (−1 for all cores) give
    the same result as one. With `stop_above`, the test ends once P is sure to exceed that level.
    """
    data = log_series(counts, add)
    fits = fit_series(data, models)
    independent = np.array([fit.kind == "independent" for fit in fits.values()])
    if independent.all() or not independent.any():
        raise InputError("the test needs a density-dependent model and a density-independent one")
    null = select({m: fit for m, fit in fits.items() if fit.kind == "independent"}, criterion)
    penalty = np.array([getattr(fit, criterion) + 2 * fit.loglik for fit in fits.values()])
    codes = np.array([FAMILY[name].code for name in fits])
    logs = data.logs[data.scored[0] - 2 :]

    def statistic(series: Floats) -> float:
        scores = penalty - 2 * search.best_fits(series, codes)[:, 0]
        return float(np.nanmin(scores[independent]) - np.nanmin(scores[~independent]))

    def replicate(rng: np.random.Generator) -> float:
        simulated = draw(FAMILY[null.model], null.params, logs[:2], len(logs), rng)[0]
        return statistic(np.where(np.isnan(logs), np.nan, simulated))

    return simulate_test(
        statistic(logs), replicate, replicates, seed, jobs=jobs, stop_above=stop_above
    )
