"""Likelihood-ratio tests between nested survival models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochpop.core.errors import InputError
from stochpop.core.montecarlo import MonteCarloTest, simulate_test
from stochpop.core.streams import Seed
from stochpop.survival.cohorts import cohorts
from stochpop.survival.models import Fit, Ladder
from stochpop.survival.simulation import draw_survivors

NESTED = (
    ("binomial", "beta-binomial"),
    ("binomial", "dd-binomial"),
    ("binomial", "catastrophe"),
    ("beta-binomial", "dd-beta-binomial"),
    ("dd-binomial", "dd-beta-binomial"),
    ("dd-binomial", "dd-catastrophe"),
    ("catastrophe", "dd-catastrophe"),
)
_TWO_STEPS = (("binomial", "dd-beta-binomial"), ("binomial", "dd-catastrophe"))


@dataclass(frozen=True)
class RatioTest:
    """Twice the gain in log-likelihood, referred to χ² on the number of added parameters."""

    null: str
    alternative: str
    statistic: float
    df: int
    p_value: float


def likelihood_ratio_test(null: Fit, alternative: Fit) -> RatioTest:
    """The paper's test. χ² is only a rough guide when the null sets a variance or c to zero."""
    if (null.model, alternative.model) not in NESTED + _TWO_STEPS:
        raise InputError(f"{null.model} is not a special case of {alternative.model}")
    statistic, df = max(2 * (alternative.loglik - null.loglik), 0.0), alternative.k - null.k
    return RatioTest(
        null.model, alternative.model, statistic, df, float(special.chdtrc(df, statistic))
    )


def bootstrap_ratio_test(
    n: ArrayLike,
    survivors: ArrayLike,
    null: str = "binomial",
    alternative: str = "beta-binomial",
    *,
    replicates: int = 999,
    seed: Seed = 0,
    bad_years_worse: bool = False,
) -> MonteCarloTest:
    """Refer the ratio to data simulated from the fitted null, on the observed cohort sizes."""
    size, alive = cohorts(n, survivors)

    def ratio(m: ArrayLike) -> float:
        ladder = Ladder(size, np.asarray(m, dtype=float))
        fits = ladder.fit(null), ladder.fit(alternative, bad_years_worse)
        return likelihood_ratio_test(*fits).statistic

    observed, params = ratio(alive), Ladder(size, alive).fit(null).params
    whole = size.astype(int)
    return simulate_test(
        observed, lambda rng: ratio(draw_survivors(whole, params, rng)), replicates, seed
    )
