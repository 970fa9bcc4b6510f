"""Density dependence when the counts have errors: the Gompertz state-space model and its null.

The true log population follows x_t = a + c x_{t−1} + process noise (variance σ²), and we see
ln N_t = x_t + observation error (variance τ²).

- ``gompertz-state-space`` has |c| < 1 and a stationary start. Its likelihood is of all log counts.
- ``exponential-state-space`` has c = 1. It has no stationary state to start from, so its
  likelihood is of the later log counts, given the first.

The two are compared on those later counts alone.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stochpop._compiled import compiled
from stochpop._errors import InputError, caution
from stochpop._montecarlo import MonteCarloTest, simulate_test
from stochpop._newton import climber
from stochpop._streams import Seed
from stochpop._types import Floats
from stochpop.density.logseries import log_series

STATE_SPACE = ("exponential-state-space", "gompertz-state-space")
EDGE = math.atanh(0.999)
MIX = 6.0  # spreads the share of process noise over several orders of magnitude

Data = tuple[Floats, bool]  # log counts from the first one seen; whether the model is regulated


@compiled
def run_filter(x: Floats, data: Data) -> tuple[float, float, float, float, float]:
    """(log-likelihood, a, c, σ², τ²).

    x is (atanh c, the mix from all τ² to all σ²). As in `kalman`, the one mean and the scale of
    the variances are solved for exactly.
    """
    logs, regulated = data
    process, error = math.expm1(MIX * x[1]), math.expm1(MIX * (1 - x[1]))
    c = math.tanh(x[0]) if regulated else 1.0
    p = process / (1 - c * c) if regulated else error
    state_y = state_x = log_f = xx = xy = yy = count = 0.0
    for t in range(0 if regulated else 1, len(logs)):
        state_y, state_x, p = c * state_y, c * state_x, c * c * p + process
        regressor = 1.0 if regulated else float(t)  # of the equilibrium, or of the drift
        if not math.isnan(logs[t]):
            f = p + error
            error_y, error_x = logs[t] - logs[0] - state_y, regressor - state_x
            xx, xy, yy = xx + error_x**2 / f, xy + error_x * error_y / f, yy + error_y**2 / f
            state_y, state_x = state_y + p / f * error_y, state_x + p / f * error_x
            p, log_f, count = p * error / f, log_f + math.log(f), count + 1
    mean = xy / xx
    scale = max(yy - mean * xy, 1e-14 * yy) / count
    loglik = -(count * (math.log(2 * math.pi * scale) + 1) + log_f) / 2
    a = (logs[0] + mean) * (1 - c) if regulated else mean
    return loglik, a, c, process * scale, error * scale


@compiled
def _loglik(x: Floats, data: Data) -> float:
    return run_filter(x, data)[0]


_climb = climber(_loglik)


@compiled
def _peaks(data: Data) -> Floats:
    """Climb every local maximum of a grid. Rows of (atanh c, mix, log-likelihood)."""
    edge = EDGE if data[1] else 0.0
    angles = (
        np.array([-3.5, -2, -1.2, -0.6, -0.15, 0.15, 0.5, 0.9, 1.4, 2.2])
        if data[1]
        else np.zeros(1)
    )
    mixes = np.array([0.003, 0.05, 0.2, 0.35, 0.5, 0.65, 0.85, 1.0])
    heights, x = np.full((len(angles) + 2, len(mixes) + 2), -np.inf), np.zeros(2)
    for i in range(len(angles)):
        for j in range(len(mixes)):
            x[0], x[1] = angles[i], mixes[j]
            heights[i + 1, j + 1] = _loglik(x, data)
    found, count = np.empty((heights.size, 3)), 0
    for i in range(len(angles)):
        for j in range(len(mixes)):
            beside = max(
                heights[i, j + 1], heights[i + 2, j + 1], heights[i + 1, j], heights[i + 1, j + 2]
            )
            if heights[i + 1, j + 1] >= beside:
                x[0], x[1] = angles[i], mixes[j]
                found[count, 2] = _climb(
                    x, np.array([-edge, 0.0]), np.array([edge, 1.0]), data, 1e-9
                )
                found[count, 0], found[count, 1] = x[0] * (x[1] > 0), x[1]  # no process, no c
                count += 1
    return found[:count]


@dataclass(frozen=True)
class StateSpaceFit:
    """The highest peak, with `params` ``a``, ``c`` (if regulated), ``sigma2`` and ``tau2``."""

    model: str
    loglik: float
    k: int
    params: dict[str, float]
    conditional: float  #: the log-likelihood given the first count: comparable between the two
    modes: tuple[dict[str, float], ...]  #: every peak found, highest first, with its ``loglik``

    warnings: tuple[str, ...]


def trimmed(logs: Floats) -> Floats:
    """From the first count to the last."""
    seen = np.flatnonzero(np.isfinite(logs))
    return logs[seen[0] : seen[-1] + 1]


def fit_logs(logs: Floats, model: str) -> StateSpaceFit:
    if model not in STATE_SPACE:
        raise InputError(f"unknown model {model!r}: choose from {', '.join(STATE_SPACE)}")
    regulated = model == STATE_SPACE[1]
    peaks = _peaks((logs, regulated))
    runs: list[tuple[float, float, float, float, float]] = []
    for peak in peaks[np.argsort(-peaks[:, 2])]:
        plateau = regulated and peak[1] == 0  # white noise: a ridge, and a peak only if the best
        if not runs or (runs[-1][0] - peak[2] > 1e-4 and not plateau):
            runs.append(run_filter(peak[:2].copy(), (logs, regulated)))
    names = ("loglik", "a", "c", "sigma2", "tau2")
    modes = [
        {k: v for k, v in zip(names, run, strict=False) if regulated or k != "c"} for run in runs
    ]
    loglik, a, c, sigma2, tau2 = runs[0]
    first = 0.0
    if regulated:
        variance = sigma2 / (1 - c * c) + tau2
        first = -(math.log(2 * math.pi * variance) + (logs[0] - a / (1 - c)) ** 2 / variance) / 2
    params = {name: value for name, value in modes[0].items() if name != "loglik"}
    edges = [f"{name} is zero" for name in ("sigma2", "tau2") if params[name] == 0]
    edges += ["c is on its bound"] * (regulated and abs(c) > 0.99899)
    warnings = [caution("on-bound", f"{model}: {edge}") for edge in edges]
    if len(runs) > 1 and loglik - runs[1][0] < 2:
        message = f"{model}: another peak is only {loglik - runs[1][0]:.2f} lower"
        warnings.append(caution("several-modes", message))
    return StateSpaceFit(
        model, loglik, len(params), params, float(loglik - first), tuple(modes), tuple(warnings)
    )


def fit_state_space(
    counts: ArrayLike, model: str = "gompertz-state-space", *, add: float = 0.0
) -> StateSpaceFit:
    """Fit ``gompertz-state-space`` or ``exponential-state-space``. Either variance can be zero."""
    return fit_logs(trimmed(log_series(counts, add).logs), model)


@compiled
def _autoregress(start: float, c: float, inputs: Floats) -> Floats:
    path = np.full(len(inputs) + 1, start)
    for t in range(len(inputs)):
        path[t + 1] = c * path[t] + inputs[t]
    return path


def draw_logs(like: Floats, params: dict[str, float], rng: np.random.Generator) -> Floats:
    """Log counts from a fitted model, with the gaps of `like`."""
    a, c, sigma = params["a"], params.get("c", 1.0), params["sigma2"] ** 0.5
    start = like[0] if c == 1 else rng.normal(a / (1 - c), sigma / math.sqrt(1 - c * c))
    truth = _autoregress(start, c, rng.normal(a, sigma, len(like) - 1))
    return np.where(np.isnan(like), np.nan, rng.normal(truth, params["tau2"] ** 0.5))


def last_state(logs: Floats, params: dict[str, float]) -> tuple[float, float]:
    """The mean and variance of the true log population at the last count."""
    logs, c = trimmed(logs), params.get("c", 1.0)
    mean, p = logs[0], params["tau2"]
    if c != 1:
        mean, p = params["a"] / (1 - c), params["sigma2"] / (1 - c * c)
    for seen in logs[1:] if c == 1 else logs:
        mean, p = params["a"] + c * mean, c * c * p + params["sigma2"]
        if np.isfinite(seen):
            gain = p / (p + params["tau2"])
            mean, p = mean + gain * (seen - mean), p * (1 - gain)
    return mean, p


def state_space_test(
    counts: ArrayLike,
    *,
    replicates: int = 999,
    seed: Seed = 0,
    add: float = 0.0,
    stop_above: float | None = None,
) -> MonteCarloTest:
    """Test density dependence, allowing for observation error, by a parametric bootstrap.

    The statistic is twice the gain in conditional log-likelihood. Replicates come from the fitted
    ``exponential-state-space``, with the same gaps. `stop_above` is as for `bootstrap_test`.
    """
    logs = trimmed(log_series(counts, add).logs)
    null = fit_logs(logs, STATE_SPACE[0]).params

    def statistic(series: Floats) -> float:
        free, regulated = (fit_logs(series, model).conditional for model in STATE_SPACE)
        return 2 * (regulated - free)

    return simulate_test(
        statistic(logs),
        lambda rng: statistic(draw_logs(logs, null, rng)),
        replicates,
        seed,
        stop_above=stop_above,
    )
