"""Fit a noise model to counts by maximum likelihood."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochpop._errors import InputError, caution
from stochpop._fit import BaseFit
from stochpop._streams import Seed, streams
from stochpop.noise import search
from stochpop.noise.models import MODELS, check_model
from stochpop.noise.transitions import Transitions, transitions

LOG_THETAS = np.log([search.THETA_RANGE[0], 0.4, 1.0, 3.0, search.THETA_RANGE[1]])


class Fit(BaseFit):
    """One fitted model. The log-likelihood is that of the counts, given the ones before.

    It has `model`, `loglik`, `k`, `params` and `warnings`.
    """


def parameter_count(model: str, map: str) -> int:
    return 3 + (map == "theta-ricker") + (model == "DE")


def fit_transitions(pairs: Transitions, model: str, map: str, theta: float | None = None) -> Fit:
    check_model(model, map)
    if theta is not None and not (map == "theta-ricker" and 0.05 <= theta <= 20):
        raise InputError("theta can be fixed from 0.05 to 20, and for the theta-Ricker map only")
    k, unit = parameter_count(model, map) - (theta is not None), pairs.mean
    if len(pairs) < k + 2:
        raise InputError(f"too few transitions: {model} needs {k + 2}, and there are {len(pairs)}")
    free_theta = map == "theta-ricker" and theta is None
    log_thetas = LOG_THETAS if free_theta else np.log([theta or 1.0])
    height, x, variance = search.best_fit(
        MODELS.index(model), pairs.before / unit, pairs.after / unit, log_thetas
    )
    if not np.isfinite(height):
        raise InputError(f"the counts span too wide a range for {model} to have a likelihood")

    power = np.exp(x[2])
    params = {"b": np.exp(x[0] + search.crowding(x))}
    params["n"] = unit * search.CAPACITY * np.exp(-x[1] / power)
    if model == "DE":
        demographic, environmental = search.mix_weights(x[3])
        params["sigma_d"] = np.sqrt(variance * demographic * unit)
        params["sigma_e"] = np.sqrt(variance * environmental)
    else:  # undo the division of the counts by their mean
        params["sigma"] = np.sqrt(variance * unit ** {"E1": 0, "E2": 0, "N1": 2}.get(model, 1))
    if map == "theta-ricker":
        params["theta"] = power
    bounds = {
        "n is on its bound of ten times the mean count": x[1] == 0,
        f"theta is on its bound of {power:.2g}": free_theta and x[2] in LOG_THETAS[[0, -1]],
        "sigma_e is zero": model == "DE" and x[3] == 0,
        "sigma_d is zero": model == "DE" and x[3] == 1,
        "the growth rate is at the edge of the search": abs(x[0]) == 50,
    }
    return Fit(
        model,
        float(height - len(pairs) * np.log(unit)),
        k,
        {name: float(value) for name, value in params.items()},
        tuple(caution("on-bound", f"{model}: {text}") for text, hit in bounds.items() if hit),
    )


def fit(
    counts: ArrayLike,
    model: str,
    *,
    map: str = "ricker",
    after: ArrayLike | None = None,
    theta: float | None = None,
) -> Fit:
    """Fit one of `MODELS`, around the ``"ricker"`` or ``"theta-ricker"`` map.

    `counts` is a series, with NaN for a gap. For unconnected pairs of counts, give the first of
    each as `counts` and the second as `after`. θ lies from 0.1 to 10; fix `theta` for a profile.
    """
    return fit_transitions(transitions(counts, after), model, map, theta)


def fit_batch(
    many: Iterable[ArrayLike], models: Sequence[str] = MODELS, *, map: str = "ricker"
) -> pd.DataFrame:
    """Fit models to many series. A row for each fit: series, model, loglik and the params."""
    rows = []
    for index, counts in enumerate(many):
        pairs = transitions(counts)
        for model in models:
            found = fit_transitions(pairs, model, map)
            rows.append({"series": index, "model": model, "loglik": found.loglik, **found.params})
    return pd.DataFrame(rows)


def resampled_fits(
    counts: ArrayLike,
    model: str,
    *,
    map: str = "ricker",
    after: ArrayLike | None = None,
    replicates: int = 499,
    seed: Seed = 0,
) -> pd.DataFrame:
    """Estimates from transitions drawn with replacement; their quantiles give intervals.

    A draw with fewer than three different densities cannot fix a curve, and is drawn again.
    """
    pairs, rows = transitions(counts, after), []
    needed = min(3, len(np.unique(pairs.before)))
    for rng in streams(seed, replicates):
        pick = rng.integers(len(pairs), size=len(pairs))
        while len(np.unique(pairs.before[pick])) < needed:
            pick = rng.integers(len(pairs), size=len(pairs))
        drawn = Transitions(pairs.before[pick], pairs.after[pick], pairs.mean, pairs.scored, [])
        rows.append(fit_transitions(drawn, model, map).params)
    return pd.DataFrame(rows)
