"""Could a population without density dependence have favoured it this much?"""

from collections.abc import Sequence

import numpy as np

from stochpop.core.errors import InputError
from stochpop.core.montecarlo import MonteCarloTest, simulate_test
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed
from stochpop.density import search
from stochpop.density.design import design
from stochpop.density.family import MODELS
from stochpop.density.fitting import Fit, fit_all, select
from stochpop.tables import Counts, as_series


def selection_test(
    series: CountSeries,
    fits: dict[str, Fit],
    replicates: int,
    seed: Seed,
    *,
    criterion: str = "sic",
    jobs: int = 1,
    stop_above: float | None = None,
) -> MonteCarloTest:
    """`bootstrap_test`, for a series whose models have been fitted."""
    independent = {name: fit for name, fit in fits.items() if fit.kind == "independent"}
    dependent = {name: fit for name, fit in fits.items() if fit.kind != "independent"}
    if not independent or not dependent:
        raise InputError("the test needs a density-dependent model and a density-independent one")
    null, rival = select(independent, criterion), select(dependent, criterion)
    names, free = tuple(fits), np.array([name in independent for name in fits])
    penalties = np.array([getattr(fit, criterion) + 2 * fit.loglik for fit in fits.values()])

    def replicate(rng: np.random.Generator) -> float:
        scores = search.scores(design(null.replica(series, rng).logs), names, penalties)
        return float(scores[free].min() - scores[~free].min())

    observed = getattr(null, criterion) - getattr(rival, criterion)
    return simulate_test(observed, replicate, replicates, seed, jobs=jobs, stop_above=stop_above)


def bootstrap_test(
    counts: Counts,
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
    same gaps, and the selection is made afresh in each. `jobs` threads (−1 for all cores) give
    the same result as one. With `stop_above`, the test ends once P is sure to exceed that level.
    """
    series = as_series(counts).plus(add)
    fits = fit_all(series, models)
    return selection_test(
        series, fits, replicates, seed, criterion=criterion, jobs=jobs, stop_above=stop_above
    )
