"""The noise models of Table 1: the next count, given this one.

Every model has the mean f(a) = b a exp(−(a/n)^θ), with θ = 1 for the Ricker map.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from stochpop.core.errors import InputError
from stochpop.core.types import Floats

MODELS = ("D1", "D2", "DW", "E1", "E2", "N1", "T1", "DE")
GENERIC = MODELS[:6]  # those of the paper that suit any map
LOGNORMAL = ("D2", "DW", "E2")
MAPS = ("ricker", "theta-ricker")


def check_model(model: str, map: str = "ricker") -> None:
    if model not in MODELS:
        raise InputError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    if map not in MAPS:
        raise InputError(f"unknown map {map!r}: choose from {', '.join(MAPS)}")
    if model == "T1" and map != "ricker":
        raise InputError("T1 is derived for the Ricker map alone")


def expected(params: dict[str, float], before: ArrayLike) -> Any:
    """f(a), the mean of the next count."""
    a = np.asarray(before, dtype=float)
    return a * np.exp(np.log(params["b"]) - (a / params["n"]) ** params.get("theta", 1.0))


def site_variance(b: float, n: float, before: ArrayLike) -> Any:
    """Eq. 15: n v(a/n), with v(x) = b F (1 − e^−x) + F² (1 − x) and F = b x e^−x."""
    x = np.asarray(before, dtype=float) / n
    big_f = b * x * np.exp(-x)
    return n * (b * big_f * -np.expm1(-x) + big_f**2 * (1 - x))


def noise_variance(model: str, params: dict[str, float], a: Floats, f: Floats) -> Floats:
    """The variance of the next count, or of its logarithm in a lognormal model."""
    if model == "DE":
        return params["sigma_d"] ** 2 * f + params["sigma_e"] ** 2 * f**2
    shape = {
        "D1": lambda: f,
        "D2": lambda: 1 / f,
        "DW": lambda: 1 / a,
        "E1": lambda: f**2,
        "E2": lambda: np.ones_like(f),
        "N1": lambda: np.ones_like(f),
        "T1": lambda: site_variance(params["b"], params["n"], a),
    }[model]
    return params["sigma"] ** 2 * shape()


def location_and_scale(model: str, params: dict[str, float], before: ArrayLike) -> Any:
    """Of the normal behind the model. Subtracting half the variance keeps a lognormal's mean f."""
    a = np.asarray(before, dtype=float)
    f = np.maximum(expected(params, a), 1e-300)
    variance = noise_variance(model, params, a, f)
    return (np.log(f) - variance / 2 if model in LOGNORMAL else f), np.sqrt(variance)


def distribution(model: str, params: dict[str, float], before: ArrayLike) -> Any:
    """The distribution of the next count, as a frozen SciPy distribution.

    ======  =========  ================================  ====================
    model   shape      variance                          params beyond b, n
    ======  =========  ================================  ====================
    ``D1``  normal     σ² f                              sigma
    ``D2``  lognormal  of the log: σ² / f                sigma
    ``DW``  lognormal  of the log: σ² / a                sigma
    ``E1``  normal     σ² f²                             sigma
    ``E2``  lognormal  of the log: σ²                    sigma
    ``N1``  normal     σ²                                sigma
    ``T1``  normal     σ² n v(a/n)                       sigma
    ``DE``  normal     σ_d² f + σ_e² f²                  sigma_d, sigma_e
    ======  =========  ================================  ====================

    With ``theta`` among the params, the mean follows the theta-Ricker map.
    """
    check_model(model)
    location, scale = location_and_scale(model, params, before)
    if model in LOGNORMAL:
        return stats.lognorm(scale, scale=np.exp(location))
    return stats.norm(location, scale)


def next_counts(
    model: str, params: dict[str, float], before: ArrayLike, rng: np.random.Generator
) -> Floats:
    """Draw the next generation of many populations. Zero, or a draw below it, is extinct."""
    check_model(model)
    a = np.array(before, dtype=float, ndmin=1)
    with np.errstate(over="ignore", invalid="ignore"):
        location, scale = location_and_scale(model, params, np.where(a > 0, a, 1.0))
        drawn = location + scale * rng.standard_normal(a.shape)
        drawn = np.exp(drawn) if model in LOGNORMAL else drawn
    return np.where((a > 0) & (drawn > 0), drawn, 0.0)
