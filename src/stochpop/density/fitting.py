"""Fit the models of the family to a series, and score them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stochpop.core.errors import InputError, caution
from stochpop.core.fit import BaseFit
from stochpop.core.series import CountSeries
from stochpop.core.types import Floats
from stochpop.density import plans, search
from stochpop.density.design import Start, design, require_transitions, scored
from stochpop.density.family import AR1, FAMILY, MODELS, Model, look_up
from stochpop.density.paths import last_deviations
from stochpop.density.simulation import advance, draw, settings
from stochpop.tables import Counts, as_series


@dataclass(frozen=True, kw_only=True)
class Fit(BaseFit):
    """One fitted model, with the log-likelihood of its `n` growth rates.

    `params` holds the means ``a``, ``b``, ``c``; ``sigma2`` = Var(ε); and for a coefficient that
    varies, say b, its innovation variance ``var_b`` and (if AR(1)) ``phi_b``.
    """

    n: int
    kind: str  #: independent, simple or complex
    start: Start = "fixed"  #: of the filter: see `fit`

    @property
    def aicc(self) -> float:
        return self.aic + 2 * self.k * (self.k + 1) / (self.n - self.k - 1)

    @property
    def sic(self) -> float:
        return self.k * math.log(self.n) - 2 * self.loglik

    def replica(self, series: CountSeries, rng: np.random.Generator) -> CountSeries:
        """It begins with the first two counts that were scored from."""
        logs, first = series.logs.copy(), scored(series.logs)[0] - 2
        start = logs[first : first + 2]
        logs[first:] = draw(FAMILY[self.model], self.params, start, len(logs) - first, rng)[0]
        return series.like(logs)

    def refit(self, series: CountSeries, rng: np.random.Generator) -> "Fit | None":
        again = self.replica(series, rng)
        exploded = not np.all(np.abs(again.logs[series.seen]) < 300)
        return None if exploded else fit(again, self.model, start=self.start)

    def futures(
        self, series: CountSeries, paths: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        model, series = FAMILY[self.model], series.trimmed()
        if model.means == 3 and np.isnan(series.logs[-2]):
            raise InputError(f"{self.model} needs the last two counts, and one is missing")
        deviations, now = np.zeros((paths, 3)), np.tile(series.logs[:-3:-1], (paths, 1))
        if model.means < 3 and any(model.varies):  # start from what the filter last believed
            require_transitions(series)
            deviations[:, : model.means] = rng.multivariate_normal(
                *last_deviations(series, self), paths, check_valid="ignore"
            )
        table, sd = settings(model, self.params), self.params["sigma2"] ** 0.5
        shocks, felt = np.zeros((paths, 4)), np.flatnonzero([*table[:, 2], 1])
        while True:
            shocks[:, felt] = rng.standard_normal((paths, len(felt)))
            advance(now, deviations, table, sd, model.ricker, shocks)
            yield now[:, 0].copy()


def as_fit(model: Model, n: int, row: list[float], start: Start) -> Fit:
    """Name the numbers in a row of `search.best_fits`."""
    loglik, sigma2, *means = row[:5]
    params = dict(zip("abc"[: model.means], means, strict=False)) | {"sigma2": sigma2}
    edges = []
    for i, name in enumerate("bc" if model.means == 3 else "ab"):
        if how := model.pair[i]:
            level, angle = row[9 + 2 * i : 11 + 2 * i]
            params[f"var_{name}"] = row[6 + 2 * i]
            if how == AR1:
                params[f"phi_{name}"] = row[5 + 2 * i] if level else 0.0
            if level == 0:
                edges.append(f"var_{name} is zero")
            elif level == plans.TOP:
                edges.append(f"var_{name} is on its upper bound, so sigma2 is as good as zero")
            if level and abs(angle) == plans.EDGE:
                edges.append(f"phi_{name} is on its bound")
    warnings = (caution("on-bound", f"{model.name}: {'; '.join(edges)}"),) if edges else ()
    return Fit(model.name, loglik, model.k, params, warnings, n=n, kind=model.kind, start=start)


def fit(counts: Counts, model: str, *, add: float = 0.0, start: Start = "fixed") -> Fit:
    """Fit one of `MODELS` to a series. NaN is a gap, and so is a zero unless `add` lifts it.

    Every model scores the same transitions: those whose count and the two before were observed.

    `start` says how the filter treats the m means, among them the value from which a walking
    coefficient sets out. With ``"fixed"`` they are parameters, and take their best values. With
    ``"diffuse"`` nothing is known of them, and the likelihood is integrated over them. That gives
    the exact diffuse filter's estimates, which less often put a variance at zero. `loglik` is then
    the restricted likelihood, of the n − m contrasts among the growth rates that the means do not
    affect. `k` still counts the means, but models with different means no longer score the same
    data, so their ranking is a convention that only a bootstrap can calibrate.
    """
    return fit_all(counts, [model], add=add, start=start)[model]


def fit_all(
    counts: Counts, models: Sequence[str] = MODELS, *, add: float = 0.0, start: Start = "fixed"
) -> dict[str, Fit]:
    """Fit many models at once, leaving out any with fewer than k + 2 transitions."""
    series = as_series(counts).plus(add)
    t = require_transitions(series)
    n = len(t)
    chosen = [model for model in map(look_up, dict.fromkeys(models)) if n >= model.k + 2]
    if not chosen:
        needed = min(FAMILY[name].k for name in models) + 2
        raise InputError(f"the series is too short: {n} transitions, where {needed} are needed")
    rows = search.best_fits(design(series.logs, start), tuple(model.name for model in chosen))
    rates, fits = series.logs[t] - series.logs[t - 1], {}
    for model, row in zip(chosen, rows.tolist(), strict=True):
        if not any(model.varies) and row[1] * n < 1e-12 * (rates @ rates):
            raise InputError(f"the counts follow {model.name} exactly, so there is no noise")
        fits[model.name] = as_fit(model, n, row, start)
    return fits


def select(fits: dict[str, Fit], criterion: str = "sic") -> Fit:
    """The fit with the lowest ``"sic"``, ``"aic"`` or ``"aicc"``."""
    if criterion not in ("sic", "aic", "aicc"):
        raise InputError(f"the criterion must be sic, aic or aicc, not {criterion!r}")
    return min(fits.values(), key=lambda fit: round(getattr(fit, criterion), 7))
