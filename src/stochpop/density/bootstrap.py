"""Could a population without density dependence have favoured it this much?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stochpop.core.errors import InputError
from stochpop.core.montecarlo import MonteCarloTest, simulate_test
from stochpop.core.series import CountSeries
from stochpop.core.streams import Seed
from stochpop.density import search
from stochpop.density.design import design
from stochpop.density.family import MODELS
from stochpop.density.fitting import Fit, fit_all, select
from stochpop.statespace import Draw
from stochpop.tables import Counts, as_series


class Contest:
    """The density-dependent models against the rest, on one series whose models are fitted."""

    def __init__(self, series: CountSeries, fits: dict[str, Fit], criterion: str = "sic") -> None:
        independent = {name: fit for name, fit in fits.items() if fit.kind == "independent"}
        dependent = {name: fit for name, fit in fits.items() if fit.kind != "independent"}
        if not independent or not dependent:
            raise InputError(
                "the test needs a density-dependent model and a density-independent one"
            )
        self.series, self.names, self.null = series, tuple(fits), select(independent, criterion)
        self.margin = getattr(self.null, criterion) - getattr(
            select(dependent, criterion), criterion
        )
        self.free = np.array([name in independent for name in fits])
        self.penalties = np.array([getattr(f, criterion) + 2 * f.loglik for f in fits.values()])

    def test(
        self,
        replicates: int,
        seed: Seed,
        draw: Draw | None = None,
        *,
        jobs: int = 1,
        stop_above: float | None = None,
    ) -> MonteCarloTest:
        """Hold it again on the series that `draw` gives: by default, replicas of the null."""

        def replicate(rng: np.random.Generator) -> float:
            again = draw(rng) if draw else self.null.replica(self.series, rng)
            scores = search.scores(design(again.logs, self.null.start), self.names, self.penalties)
            return float(scores[self.free].min() - scores[~self.free].min())

        options: Any = {"jobs": jobs, "stop_above": stop_above}
        return simulate_test(self.margin, replicate, replicates, seed, **options)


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
    contest = Contest(series, fit_all(series, models), criterion)
    return contest.test(replicates, seed, jobs=jobs, stop_above=stop_above)
