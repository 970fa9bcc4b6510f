"""Fit the models of the family to a series, and score them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stochpop._errors import InputError, caution
from stochpop._fit import BaseFit
from stochpop.density import search
from stochpop.density.family import AR1, FAMILY, MODELS, Model, look_up
from stochpop.density.logseries import LogSeries, log_series


@dataclass(frozen=True, kw_only=True)
class Fit(BaseFit):
    """One fitted model, with the log-likelihood of its `n` growth rates.

    `params` holds the means ``a``, ``b``, ``c``; ``sigma2`` = Var(ε); and for a coefficient that
    varies, say b, its innovation variance ``var_b`` and (if AR(1)) ``phi_b``.
    """

    n: int
    kind: str  #: independent, simple or complex

    @property
    def aicc(self) -> float:
        return self.aic + 2 * self.k * (self.k + 1) / (self.n - self.k - 1)

    @property
    def sic(self) -> float:
        return self.k * math.log(self.n) - 2 * self.loglik


def _as_fit(model: Model, n: int, row: list[float]) -> Fit:
    loglik, sigma2, *means = row[:5]
    params = dict(zip("abc"[: model.means], means, strict=False)) | {"sigma2": sigma2}
    edges = []
    for i, name in enumerate("bc" if model.means == 3 else "ab"):
        if how := model.code[2 + i]:
            level, angle = row[9 + 2 * i : 11 + 2 * i]
            params[f"var_{name}"] = row[5 + 2 * i]
            if how == AR1:
                params[f"phi_{name}"] = row[6 + 2 * i] if level else 0.0
            if level == 0:
                edges.append(f"var_{name} is zero")
            elif level == search.TOP:
                edges.append(f"var_{name} is on its upper bound, so sigma2 is as good as zero")
            if level and abs(angle) == search.EDGE:
                edges.append(f"phi_{name} is on its bound")
    warnings = (caution("on-bound", f"{model.name}: {'; '.join(edges)}"),) if edges else ()
    return Fit(model.name, loglik, model.k, params, warnings, n=n, kind=model.kind)


def feasible(data: LogSeries, names: Sequence[str] = MODELS) -> list[Model]:
    """The models with at least two transitions to spare."""
    return [model for model in map(look_up, names) if len(data.scored) >= model.k + 2]


def fit_series(data: LogSeries, names: Sequence[str] = MODELS) -> dict[str, Fit]:
    models, n = feasible(data, names), len(data.scored)
    if not models:
        needed = min(FAMILY[name].k for name in names) + 2
        raise InputError(f"the series is too short: {n} transitions, where {needed} are needed")
    rows = search.best_fits(data.logs, np.array([model.code for model in models])).tolist()
    fits = {model.name: _as_fit(model, n, row) for model, row in zip(models, rows, strict=True)}
    rates = data.logs[data.scored] - data.logs[data.scored - 1]
    for model, row in zip(models, rows, strict=True):
        if not any(model.varies) and row[1] * n < 1e-12 * (rates @ rates):
            raise InputError(f"the counts follow {model.name} exactly, so there is no noise")
    return fits


def fit(counts: ArrayLike, model: str, *, add: float = 0.0) -> Fit:
    """Fit one of `MODELS` to a series. NaN is a gap, and so is a zero unless `add` lifts it.

    Every model scores the same transitions: those whose count and the two before were observed.
    """
    return fit_series(log_series(counts, add), [model])[model]


def fit_all(
    counts: ArrayLike, models: Sequence[str] = MODELS, *, add: float = 0.0
) -> dict[str, Fit]:
    """Fit many models at once, leaving out any with fewer than k + 2 transitions."""
    return fit_series(log_series(counts, add), models)


def select(fits: dict[str, Fit], criterion: str = "sic") -> Fit:
    """The fit with the lowest ``"sic"``, ``"aic"`` or ``"aicc"``."""
    if criterion not in ("sic", "aic", "aicc"):
        raise InputError(f"the criterion must be sic, aic or aicc, not {criterion!r}")
    return min(fits.values(), key=lambda fit: round(getattr(fit, criterion), 7))
