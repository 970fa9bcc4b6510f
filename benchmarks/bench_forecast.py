"""What each part of the default forecast gains on the GPDD. It needs the archives.

The series and their halves are those of the chapter on forecasting, as stored in ``results/``.
"""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import require

from stochpop import data
from stochpop.core.series import CountSeries
from stochpop.risk.checking import hindcasts
from stochpop.risk.models import Recipe
from stochpop.statespace import fit_average
from stochpop.statespace.priors import USUAL, Prior
from stochpop.tables import as_series

DRIFTS = ((0.15, 0.5), (0.5, 0.35), (2, 0.13), (20, 0.02))
FIXED = Prior(0, 0, 0, 0, 0.6, tilt=2, drifts=DRIFTS, calm=np.inf, forgetting=0, fickleness=0.3)
VARIANTS = {
    "the default": USUAL,
    "no changing trends": replace(USUAL, wandering=0, turning=0),
    "no regulation from afar, or logistic growth": replace(USUAL, afar=0, logistic=0),
    "no forgetting": replace(USUAL, forgetting=0),
    "trends in proportion to the noise": replace(USUAL, calm=np.inf),
    "no delay": replace(USUAL, delay=0),
    "a future like the past": replace(USUAL, tails=np.inf, fickleness=0),
    "rules that never change": FIXED,
}


@cache
def series(name: int) -> CountSeries:
    counts = data.gpdd(name)
    return as_series(counts.loc[counts.first_valid_index() :].to_numpy())


def scores(names: pd.Series, prior: Prior, past: int) -> np.ndarray:
    """Log scores for a fall to a half and to a fifth; the CRPS; and how often the fan holds."""
    how, found = Recipe(partial(fit_average, seed=1, prior=prior)), []
    for share in (0.5, 0.2):
        rows = pd.concat(hindcasts(series(name), how, share, 10, 1, [past - 1]) for name in names)
        said = np.where(rows.fell, rows.chance, 1 - rows.chance)
        found.append(-np.log(said.clip(0.001, 0.999)).mean())
    return np.array([*found, rows.crps.mean(), rows.held.mean()])


def main() -> None:
    stored = pd.read_csv(Path(__file__).parents[1] / "results/forecast-gpdd.csv")
    scored, gains = stored.query("fall == 'a half'"), {}
    scored = scored[scored.series.isin(scored.series[scored.past == 15])]
    for past, rows in scored.groupby("past"):
        for label, prior in VARIANTS.items():
            found = scores(rows.series[rows.half == "design"], prior, past)
            print(f"design half, {past} years, {label}: {found[:2].mean():.3f}, {found[2]:.3f}")
        now, before = (scores(rows.series, prior, past) for prior in (USUAL, FIXED))
        print(
            f"all {len(rows)} series, {past} years:",
            now.round(3),
            "with fixed rules:",
            before.round(3),
        )
        gains[past] = (before - now)[:3]
    require(short=gains[15].min() >= -0.015, long=gains[30].min() > 0)


if __name__ == "__main__":
    main()
