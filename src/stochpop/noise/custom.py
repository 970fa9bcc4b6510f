"""Fit a map or a law of variance that the library does not have."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from stochpop.core.errors import InputError, caution
from stochpop.core.types import Floats
from stochpop.noise.fitting import Fit
from stochpop.noise.models import GENERIC, LOGNORMAL, noise_variance
from stochpop.noise.transitions import transitions


def fit_custom(
    counts: ArrayLike,
    mean: Callable[..., Any],
    start: dict[str, float],
    model: str | Callable[[Floats, Floats], Any] = "E2",
    *,
    after: ArrayLike | None = None,
) -> Fit:
    """Fit ``mean(a, **params)`` from the positive values in `start`, with SciPy.

    `model` is one of `GENERIC`, or a function ``w(a, f)`` for normal noise of variance σ² w.
    The log-likelihood and AIC can be compared with those of `fit`. The search is local, so try
    more than one start.
    """
    if not callable(model) and model not in GENERIC:
        raise InputError(f"the noise must be a function, or one of {', '.join(GENERIC)}")
    if "sigma" in start or not all(value > 0 for value in start.values()):
        raise InputError("start must hold the mean's parameters alone, each above zero")
    pairs = transitions(counts, after)
    a, y, lognormal = pairs.before, pairs.after, model in LOGNORMAL

    def parts(x: Floats) -> tuple[Floats, Floats]:
        f = np.asarray(mean(a, **dict(zip(start, np.exp(x), strict=False))), dtype=float)
        return f, model(a, f) if callable(model) else noise_variance(model, {"sigma": 1.0}, a, f)

    def cost(x: Floats) -> float:
        f, weight = parts(x)
        sd = np.exp(x[-1]) * np.sqrt(weight)
        if lognormal:
            terms = stats.lognorm.logpdf(y, sd, scale=f * np.exp(-(sd**2) / 2))
        else:
            terms = stats.norm.logpdf(y, f, sd)
        return -terms.sum() if np.isfinite(terms).all() else np.inf

    with np.errstate(all="ignore"):
        x = np.log([*start.values(), 1.0])
        f, weight = parts(x)
        x[-1] = np.log(np.mean((np.log(y / f) if lognormal else y - f) ** 2 / weight)) / 2
        if not np.isfinite(cost(x)):
            raise InputError("the likelihood is zero at the start: is the mean positive there?")
        for _ in range(3):  # a fresh simplex escapes one that has collapsed
            found = optimize.minimize(cost, x, method="Nelder-Mead", tol=1e-7)
            x = found.x
    name = "custom" if callable(model) else f"custom-{model}"
    params = dict(zip([*start, "sigma"], np.exp(x).tolist(), strict=True))
    stalled = [] if found.success else [caution("not-converged", f"{name}: {found.message}")]
    return Fit(name, float(-found.fun), len(params), params, tuple(stalled))
